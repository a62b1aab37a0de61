"""Force sums and time stepping, for any positions in a cell."""
