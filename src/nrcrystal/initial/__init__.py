"""The states from which a simulation starts."""
