"""Solutions, their formulas and derivations, and how they print. Knows nothing of insurance."""
