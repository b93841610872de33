"""`tune`: a search or a grid over a method's parameters, kept in an Optuna store."""

import warnings

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "IProgress not found")  # in a notebook, of a bar that we never show
    import optuna  # noqa: F401
