"""Columns of data, from files and frames alike: what their names mean, and their numbers."""
