"""Laws of claim sizes."""
