"""Surplus models and their ruin."""
