"""Dividends at a constant rate while the surplus is above a level."""
