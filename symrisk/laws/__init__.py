"""Laws of claim sizes and claim counts."""
