"""The law of a total as its model gives it, with no lattice."""
