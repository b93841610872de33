"""Several windows: which one an arrival gets, and what that means for a schedule."""

from matheur.operators.instance import Instance
from matheur.operators.jit.compiler import inline
from matheur.operators.rulebook import SLACK


@inline
def window_for(data: Instance, c: int, arrival: float) -> int:
    """The first that has not closed, or else the last."""
    rules = data.rules
    k: int = rules.first_window[c]
    while k + 1 < rules.first_window[c + 1] and arrival > rules.closes[k] + SLACK:
        k += 1
    return k


@inline
def service_begins(data: Instance, c: int, arrival: float) -> float:
    return max(arrival, data.rules.opens[window_for(data, c, arrival)])


@inline
def latest_arrival(data: Instance, c: int, begin: float) -> float:
    """The latest from which service begins by `begin`, if any does: in a gap, the last closing before it."""
    rules, k = data.rules, window_for(data, c, begin)
    return rules.closes[k - 1] + SLACK if k > rules.first_window[c] and begin < rules.opens[k] else begin
