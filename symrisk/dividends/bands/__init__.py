"""De Finetti's optimal strategy."""
