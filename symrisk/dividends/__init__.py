"""Dividend strategies for a surplus model."""
