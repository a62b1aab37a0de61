"""The far field: all that lies beyond, periodic images included."""
