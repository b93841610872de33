"""The functions behind the commands: solve, bound, check, simulate, sweep and generate."""
