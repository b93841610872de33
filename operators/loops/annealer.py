"""The settings and the state of the compiled annealing loop."""

from typing import Any, NamedTuple

import numpy as np

from matheur.operators.destroy.ruin import Ruin
from matheur.operators.jit.structs import Floats, Ints, Struct
from matheur.operators.local_search.rvnd import Descent
from matheur.operators.state.route_table import RouteTable
from matheur.operators.state.snapshot import Snapshot
from matheur.operators.state.tally import Tally


class Standing(NamedTuple):
    """What a plan is compared by, besides its cost."""

    n_routes: int
    n_deliverymen: int
    n_missing: int
    absences: float  # of the missing customers, in all


class Annealer(Struct):
    best: Snapshot
    pool: RouteTable
    harvesting: bool  # whether accepted routes go to the pool

    temperature: float
    chances: Floats  # by operator: of those that begin an iteration, and of the insertions; each sums to 1
    tally: Tally
    record: float  # the cost of the run's best plan
    ruin: Ruin
    descent: Descent
    mean_removed: float
    displaced: int
    blink: float
    everywhere: float  # the chance that an iteration tries far routes too
    open_probability: float  # that it opens a route whatever the cost
    long_string_probability: float  # that its strings are long ones
    exchange_heat: float  # the temperature of string exchange, as a share of that of the others
    route_floor: int  # only a feasible plan may close a route to have fewer
    keeps_crews: bool  # whether crews stay as they are, and only a feasible plan may shrink the fleet

    feasible_share: float  # the penalties aim for this share of plans
    tolerated: int  # with at most so many overloaded, or late, routes
    window: int  # iterations between their adjustments
    step: float  # by what share each of those changes a penalty
    weight_step: float  # or a route's weight
    min_penalty: float
    n_within_capacity: int
    n_on_time: int

    iteration: int
    saved_at: int
    fewest_missing: int  # since a caller last reset it
    sweep: Ints  # the customers, route by route
    n_swept: int
    steps_left: int  # before they are listed afresh
    absences: Floats  # by customer: in how many attempts it found no place

    def __init__(self, n: int, **fields: Any) -> None:
        super().__init__(best=Snapshot(n), sweep=np.arange(n), absences=np.zeros(n), **fields)
