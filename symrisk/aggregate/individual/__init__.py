"""How the probabilities of a ``Portfolio`` are computed on a lattice."""
