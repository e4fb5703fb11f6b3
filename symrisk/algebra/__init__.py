"""Exponential polynomials, operators, solutions and their printing. Knows no insurance."""
