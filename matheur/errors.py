"""The two errors that the package raises on purpose."""


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause, as far as they exist."""


class SolverError(RuntimeError):
    """An LP or MIP solver is unavailable or has failed."""
