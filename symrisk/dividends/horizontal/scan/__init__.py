"""The best level where the scale function is only known numerically; it is estimated."""
