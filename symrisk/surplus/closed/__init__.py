"""The scale function in closed form, for claims with a rational transform."""
