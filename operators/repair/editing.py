"""Single edits, for operators that are written in Python."""

from matheur.operators.costing.insertions import Place, place_on_new_route, place_on_route
from matheur.operators.jit.compiler import kernel
from matheur.operators.state.solution import FORBIDDEN, Solution
from matheur.operators.state.undo import add_pending, insert, remove


@kernel
def remove_customer(s: Solution, c: int) -> None:
    remove(s, c)
    s.n_pending = 0


@kernel
def insert_customer(s: Solution, c: int, after: int, vehicle: int, crew: int) -> None:
    insert(s, c, after, vehicle, crew)


@kernel
def find_place(s: Solution, c: int, r: int) -> Place:
    """The cheapest feasible place on a route, or on a new one if `r` is negative."""
    if r < 0:
        return place_on_new_route(s, c, FORBIDDEN)
    return place_on_route(s, c, r, FORBIDDEN, s.data.max_crew)


@kernel
def queue_unrouted(s: Solution) -> None:
    s.n_pending = 0
    for c in range(s.data.n):
        if s.route_of[c] < 0:
            add_pending(s, c)
