"""Premium principles, and covers of a total."""
