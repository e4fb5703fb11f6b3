"""Paths of the surplus, and stochastic solvers of the integral equation."""
