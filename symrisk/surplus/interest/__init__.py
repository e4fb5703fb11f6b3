"""The scale function of a surplus that earns interest."""
