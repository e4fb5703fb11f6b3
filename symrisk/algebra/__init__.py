"""Rational functions, exponential polynomials and operators. Knows nothing of insurance."""
