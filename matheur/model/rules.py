"""The rules of a working day by name, so that no method can ignore one unawares.

A problem lists the rules that it uses. A method, a bound or a shortcut lists those that it is valid for, and
refuses or steps aside for any other. A field that is neither in the core nor under a rule fails a test.
"""

import math
from collections.abc import Collection
from typing import Any

from matheur.errors import InputError

CORE_FIELDS = frozenset(
    {
        *("name", "depots", "customers", "vehicle_types", "deliveryman_cost", "max_deliverymen"),
        *("demand_budget", "rounding", "distances", "durations", "fleet_first", "geographic", "clock_times"),
        *("speed", "id", "earliest", "latest", "x", "y", "demand", "demand_deviation", "service"),
        *("carrier_cost", "count", "capacity", "fixed_cost", "distance_cost", "max_crew", "depot"),
    }
)
# These change no plan by themselves: they are for people, or count only beside a field below.
PASSIVE_FIELDS = frozenset(
    {"notes", "assumptions", "priority", "reload_time", "overtime_after", "profiles", "travel_deviation"}
    | {"load_unit"}
)
# A problem uses a rule if any of these fields, of its own or of its records, is not at its default.
RULE_FIELDS = {
    "several loads": ("load_names",),
    "pickups": ("customers.pickup",),
    "backhauls": ("backhauls",),
    "shipments": ("shipments",),
    "ends": ("vehicle_types.end_depot", "vehicle_types.open"),
    "limits": ("vehicle_types.max_duration", "vehicle_types.max_distance", "vehicle_types.max_stops"),
    "wages": ("vehicle_types.duration_cost", "vehicle_types.overtime_cost"),
    "several windows": ("customers.windows",),
    "soft windows": ("customers.late_cost",),
    "skills": ("customers.skills",),
    "release": ("customers.release",),
    "reloads": ("vehicle_types.max_trips",),
    "breaks": ("vehicle_types.breaks",),
    "profiles": ("vehicle_types.profile", "vehicle_types.speed_factor"),
    "closed arcs": (),  # an infinite entry of any matrix
    "uncertain travel": ("delay_budget",),
    "allow_unserved": ("allow_unserved",),
}


def rules_used(problem: Any) -> tuple[str, ...]:
    used = {rule: any(_is_set(problem, path) for path in paths) for rule, paths in RULE_FIELDS.items()}
    used["closed arcs"] = any(matrix.max() == math.inf for matrix in problem._matrices().values())
    used["uncertain travel"] &= problem.travel_deviation > 0
    return tuple(rule for rule in RULE_FIELDS if used[rule])


def _is_set(problem: Any, path: str) -> bool:
    owner, _, name = path.rpartition(".")
    if not owner:
        return bool(getattr(problem, name))
    if not (records := getattr(problem, owner)):
        return False
    defaults = (type(records[0]).model_fields[name].default, (0.0,) * len(problem.load_names))
    return any(getattr(record, name) not in defaults for record in records)


def require_rules(problem: Any, modelled: Collection[str], what: str) -> None:
    """Refuse by name the problem's rules that `what`, such as "the method 'compact'", does not model."""
    if others := [rule for rule in problem._rules if rule not in modelled]:
        raise InputError(
            f"{what} does not model {', '.join(others)}, which this problem has. "
            "The heuristics, the method 'exact' and the relaxation 'ng-route' take every rule."
        )
