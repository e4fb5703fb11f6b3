"""The linear dividend barrier. Pickles of 0.1.0 look for its class here."""

from symrisk.dividends.linear.barrier import LinearBarrier as LinearBarrier
