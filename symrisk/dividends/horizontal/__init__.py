"""The horizontal dividend barrier. Pickles of 0.1.0 look for its class here."""

from symrisk.dividends.horizontal.barrier import HorizontalBarrier as HorizontalBarrier
