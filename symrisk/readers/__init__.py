"""Reading what users wrote down."""
