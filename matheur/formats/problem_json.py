"""Problem JSON: the fields of `Problem`, which holds every variant."""

from typing import Any

from matheur.errors import InputError
from matheur.files import json_text
from matheur.model.problem import Problem
from matheur.model.records import Customer, Depot, VehicleType

_FORMAT = "matheur-problem/1"
_TIMES = ("earliest", "latest")
_KEYS = {
    Depot: ("id", "x", "y", *_TIMES),
    Customer: ("id", "x", "y", "demand", "demand_deviation", *_TIMES, "service", "carrier_cost"),
    VehicleType: ("id", "count", "capacity", "fixed_cost", "distance_cost", "max_crew", "depot", *_TIMES),
}


def parse(text: str) -> Problem:
    """The problem in a JSON text."""
    data = json_text.load(text, _FORMAT)
    if "routes" in data and "depots" not in data:
        raise InputError("this is a result file, where a problem file is expected")
    return Problem(**data)


def render(problem: Problem) -> str:
    """The problem as JSON that reads back equal. Fields that have their default are left out."""
    data: dict[str, Any] = {"format": _FORMAT, "name": problem.name, "rounding": problem.rounding}
    stored = problem._stored_fields()
    for key in ("deliveryman_cost", "demand_budget", "fleet_first", "geographic", "clock_times", "speed"):
        if value := stored[key]:
            data[key] = _short(value)
    if problem.max_deliverymen is not None:
        data["max_deliverymen"] = problem.max_deliverymen
    for key in ("depots", "vehicle_types", "customers"):
        data[key] = [_record(record) for record in getattr(problem, key)]
    for key in ("distances", "durations"):
        if stored[key] is not None:
            data[key] = _short(stored[key].tolist())
    return json_text.dump(data)


def _record(record: Depot | Customer | VehicleType) -> dict[str, Any]:
    values, fields = vars(record), type(record).model_fields
    return {key: _short(values[key]) for key in _KEYS[type(record)] if values[key] != fields[key].default}


def _short(value: Any) -> Any:
    """Whole floats as ints, which people read more easily."""
    if isinstance(value, list | tuple):
        return [_short(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value
