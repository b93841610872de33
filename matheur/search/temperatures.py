"""The temperatures that suit a plan, in mean arc costs."""

import numpy as np

from matheur.engine.parameters import AutoParameters
from matheur.operators.state.solution import Solution

_RULE_COLD = 3  # times the usual end temperature


def route_size(s: Solution) -> float:
    return s.n_routed / max(1, s.n_routes)


def temperatures(s: Solution, p: AutoParameters) -> tuple[float, float]:
    """For the start and the end of an annealing."""
    data, size = s.data, route_size(s)
    # A long route changes its shape only in much heat, and windows lock it further.
    heat = float(np.clip(size / 14, 1, 8))
    if data.timed:
        heat = max(heat, float(np.clip(size / 10, 1, 5)) ** p.window_heat)
    cold = _inner_share(s)
    if data.rich and np.isfinite(data.latest).any():  # every change is then dearer than its arcs suggest
        heat, cold = max(heat, p.rule_heat), cold * _RULE_COLD
    return heat * p.start_temperature, cold * p.end_temperature


def _inner_share(s: Solution) -> float:
    """The mean arc between customers, over the mean of all. The last gains are on that smaller scale."""
    n, length = s.data.n, float(s.length[s.routes[: s.n_routes]].sum())
    inner = s.leg[:n][(s.route_of[:n] >= 0) & (s.succ[:n] < n)]
    if len(inner) == 0 or length == 0:
        return 1.0
    return float(np.clip(inner.mean() * (s.n_routed + s.n_routes) / length, 0.1, 1))
