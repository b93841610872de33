"""The rules of a working day as arrays. Only the rich build of the kernels reads them.

Capacities include the tolerance. Times do not, since a route would use it to shorten its waiting.
"""

from matheur.operators.jit.structs import Floats, FloatTable, Ints, IntTable, Struct

SLACK = 1e-6 * (1 - 1e-4)  # a hair inside the evaluator's tolerance, since the two add in different orders


class Rulebook(Struct, constant=True):
    # Roads.
    nowhere: int  # the place where open routes end, at no distance from any other
    own_roads: bool  # whether the types have different matrices, which are then stacked here
    has_closed_arcs: bool
    backhauls: bool
    roads: Ints  # by type: the first row of its matrices
    distances: FloatTable
    durations: FloatTable
    closed: IntTable
    slowness: Floats  # by type: its travel times over those of the fastest
    collects: Ints  # by place: whether it is a backhaul
    needs: Ints  # by customer: the number of its set of skills
    suits: IntTable  # [type, set of skills]

    # Loads.
    n_loads: int
    demand: FloatTable  # [customer, load]
    change: FloatTable  # [customer, load]: what a visit adds to the load on board
    deviation: FloatTable  # [customer, load]
    capacity: FloatTable  # [type, load]
    load_weight: Floats  # by load: the excess that a unit of overload counts for
    core_weight: float  # that of the load that the core has
    budget: int

    has_shipments: bool
    partner: Ints  # by customer: the other end of its shipment, or -1
    boards: Ints  # by customer: 1 at a shipment's pickup, -1 at its delivery

    # Times.
    has_releases: bool
    has_gaps: bool  # between the windows of some customer
    walks_times: bool  # whether some rule about time has no summary of constant size
    deadline: Floats  # by customer; infinite under soft windows
    release: Floats
    late_cost: Floats  # infinite under hard windows
    first_window: Ints  # by customer, and one more: its windows are up to the next one's first
    opens: Floats
    closes: Floats
    closing: Floats  # by type
    max_duration: Floats
    duration_cost: Floats
    overtime_after: Floats
    overtime_cost: Floats
    n_breaks: Ints
    breaks_in_order: Ints  # whether no break can be taken before one that is listed earlier
    break_earliest: FloatTable  # [type, break]
    break_latest: FloatTable
    break_duration: FloatTable
    delays: int
    slowdown: float  # of a delayed leg

    # Reloads and limits, by type.
    has_reloads: bool
    max_reloads: Floats
    reload_time: Floats
    reload_by: Floats
    max_stops: Floats
    max_distance: Floats
    distance_weight: float  # the excess that a unit of distance too many counts for
    mean_pace: float  # the time that a unit of distance typically takes
