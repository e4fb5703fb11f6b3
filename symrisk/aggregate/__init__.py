"""The total of the claims in a period: the collective and the individual model."""
