"""The heuristic methods, the route pool that they fill, and its recombination."""
