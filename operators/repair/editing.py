"""Single edits, for operators that are written in Python."""

from matheur.operators.costing.insertions import insertion_on_new_route, insertion_on_route
from matheur.operators.jit.compiler import kernel
from matheur.operators.state.placing import Insertion, apply_insertion
from matheur.operators.state.solution import FORBIDDEN, Solution
from matheur.operators.state.undo import add_pending, remove


@kernel
def remove_customer(s: Solution, c: int) -> None:
    remove(s, c)
    s.n_pending = 0


@kernel
def insert_customer(
    s: Solution, c: int, after: int, vehicle: int, crew: int, delivery_after: int, reloads: int
) -> None:
    apply_insertion(s, c, Insertion(True, 0.0, after, vehicle, crew, delivery_after, reloads))


@kernel
def find_insertion(s: Solution, c: int, r: int) -> tuple[bool, float, int, int, int, int, int]:
    """The fields of the cheapest feasible `Insertion` on a route, or on a new one if `r` is negative."""
    if r < 0:
        best = insertion_on_new_route(s, c, FORBIDDEN)
    else:
        best = insertion_on_route(s, c, r, FORBIDDEN, s.data.max_crew)
    return best.found, best.cost, best.after, best.vehicle, best.crew, best.delivery_after, best.reloads


@kernel
def queue_unrouted(s: Solution) -> None:
    s.n_pending = 0
    for c in range(s.data.n):
        if s.route_of[c] < 0:
            add_pending(s, c)
