"""Recognises a plan's format from its content, and hands it to its reader."""

from collections.abc import Callable

from matheur.errors import InputError
from matheur.files.disk import FilePath, naming, read_text
from matheur.files.json_text import looks_like_json
from matheur.formats import cordeau, result_json, sol, tour
from matheur.model.plan import Plan
from matheur.model.problem import Problem

_READERS: tuple[tuple[Callable[[str], bool], Callable[[str, Problem], Plan]], ...] = (
    (looks_like_json, result_json.parse),
    (tour.recognises, tour.parse),
    (sol.recognises, sol.parse),
    (cordeau.recognises_plan, cordeau.parse_plan),
)


def is_plan(text: str) -> bool:
    return any(recognises(text) for recognises, _ in _READERS)


def read_plan(path: FilePath, problem: Problem) -> Plan:
    """Read a plan from a file. It may break any rule; see `check`.

    Args:
        path: A result JSON, a .sol, one of Cordeau's .res files or a .tour.
        problem: The plan's problem, from which missing vehicle types and crews are inferred.

    Returns:
        The plan, with the cost that the file states.

    Raises:
        InputError: The file cannot be read, or is not a plan.

    Examples:
        >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
        >>> matheur.write(matheur.solve(problem, iterations=10), "plan.sol")
        >>> matheur.read_plan("plan.sol", problem).routes[0].visits
        (1,)
    """
    text = read_text(path)
    with naming(path):
        for recognises, parse in _READERS:
            if recognises(text):
                return parse(text, problem)
        raise InputError(
            "is not a plan: expected result JSON, lines such as 'Route #1: 4 2 7', a .res file or a .tour"
        )
