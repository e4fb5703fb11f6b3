"""Laws estimated from data, and phase-type laws that stand in for others."""
