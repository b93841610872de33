"""The cutting-plane loop over the edge LP, and its capacity cuts."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from matheur.engine.run import Run
from matheur.errors import SolverError
from matheur.exact.cuts.capacity import Sets, vehicles_needed
from matheur.exact.master import Floats
from matheur.formulations.edges.lp import EdgeLP, Inequality, Point

Separator = Callable[[Point], list[Inequality]]

_MAX_CUT_AGE = 10  # solves for which an idle cut stays


def capacity_separator(lp: EdgeLP, find: Callable[[Run, Floats], list[Sets]]) -> Separator:
    def separate(point: Point) -> list[Inequality]:
        with lp.context.timing("separation"):
            sets = find(lp.run, lp.flow(point.x))
        return [lp.entered(members, vehicles_needed(lp.run.data, members)) for members in sets]

    return separate


def cutting_rounds(lp: EdgeLP, separators: Sequence[Separator]) -> Iterator[Point | None]:
    """Each optimum in turn, until no separator has a cut, or None if there is no optimum.

    A separator runs only when those before it find nothing.
    """
    purged_at, previous = -math.inf, None
    while (point := lp.solve()) is not None:
        yield point
        if previous is not None and np.array_equal(point.x, previous.x):
            raise SolverError("the solver ignores a violated cut")
        cuts = next(filter(None, (separate(point) for separate in separators)), None)
        if cuts is None:
            return
        if point.bound > purged_at + lp.context.tolerance:  # on a plateau, cuts could cycle
            purged_at = point.bound
            lp.purge(_MAX_CUT_AGE)
        lp.add(cuts)
        lp.run.log.cuts += len(cuts)
        previous = point
    yield None
