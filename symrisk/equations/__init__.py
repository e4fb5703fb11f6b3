"""Linear integro-differential equations that users write in SymPy."""
