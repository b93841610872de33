"""A stretch of route, summarised in one row of a table (Vidal, Crainic, Gendreau and Prins 2014).

Each rule owns some columns. It describes one visit, joins two stretches, and judges a whole route, all in
constant time. A stretch that starts a route is a *prefix*, and one that ends it a *suffix*. The trip that
may still grow, a prefix's last or a suffix's first, is *open*; a reload *seals* it.

Violations are of two kinds. `warp` is in units of time. `excess` holds all others, in typical orders.
"""

from typing import NamedTuple

import numpy as np

from matheur.operators.instance import Instance
from matheur.operators.jit.structs import Floats, FloatTable, Ints, Longs, Struct

LENGTH, STOPS, RELOADS = range(3)  # limits
FAULTS = 3  # closed arcs, and shipments that a reload cuts
ABOARD = 4  # shipments picked up less those delivered, on the open trip
RELEASE, BUSY = 5, 6  # times: the open trip's release; all but the waiting
TRIP, PAST = 7, 11  # time segments: from the open trip's departure on, and before it
OVERLOAD, LOADS = 15, 16  # loads: of the sealed trips; three columns for each load on the open one

FAULT = 3.0  # the excess that a fault counts for
# Rows for the work in hand. Those of a solution's nodes follow them.
VISIT, DEPOT, HEAD, WHOLE, N_SCRATCH = range(5)
MAX_PIECES = 4096  # of a timetable; real routes have a few dozen at most


class Verdict(NamedTuple):
    cost: float
    excess: float
    warp: float


class Stretches(Struct):
    """The table of summaries, and the scratch of the walks."""

    rows: FloatTable
    # The route that a walk reads, by position.
    visits: Ints
    reloads: Ints  # whether a reload precedes the visit
    stamp: int
    stamps: Longs  # by customer; those of one trip are consecutive and rise
    largest: Floats
    pieces: FloatTable

    def __init__(self, data: Instance, n_rows: int = 0) -> None:
        super().__init__()
        if data.rich:
            rules = data.rules
            self.rows = np.zeros((N_SCRATCH + n_rows, LOADS + 3 * rules.n_loads))
            self.visits, self.reloads = np.zeros((2, data.n + 1), np.int32)
            self.stamps, self.largest = np.zeros(data.n), np.zeros(rules.budget + 1)
            self.pieces = np.zeros((2 * MAX_PIECES * rules.walks_times, 10 + 2 * rules.delays))
