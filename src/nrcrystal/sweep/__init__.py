"""Many runs at once: their config, checks, costs, tables and figures."""
