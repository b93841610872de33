"""The compiled loops: annealing over the portfolio, and pricing for recombination."""
