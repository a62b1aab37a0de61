"""What acts on a sample from outside: walls, a field, and a flow that may hold a stress."""
