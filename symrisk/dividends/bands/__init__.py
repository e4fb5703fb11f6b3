"""De Finetti's optimal strategy. Pickles of 0.1.0 look for its search here."""

from symrisk.dividends.bands.search import BandSearch as BandSearch
