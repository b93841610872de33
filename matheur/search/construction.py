"""The construction heuristics. Each leaves its plan, perhaps incomplete, in the searcher's solution."""

import numpy as np

from matheur.engine.encoding import arc_lengths
from matheur.engine.incumbent import UNFINISHED
from matheur.engine.searcher import Searcher
from matheur.operators.construction.completion import complete
from matheur.operators.construction.savings import merge_by_savings, share_out_vehicles
from matheur.operators.construction.solomon_i1 import sequential_insertion
from matheur.operators.instance import measure_arcs
from matheur.operators.reduction.fleet_limits import enforce_limits
from matheur.operators.state.snapshot import Snapshot

KERNELS = (complete, merge_by_savings, share_out_vehicles, enforce_limits, measure_arcs)  # of savings


def by_insertion(searcher: Searcher) -> None:
    """Solomon's I1, with full crews, or with smaller ones if the deliverymen run out."""
    data, s = searcher.data, searcher.solution
    for crew in range(data.max_crew, 0, -1):
        searcher.start_from(Snapshot(data.n))
        sequential_insertion(s, searcher.run.parameters.insertion.distance_weight, crew)
        finished = not s.halt[0]
        complete(s)
        if s.n_missing == 0 or s.n_deliverymen < data.max_deliverymen:
            break
    searcher.report("insertion" if finished else UNFINISHED)


def by_savings(searcher: Searcher) -> None:
    """Clarke and Wright's savings, between near neighbours only."""
    data, s = searcher.data, searcher.solution
    n, width = data.n, data.n_neighbours if data.dense else min(40, data.n_neighbours)
    tails, heads = np.repeat(np.arange(n, dtype=np.int32), width), data.neighbours[:, :width].ravel()
    home = away = data.remoteness
    if data.dense:
        home, away = data.inbound[data.end].min(axis=0), data.distances[data.depot].min(axis=0)
    savings = home[tails] + away[heads] - arc_lengths(data, tails, heads)
    order = np.argsort(-savings, kind="stable")

    searcher.start_from(Snapshot(n))
    lifted = np.where(data.count > 0, n, 0).astype(np.int32)
    s.spare, s.max_deliverymen = s.spare + lifted, n * data.max_crew
    finished = merge_by_savings(s, searcher.descent.index, tails[order], heads[order], len(order))
    s.spare, s.max_deliverymen = s.spare - lifted, data.max_deliverymen
    share_out_vehicles(s)
    enforce_limits(s)
    complete(s)
    searcher.report("savings" if finished else UNFINISHED)
