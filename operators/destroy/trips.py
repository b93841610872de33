"""A ruin that first moves whole trips, which changes no distance but makes room in time."""

import math

from matheur.operators.destroy.crossing import copy_piece
from matheur.operators.jit.compiler import inner
from matheur.operators.jit.rng import below, uniform
from matheur.operators.state.routes import fill_route, list_route
from matheur.operators.state.schedules import schedule
from matheur.operators.state.solution import Solution, start_of
from matheur.operators.state.undo import vacate


@inner
def next_trip(s: Solution, at: int, end: int) -> int:
    """Where in `s.sequence` the trip after that of position `at` begins."""
    at = min(at + 1, end)
    while at < end and not s.reload[s.sequence[at]]:
        at += 1
    return at


@inner
def free_from(s: Solution, r: int, first: int, at: int) -> float:
    """When the vehicle of a route, listed from `first`, is done with the visits before position `at`."""
    schedule(s, r, s.crew[r])
    node = start_of(s, r) if at == first else s.sequence[at - 1]
    return s.depart[s.crew[r], node] if s.data.timed else 0.0


@inner
def trip_at_about(s: Solution, r: int, first: int, end: int, time: float) -> int:
    """The start of a trip, or the end of the route, at about that time; without a clock, any."""
    best, least, at = first, math.inf, first
    while True:
        gap = (abs(free_from(s, r, first, at) - time) if s.data.timed else 1.0) * (0.2 + uniform(s.rng))
        best, least = at if gap < least else best, min(gap, least)
        if at == end:
            return best
        at = next_trip(s, at, end)


@inner
def exchange_trips(s: Solution, u: int) -> bool:
    """Give u's trip, or the day from it on, to another vehicle for none, one or the rest of its trips.

    If the vehicle drawn is u's own, the trip changes places with the next one.
    """
    a, b = s.route_of[u], s.routes[below(s.rng, s.n_routes)]
    type_a, crew_a, type_b, crew_b = s.vehicle[a], s.crew[a], s.vehicle[b], s.crew[b]
    size, i = list_route(s, a, s.sequence, 0), 0
    while s.sequence[i] != u:
        i += 1
    while i > 0 and not s.reload[s.sequence[i]]:
        i -= 1
    i_end = next_trip(s, i, size)
    if s.data.rules.max_reloads[type_b] == 0.0 or (a == b and i_end == size):
        return False
    if a == b:
        j_end = next_trip(s, i_end, size)
        end = copy_piece(s, i, i_end, copy_piece(s, i_end, j_end, copy_piece(s, 0, i, size)))
        copy_piece(s, j_end, size, end)
        vacate(s, a)
        s.reload[s.sequence[0]] = 1
        fill_route(s, a, type_a, crew_a, s.sequence, size, size)
        return True
    total, way = list_route(s, b, s.sequence, size), below(s.rng, 3)
    j = trip_at_about(s, b, size, total, free_from(s, a, 0, i))
    i_end, j_end = (size, total) if way == 0 else (i_end, j if way == 1 else next_trip(s, j, total))
    middle = copy_piece(s, i_end, size, copy_piece(s, j, j_end, copy_piece(s, 0, i, total)))
    end = copy_piece(s, j_end, total, copy_piece(s, i, i_end, copy_piece(s, size, j, middle)))
    vacate(s, a)
    vacate(s, b)
    s.reload[s.sequence[0]] = s.reload[s.sequence[size]] = 1  # wherever they land, they begin a trip
    if middle > total:
        fill_route(s, a, type_a, crew_a, s.sequence, total, middle - total)
    fill_route(s, b, type_b, crew_b, s.sequence, middle, end - middle)
    return True
