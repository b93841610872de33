"""The problem options: the changes that a command line or `read` makes to the problem in a file."""

import logging
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from matheur.errors import InputError
from matheur.files.disk import naming
from matheur.model import fields
from matheur.model.loading import shaped
from matheur.model.problem import Problem
from matheur.model.validation import suggestion, validated


class _Options(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    customers: fields.Count | None = None
    rounding: fields.Rounding | None = None
    speed: fields.Speed | None = None
    variant: Literal["deliverymen"] | None = None
    vehicles: fields.Count | None = None
    capacity: Any = None  # checked against the problem's loads
    max_crew: fields.Crew | None = None
    max_deliverymen: fields.Count | None = None
    deliveryman_cost: fields.Amount | None = None
    budget: fields.Count | None = None
    deviation: fields.Amount | None = None
    fleet_first: bool | None = None
    allow_unserved: bool | None = None
    travel_deviation: fields.Amount | None = None
    delay_budget: fields.Count | None = None


class _Capacity(BaseModel):
    model_config = ConfigDict(defer_build=True)

    capacity: fields.Capacity


def apply_options(problem: Problem, /, **options: Any) -> Problem:
    """Change a problem by the problem options, as `read` and the commands do.

    Args:
        problem: The problem to start from.
        **options: Applied in the order below. None leaves a field as it is.

            - `customers`: keep only the first so many, less those whose shipment would lose its other end.
            - `rounding`, `speed`: set those fields.
            - `variant`: "deliverymen" makes the crew benchmark of a Solomon instance.
            - `vehicles`, `capacity`, `max_crew`: set `count`, `capacity` and `max_crew` of each type.
              Under `load_names`, `capacity` is a list, or a dict that sets only the loads that it names.
            - `max_deliverymen`, `deliveryman_cost`: set those fields.
            - `budget`: set `demand_budget`.
            - `deviation`: set each `demand_deviation` to this share of the demand.
            - `fleet_first`, `allow_unserved`, `travel_deviation`, `delay_budget`: set those fields.

    Returns:
        The changed problem.

    Raises:
        InputError: An option is unknown or invalid, or does not suit the problem.

    Examples:
        >>> matheur.options.apply_options(matheur.generate(customers=5), customers=3, budget=1).demand_budget
        1
    """
    if all(value is None and key in _Options.model_fields for key, value in options.items()):
        return problem
    chosen = validated(_Options, options, "problem options")
    if chosen.customers is not None:
        problem = _first_customers(problem, chosen.customers)
    if chosen.rounding is not None:
        problem = problem.replace(rounding=chosen.rounding)
    if chosen.speed is not None:
        problem = _at_speed(problem, chosen.speed)
    if chosen.variant is not None:
        problem = _crew_benchmark(problem)

    changes = _given(
        max_deliverymen=chosen.max_deliverymen,
        demand_budget=chosen.budget,
        fleet_first=chosen.fleet_first,
        deliveryman_cost=chosen.deliveryman_cost,
        allow_unserved=chosen.allow_unserved,
        travel_deviation=chosen.travel_deviation,
        delay_budget=chosen.delay_budget,
    )
    fleet = _given(count=chosen.vehicles, max_crew=chosen.max_crew)
    if fleet or chosen.capacity is not None:
        changes["vehicle_types"] = [
            vars(kind) | fleet | {"capacity": _capacity(problem, kind.capacity, chosen.capacity)}
            for kind in problem.vehicle_types
        ]
    if chosen.deviation is not None:
        changes["customers"] = [
            vars(customer)
            | {
                "demand_deviation": shaped(
                    problem, [chosen.deviation * x for x in fields.by_load(customer.demand)]
                )
            }
            for customer in problem.customers
        ]
    problem = problem.replace(**changes) if changes else problem
    if chosen.vehicles is not None:
        vars(problem)["_vehicles_given"] = True
    return problem


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _first_customers(problem: Problem, count: int) -> Problem:
    if count > len(problem.customers):
        raise InputError(
            f"problem options: customers: asks for {count}, but there are {len(problem.customers)}"
        )
    torn = {min(ends) for *ends, _ in problem._shipment_at.values() if min(ends) <= count < max(ends)}
    kept = [c for c in range(count) if c + 1 not in torn]
    problem = problem._at_customers(kept, [problem.customers[c] for c in kept])
    if not torn:
        return problem
    remark = f"{len(torn)} of the first {count} customers are dropped: their shipments have a later end."
    return problem.replace(assumptions=[*problem.assumptions, remark])


def _capacity(problem: Problem, old: fields.Capacity, new: Any) -> fields.Capacity:
    names, place = problem.load_names, "problem options: capacity"
    if new is None:
        return old
    if isinstance(new, Mapping) and names:
        for name in new:
            if name not in names:
                raise InputError(f"{place}: the problem has no load {name!r}{suggestion(str(name), names)}")
        new = [new.get(name, amount) for name, amount in zip(names, old, strict=True)]
    amounts = fields.by_load(validated(_Capacity, {"capacity": new}, "problem options").capacity)
    if len(amounts) == max(1, len(names)):
        return shaped(problem, amounts)
    if not names:
        raise InputError(f"{place}: the problem has one load, so give one number, without a comma")
    raise InputError(
        f"{place}: the problem has the loads {', '.join(names)}; give a number for each, in that order, "
        f"or name those to set, as in {names[0]}=900"
    )


def _at_speed(problem: Problem, speed: float) -> Problem:
    if problem._durations is not None:
        logging.getLogger("matheur").warning("the speed replaces the problem's own durations")
    with naming("problem options"):
        return problem.replace(speed=speed)


def _crew_benchmark(problem: Problem) -> Problem:
    """The benchmark of Pureza, Morabito and Reimann (2012), in which service grows with demand."""
    closing = problem.depots[0].latest
    if closing is None or len(problem.depots) > 1 or len(problem.vehicle_types) > 1:
        raise InputError(
            "problem options: variant: 'deliverymen' needs one vehicle type and one depot with a closing "
            "time, as in a Solomon file"
        )
    if problem.load_names:
        raise InputError("problem options: variant: 'deliverymen' needs a problem without load_names")
    customers = []
    for place, customer in enumerate(problem.customers, 1):
        spare = closing - max(customer.earliest, problem.duration(0, place)) - problem.duration(place, 0)
        customers.append(vars(customer) | {"service": max(0.0, min(2 * customer.demand, spare))})
    kind = problem.vehicle_types[0].replace(count=None, fixed_cost=1, distance_cost=0.0001, max_crew=3)
    return problem.replace(customers=customers, vehicle_types=[kind], deliveryman_cost=0.1)
