"""The compiled loops of simulated annealing, ILS and LNS."""
