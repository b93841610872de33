"""VROOM's jobs and shipments as customers."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from matheur.errors import InputError
from matheur.formats.vroom.network import Floats, Site
from matheur.formats.vroom.request import Job, Request, Shipment, Task


class Stop(NamedTuple):
    role: str  # "job", "pickup" or "delivery"
    task: Task
    order: Job | Shipment

    @property
    def site(self) -> Site:
        return Site(f"{self.role} {self.task.id!r}", self.task.location, self.task.location_index)

    def time(self, key: str, request: Request) -> float:
        """Its setup or its service, which must be the same for all vehicles."""
        by_type, usual = getattr(self.task, f"{key}_per_type"), getattr(self.task, key)
        times = {by_type.get(vehicle.type, usual) for vehicle in request.vehicles} if by_type else {usual}
        if len(times) > 1:
            raise InputError(
                f"{self.site.name}: {key}_per_type cannot be kept: a task takes all vehicles equally long"
            )
        return times.pop()


def stops_of(request: Request) -> list[Stop]:
    stops = [Stop("job", job, job) for job in request.jobs]
    for shipment in request.shipments:
        stops += [Stop("pickup", shipment.pickup, shipment), Stop("delivery", shipment.delivery, shipment)]
    for name, count in Counter(stop.site.name for stop in stops).items():
        if count > 1:
            raise InputError(f"{name}: the id is repeated")
    return stops


def load(amounts: tuple[float, ...], request: Request, where: str) -> Any:
    """In the shape that the problem's `load_names` ask for."""
    size = len(request.vehicles[0].capacity)
    if amounts and len(amounts) != size:
        raise InputError(f"{where}: has {len(amounts)} amounts, but the first vehicle's capacity has {size}")
    return amounts if len(amounts) > 1 else sum(amounts)


def customers_of(request: Request, stops: Sequence[Stop], stays: Floats, delays: Floats) -> dict[str, Any]:
    """The problem's `customers` and `shipments`. Windows open later by their `delays`."""
    # Jobs, pickups and deliveries are numbered apart, so an id may need its role beside it.
    uses = Counter(str(stop.task.id) for stop in stops)
    ids = [
        s.task.id if s.role == "job" or uses[str(s.task.id)] == 1 else f"{s.role} {s.task.id}" for s in stops
    ]
    top, weighs = max((stop.order.priority for stop in stops), default=0), has_priorities(stops)
    customers, shipments = [], []
    for k, stop in enumerate(stops):
        task, order, name = stop.task, stop.order, stop.site.name
        customer: dict[str, Any] = {
            "id": ids[k],
            "service": float(stays[k]),
            "skills": sorted(set(map(str, order.skills))),
        }
        customer["priority"] = 1 + round(99 * order.priority / top) if weighs else 1
        customer["notes"] = {"description": task.description} if task.description else {}
        if isinstance(order, Job):
            delivered = order.delivery if order.model_fields_set & {"delivery", "pickup"} else order.amount
            customer["demand"] = load(delivered, request, f"{name}: delivery")
            customer["pickup"] = load(order.pickup, request, f"{name}: pickup")
        elif stop.role == "pickup":
            amount = load(order.amount, request, f"the shipment of {name}: amount")
            shipments.append({"pickup": ids[k], "delivery": ids[k + 1], "load": amount})
        customers.append(customer | _windows([(a + float(delays[k]), b) for a, b in task.time_windows]))
    return {"customers": customers, "shipments": shipments}


def has_priorities(stops: Sequence[Stop]) -> bool:
    return len({stop.order.priority for stop in stops}) > 1


def _windows(given: Sequence[tuple[float, float]]) -> dict[str, Any]:
    merged: list[list[float]] = []
    for opens, closes in sorted(given):
        if merged and opens <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], closes)
        else:
            merged.append([opens, closes])
    return {"earliest": merged[0][0], "latest": merged[0][1]} if len(merged) == 1 else {"windows": merged}
