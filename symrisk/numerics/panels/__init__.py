"""A density as polynomials on panels: fitted in doubles, and then taken as exact."""
