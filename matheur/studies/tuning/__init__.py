"""`tune`: a search or a grid over a method's parameters, kept in an Optuna store."""
