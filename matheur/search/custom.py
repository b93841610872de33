"""Checking the operators and rules that a user passes to `solve`."""

import copy
import inspect
from collections.abc import Callable, Iterable, Sized
from typing import Any

from matheur.engine.parameters import OperatorParameters
from matheur.errors import InputError
from matheur.operators.names import COMPILED, INSERTIONS, PERTURBATIONS, REMOVALS
from matheur.search.catalogue import OPERATORS
from matheur.search.ils_lns import ILS_PERTURBATIONS, LNS_OPERATORS

_OPEN_METHODS = ("auto", "lns", "ils-lns")
_SIGNATURES = {"removals": "(editor, count, rng)", "insertions": "(editor, customers, rng)"}


def named_operators(method: str, **given: Any) -> list[dict[str, Callable[..., Any]]]:
    """For each keyword, its functions under the names that their statistics get."""
    taken, result = {*OPERATORS, "recombination"}, []
    for keyword, functions in given.items():
        named = {}
        for function in functions if isinstance(functions, Iterable) else [functions]:
            _require_method(keyword, method)
            if not _takes(function, 3):
                raise InputError(f"{keyword}: {function!r} is not a function of {_SIGNATURES[keyword]}")
            name = stem = getattr(function, "__name__", type(function).__name__)
            while name in taken:
                name = f"{stem}_{len(taken)}" if name == stem else f"{name}_"
            taken.add(name)
            named[name] = function
        result.append(named)
    return result


def check_rules(method: str, acceptance: Any, selection: Any, threads: int) -> None:
    for keyword, rule in (("acceptance", acceptance), ("selection", selection)) if threads > 1 else ():
        try:
            copy.deepcopy(rule)
        except Exception as error:
            raise InputError(
                f"{keyword}: each further thread needs a copy of it, which fails: {error}"
            ) from None
    if acceptance is not None:
        _require_method("acceptance", method, "ils")
        if not _takes(acceptance, 5):
            raise InputError(
                f"acceptance: {acceptance!r} is not a function of (candidate, current, best, progress, rng)"
            )
    if selection is not None:
        _require_method("selection", method)
        if not all(_takes(getattr(selection, name, None), 2) for name in ("choose", "update")):
            raise InputError(
                f"selection: {selection!r} needs choose(operators, rng) and update(operator, outcome)"
            )


def check_choice(
    method: str, choice: OperatorParameters, removals: Sized, insertions: Sized, has_rules: bool
) -> None:
    """Destroy and repair needs one operator of each kind. `auto` can also run on ILS iterations alone."""
    if method == "ils" and not choice.among(ILS_PERTURBATIONS, ILS_PERTURBATIONS):
        raise InputError(f"parameters: operators: the method 'ils' needs {' or '.join(ILS_PERTURBATIONS)}")
    usual = COMPILED if method == "auto" else LNS_OPERATORS
    kinds = {
        "removal": removals or choice.among(REMOVALS, usual),
        "insertion": insertions or choice.among(INSERTIONS, usual),
    }
    only_ils = (
        method == "auto" and not (has_rules or any(kinds.values())) and choice.among(PERTURBATIONS, usual)
    )
    for kind, found in kinds.items():
        if not found and method in _OPEN_METHODS and not only_ils:
            raise InputError(f"parameters: operators: the method {method!r} is left without any {kind}")


def _require_method(keyword: str, method: str, *others: str) -> None:
    if method not in (methods := (*_OPEN_METHODS, *others)):
        raise InputError(f"{keyword}: only the methods {', '.join(methods)} take your own, not {method!r}")


def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * count)
    except (TypeError, ValueError):
        return False
    return not inspect.isclass(function)
