"""How the probabilities of a ``Compound`` are computed on a lattice."""
