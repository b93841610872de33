"""A run: its clock, parameters, encoding to arrays, best plan, shared pool and threads."""
