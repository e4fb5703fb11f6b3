"""Algorithms on balls and doubles: zeros, inversion, quadrature, grids and series."""
