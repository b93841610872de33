"""The last steps of every reader: the problem options, the roads, and warnings about the coordinates."""

from collections.abc import Mapping
from typing import Any

from matheur.formats.rounding import with_rounding_warning
from matheur.formats.vroom import READ_AS
from matheur.model.options import apply_options
from matheur.model.problem import Problem
from matheur.model.reasons.swaps import swapped_places
from matheur.model.wording import listed

_SWAPPED = "Latitude and longitude look swapped for "
_MAPS_ONLY = "A converted VROOM request keeps its matrices, so --osrm only gives the streets of the maps."
_MOST_NAMED = 10


def finished(problem: Problem, options: Mapping[str, Any]) -> Problem:
    """`options` are those of `apply_options`, and `osrm`."""
    problem = apply_options(problem, **{key: value for key, value in options.items() if key != "osrm"})
    if options.get("osrm") is None:
        return with_rounding_warning(_with_swap_warning(problem))
    if any(text.startswith(READ_AS) for text in problem.assumptions):
        # Its windows are seconds, and its matrices hold costs and setups too.
        return problem.replace(assumptions=list(dict.fromkeys((*problem.assumptions, _MAPS_ONLY))))
    from matheur.formats.osrm.roads import with_roads

    return with_roads(problem, options["osrm"], keep_speed=options.get("speed") is not None)


def _with_swap_warning(problem: Problem) -> Problem:
    # A converted file may carry the warning for coordinates that have been mended since.
    assumptions = [text for text in problem.assumptions if not text.startswith(_SWAPPED)]
    if swapped := swapped_places(problem):
        places, depots = (*problem.depots, *problem.customers), len(problem.depots)
        names = [f"{'depot' if k < depots else 'customer'} {places[k].id!r}" for k in swapped]
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
        assumptions.insert(
            0, f"{_SWAPPED}{listed(names)}: {min(swapped.values()):,.0f} km from the other places."
        )
    return problem if tuple(assumptions) == problem.assumptions else problem.replace(assumptions=assumptions)
