"""Ruin within a given time: the quantity, and its routes."""
