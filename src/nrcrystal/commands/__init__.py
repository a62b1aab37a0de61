"""The subcommands of `nrcrystal`."""
