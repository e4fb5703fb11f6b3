"""Sparre Andersen's model. Pickles of 0.1.0 look for its class here."""

from symrisk.ruin.renewal_arrivals.model import SparreAndersen as SparreAndersen
