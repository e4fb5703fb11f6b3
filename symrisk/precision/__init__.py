"""Exact input, ball arithmetic and rounding: the only code that sets a working precision."""
