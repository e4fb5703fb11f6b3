"""Ruin at the ends of periods."""
