"""The scale function for claims without a rational transform."""
