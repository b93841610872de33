"""Checking and naming the operators that a user passes to `solve`."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

from matheur.errors import InputError
from matheur.search.catalogue import OPERATORS

_SIGNATURES = {"removals": "(editor, count, rng)", "insertions": "(editor, customers, rng)"}


def named_operators(method: str, **given: Any) -> list[dict[str, Callable[..., Any]]]:
    """For each keyword, its functions under the names that their statistics get."""
    taken, result = {*OPERATORS, "recombination"}, []
    for keyword, functions in given.items():
        named = {}
        for function in functions if isinstance(functions, Iterable) else [functions]:
            if method != "lns":
                raise InputError(
                    f"{keyword}: only the method 'lns' takes operators of your own, not {method!r}"
                )
            try:
                inspect.signature(function).bind(None, None, None)
            except (TypeError, ValueError):
                raise InputError(
                    f"{keyword}: {function!r} is not a function of {_SIGNATURES[keyword]}"
                ) from None
            name = stem = getattr(function, "__name__", type(function).__name__)
            while name in taken:
                name = f"{stem}_{len(taken)}" if name == stem else f"{name}_"
            taken.add(name)
            named[name] = function
        result.append(named)
    return result
