"""Force sums, time stepping and relaxation."""
