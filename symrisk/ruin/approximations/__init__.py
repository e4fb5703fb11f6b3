"""The classical approximations of the ruin probability."""
