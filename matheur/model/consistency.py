"""The checks of a problem that span several of its fields."""

from collections.abc import Iterator
from typing import Any

from matheur.errors import InputError
from matheur.model.validation import suggestion

_LOAD_FIELDS = {
    "customers": ("demand", "demand_deviation", "pickup"),
    "vehicle_types": ("capacity",),
    "shipments": ("load",),
}


def with_loads_shaped(values: dict[str, Any]) -> dict[str, Any]:
    """A problem's fields with every amount a number, or under `load_names` a tuple of that length."""
    names = values["load_names"]
    if len(set(names)) < len(names):
        raise InputError(f"load_names: a name is repeated in {list(names)}")
    shaped = dict(values)
    for key, fields in _LOAD_FIELDS.items():
        records = list(values[key])
        for index, record in enumerate(records):
            if names or tuple in (type(getattr(record, field)) for field in fields):
                changes = {
                    f: _shaped(getattr(record, f), f, names, _at(key, index, f, record)) for f in fields
                }
                records[index] = record.model_copy(update=changes)
        shaped[key] = tuple(records)
    return shaped


def _shaped(value: Any, field: str, names: tuple[str, ...], place: str) -> Any:
    if not names:
        if isinstance(value, tuple):
            raise InputError(f"{place}: must be a number; a list needs the problem's load_names")
        return value
    is_absent = value is None if field == "capacity" else value == 0
    amounts = value if isinstance(value, tuple) else (value,) * (len(names) if is_absent else 1)
    if len(amounts) != len(names):
        raise InputError(
            f"{place}: must be a list with an amount for each of {', '.join(names)}, "
            f"not {list(value) if isinstance(value, tuple) else value}"
        )
    return amounts


def _at(key: str, index: int, field: str, record: Any) -> str:
    return f"{key}[{index}].{field}" + (f" (id {record.id!r})" if hasattr(record, "id") else "")


def check(problem: Any) -> None:
    """Raise an InputError for the first fault."""
    for faults in (_repeats, _references, _geometry, _services, _shipments, _degrees):
        for fault in faults(problem):
            raise InputError(fault)


def _repeats(problem: Any) -> Iterator[str]:
    for key in ("depots", "customers", "vehicle_types"):
        seen: dict[str, int] = {}
        for index, record in enumerate(getattr(problem, key)):
            if (first := seen.setdefault(str(record.id), index)) != index:
                yield f"{key}[{index}].id: {record.id!r} is repeated: {key}[{first}] has it"


def _references(problem: Any) -> Iterator[str]:
    for index, kind in enumerate(problem.vehicle_types):
        for field, known, lack in (
            ("depot", problem._depot_places, "no depot has the id"),
            ("end_depot", problem._depot_places, "no depot has the id"),
            ("profile", problem.profiles, "the problem's profiles have none called"),
        ):
            if (name := getattr(kind, field)) is not None and str(name) not in known:
                place = _at("vehicle_types", index, field, kind)
                yield f"{place}: {lack} {name!r}{suggestion(str(name), known)}"


def _geometry(problem: Any) -> Iterator[str]:
    size = len(problem.depots) + len(problem.customers)
    for path, matrix in problem._matrices().items():
        if matrix.shape != (size, size):
            yield (
                f"{path}: must be {size} by {size}, for the depots and then the customers, "
                f"not {matrix.shape[0]} by {matrix.shape[1]}"
            )
    has_matrix = problem._distances is not None or all(
        kind.profile is not None for kind in problem.vehicle_types
    )
    for key in ("depots", "customers"):
        for index, place in enumerate(getattr(problem, key)):
            if (place.x is None) != (place.y is None) or (place.x is None and not has_matrix):
                yield (
                    f"{_at(key, index, 'x' if place.x is None else 'y', place)}: is missing; "
                    "a place needs both coordinates, or neither if the problem has distances"
                )


def _degrees(problem: Any) -> Iterator[str]:
    for key in ("depots", "customers") if problem.geographic else ():
        for index, place in enumerate(getattr(problem, key)):
            for axis, name, reach in (("x", "longitude", 180), ("y", "latitude", 90)):
                if abs(degrees := getattr(place, axis) or 0) > reach:
                    yield (
                        f"{_at(key, index, axis, place)}: a {name} must be from -{reach} to "
                        f"{reach} degrees, not {degrees:.12g}"
                    )


def _services(problem: Any) -> Iterator[str]:
    crew = max(kind.max_crew for kind in problem.vehicle_types)
    for index, customer in enumerate(problem.customers):
        if isinstance(customer.service, tuple) and len(customer.service) < crew:
            yield (
                f"{_at('customers', index, 'service', customer)}: has times for crews of up to "
                f"{len(customer.service)}, but max_crew is {crew}"
            )


def _shipments(problem: Any) -> Iterator[str]:
    ids = dict.fromkeys(str(customer.id) for customer in problem.customers) if problem.shipments else {}
    seen: dict[str, str] = {}
    for index, shipment in enumerate(problem.shipments):
        for field in ("pickup", "delivery"):
            place, end = f"shipments[{index}].{field}", getattr(shipment, field)
            if end is None or str(end) not in ids:
                hint = suggestion(str(end), ids) if len(ids) < 30 else ""
                yield f"{place}: no customer has the id {end!r}{hint}"
            if (first := seen.setdefault(str(end), place)) != place:
                yield f"{place}: customer {end!r} is {first} already, and can be one end of one shipment only"
