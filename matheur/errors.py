"""The two errors that the package raises on purpose."""


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause, as far as they exist.

    Examples:
        >>> try:
        ...     matheur.Customer(demand=-1)
        ... except matheur.InputError as error:
        ...     print("demand" in str(error))
        True
    """


class SolverError(RuntimeError):
    """An LP or MIP solver is unavailable or has failed.

    Examples:
        >>> try:
        ...     result = matheur.solve(matheur.generate(customers=5), iterations=10)
        ... except matheur.SolverError as error:
        ...     print(f"Try another solver: {error}")
    """
