"""Comparison of other programs' numbers with ours."""
