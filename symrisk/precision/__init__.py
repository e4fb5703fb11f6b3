"""Exact input, balls, the precision loop and rounding."""
