"""Simple proofs that a problem has no plan, in the user's terms."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from matheur.engine.encoding import travel_times
from matheur.model.problem import TOLERANCE, Problem
from matheur.operators.instance import EXACT, Instance

Floats = NDArray[np.float64]


def impossibilities(problem: Problem, data: Instance) -> list[str]:
    """Each message alone proves that there is no plan. None proves nothing."""
    mandatory = np.isinf(data.carrier_cost)
    usable = np.flatnonzero(data.count > 0)
    if not mandatory.any():
        return []
    if len(usable) == 0 or data.max_deliverymen == 0:
        lack = "vehicle" if len(usable) == 0 else "deliveryman"
        return [f"There is no {lack}, and {mandatory.sum()} customers have no carrier cost."]
    messages = list(_unservable(problem, data, usable, mandatory))
    largest_first = np.sort(np.repeat(data.capacity, data.count))[::-1]
    room, demand = largest_first[: data.max_deliverymen].sum(), data.demand[mandatory].sum()
    if not messages and demand > room * (1 + 1e-12) + TOLERANCE:
        messages.append(
            f"The customers need {demand:g}, and the vehicles that can be crewed carry {room:g}. "
            "Add vehicles, capacity or deliverymen, or give some customers a carrier cost."
        )
    return messages


def _unservable(
    problem: Problem, data: Instance, usable: NDArray[np.int64], mandatory: NDArray[np.bool_]
) -> Iterator[str]:
    load = data.demand + (data.deviation if data.budget else 0.0)
    servable = ~mandatory
    arrival, overtime = np.full((2, data.n), math.inf)
    has_shortcuts = data.dense or data.own_durations or data.rounding != EXACT
    for exhaustive in (False, True)[: 1 + has_shortcuts]:  # direct trips clear nearly everyone, at no cost
        for vehicle in usable:
            fits = load <= data.capacity[vehicle] + 1e-9
            if servable.all() or not data.timed:
                servable |= fits
                continue
            reached, over = _round_trips(data, int(vehicle), exhaustive)
            servable |= fits & (reached <= data.latest + 1e-9) & (over <= 1e-9)
            arrival = np.where(fits, np.minimum(arrival, reached), arrival)
            overtime = np.where(fits & (reached <= data.latest), np.minimum(overtime, over), overtime)
    largest = data.capacity[usable].max()
    for c in np.flatnonzero(~servable):
        customer = problem.customers[c]
        if load[c] > largest:
            cause = f"it may need {load[c]:g}, and the largest vehicle carries {largest - TOLERANCE:.6g}"
            remedy = "Split its demand, add a larger vehicle"
        elif arrival[c] > data.latest[c]:
            remedy = "Widen its window, start earlier"
            cause = f"its window closes at {customer.latest:g}, and no vehicle arrives before {arrival[c]:g}"
        else:
            remedy = "Lengthen the shift, shorten its service"
            cause = (
                f"a vehicle that serves it is back at least {overtime[c]:g} after its depot or shift closes"
            )
        yield f"Customer {customer.id!r} cannot be served: {cause}. {remedy}, or give it a carrier cost."


def _round_trips(data: Instance, vehicle: int, exhaustive: bool) -> tuple[Floats, Floats]:
    """Each customer's earliest arrival with the largest crew, and by how much the return is then late.

    If `exhaustive`, trips may pass other customers, which on a non-metric matrix can be faster.
    """
    service = data.service[min(data.crew_limit[vehicle], data.max_deliverymen)]
    depot = int(data.depot[vehicle])
    arrival = data.shift_start[vehicle] + _durations(data, depot, outbound=True)
    way_back = _durations(data, depot, outbound=False)
    if exhaustive:
        for times, outbound in ((arrival, True), (way_back, False)):
            unsettled = np.zeros(data.n)
            for _ in range(data.n):
                c = int(np.argmin(times + unsettled))
                unsettled[c] = math.inf
                if not outbound or times[c] <= data.latest[c] + 1e-9:
                    begin = max(times[c], data.earliest[c]) if outbound else times[c]
                    np.minimum(times, begin + service[c] + _durations(data, c, outbound), out=times)
    return arrival, np.maximum(arrival, data.earliest) + service + way_back - data.shift_end[vehicle]


def _durations(data: Instance, place: int, outbound: bool) -> Floats:
    """Between one place and every customer."""
    ends = (place, np.arange(data.n))
    return travel_times(data, *(ends if outbound else ends[::-1]))
