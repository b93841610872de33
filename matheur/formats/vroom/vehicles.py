"""VROOM's vehicles as depots and vehicle types."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from matheur.errors import InputError
from matheur.files import limits
from matheur.formats.vroom.network import Site
from matheur.formats.vroom.request import Break, Request, Vehicle
from matheur.formats.vroom.tariffs import speed_factor
from matheur.formats.vroom.tasks import load


class Base(NamedTuple):
    """A depot. A vehicle without a start has one at its end, from which `anywhere` is reached at once."""

    point: tuple[float, ...] | None
    row: int | None
    anywhere: bool = False


def bases_of(request: Request) -> dict[Base, Site]:
    for name, count in Counter(str(vehicle.id) for vehicle in request.vehicles).items():
        if count > 1:
            raise InputError(f"vehicle {name}: the id is repeated")
    sites: dict[Base, Site] = {}
    for vehicle in request.vehicles:
        for role, base in zip(("start", "end"), _ends(vehicle), strict=True):
            if base is not None:
                name = f"the {'end' if base.anywhere else role} of vehicle {vehicle.id!r}"
                sites.setdefault(base, Site(name, base.point, base.row))
    return sites


def _ends(vehicle: Vehicle) -> tuple[Base, Base | None]:
    start, end = Base(vehicle.start, vehicle.start_index), Base(vehicle.end, vehicle.end_index)
    if start == end == Base(None, None):
        raise InputError(f"vehicle {vehicle.id!r}: needs a start or an end")
    return end._replace(anywhere=True) if start == Base(None, None) else start, None if end == Base(
        None, None
    ) else end


def type_fields(vehicle: Vehicle, request: Request, bases: Sequence[Base]) -> dict[str, Any]:
    """All but the id, the count, the roads and what `tariff` gives."""
    start, end = _ends(vehicle)
    if request.vehicles[0].capacity and not vehicle.capacity:
        raise InputError(f"vehicle {vehicle.id!r}: has no capacity, though the first vehicle has")
    if len(vehicle.breaks) > limits.BREAKS:
        raise InputError(f"vehicle {vehicle.id!r}: has more breaks than the limit of {limits.BREAKS}")
    opens, closes = vehicle.time_window or (0.0, math.inf)
    capacity = load(vehicle.capacity, request, f"vehicle {vehicle.id!r}: capacity")
    notes = {"description": vehicle.description, "type": vehicle.type}
    notes["breaks"] = ", ".join(rest.description for rest in vehicle.breaks if rest.description)
    rests = sum(rest.service for rest in vehicle.breaks)
    return {
        "depot": bases.index(start),
        "end_depot": None if end in (None, start) else bases.index(end),
        "open": end is None,
        "earliest": opens,
        "latest": closes,
        "capacity": capacity if vehicle.capacity else None,
        # VROOM counts breaks as tasks, and every route has them all.
        "fixed_cost": vehicle.costs.fixed + vehicle.costs.per_task_hour * rests / 3600,
        "skills": sorted(set(map(str, vehicle.skills))),
        "max_stops": vehicle.max_tasks,
        "speed_factor": speed_factor(vehicle),
        "breaks": [_break(rest, vehicle, opens, closes) for rest in vehicle.breaks],
        "notes": {title: text for title, text in notes.items() if text},
    }


def _break(rest: Break, vehicle: Vehicle, opens: float, closes: float) -> dict[str, float]:
    """Cut to the shift, a break that is excused here is one that VROOM takes before leaving or at the end."""
    where = f"vehicle {vehicle.id!r}: break {rest.id!r}"
    if any(most < capacity for most, capacity in zip(rest.max_load, vehicle.capacity, strict=False)):
        raise InputError(f"{where}: max_load cannot be kept: a break does not depend on the load")
    windows = [
        (max(a, opens), min(b, closes - rest.service)) for a, b in rest.time_windows or [(0.0, math.inf)]
    ]
    if len(windows := [(a, b) for a, b in windows if a <= b]) > 1:
        raise InputError(f"{where}: several time_windows cannot be kept: a break has one window")
    if not windows:
        raise InputError(f"{where}: does not fit within the vehicle's time_window")
    return {"earliest": windows[0][0], "latest": windows[0][1], "duration": rest.service}


def merged(vehicles: Sequence[Vehicle], fields: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Vehicles that differ only in their ids form one type."""
    groups: dict[str, tuple[dict[str, Any], list[Any]]] = {}
    for vehicle, own in zip(vehicles, fields, strict=True):
        groups.setdefault(repr(own), (own, []))[1].append(vehicle.id)
    types = []
    for own, ids in groups.values():
        if len(ids) > 1:
            own = own | {"notes": own["notes"] | {"vehicles": ", ".join(map(str, ids))}}
        types.append(own | {"id": ids[0] if len(ids) == 1 else f"like {ids[0]}", "count": len(ids)})
    return types
