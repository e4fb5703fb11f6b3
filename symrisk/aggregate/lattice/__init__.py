"""The law of a total on the multiples of a step, from a plan of either model."""
