"""Simple proofs that a problem has no plan, in the user's terms."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from matheur.model.fields import limit_of
from matheur.model.problem import TOLERANCE, Problem
from matheur.model.reasons.lone_trips import capacity_of, hours_of, largest_crew, usable_types
from matheur.model.reasons.obstacles import CHECKED_RULES, obstacles
from matheur.model.reasons.orders import CustomerTable, Indices, Orders
from matheur.model.wording import number
from matheur.report.text import counted

WAY_OUT = "With --allow-unserved you get routes for what fits, and the reason for each order left out."
_MOST_NAMED = 50

# Of some customers and the only types that can serve them: what they need, and what the fleet has, in words.
_Shortage = Callable[[CustomerTable, Indices, Sequence[int]], Iterator[tuple[str, str, str]]]


def impossibilities(problem: Problem) -> list[str]:
    """Why there is no plan, and last what to do. Each message before that is a proof; none proves nothing."""
    mandatory = [k for k, customer in enumerate(problem.customers, 1) if customer.carrier_cost is None]
    if problem.allow_unserved or not mandatory:
        return []
    if not usable_types(problem):
        lack = "deliveryman" if problem.max_deliverymen == 0 else "vehicle that may make a stop"
        return [f"There is no {lack} for the {counted(len(mandatory), 'customer')} without a carrier cost."]
    orders = Orders.of(problem, mandatory)
    proofs = _unservable(orders) or _shortages(orders)
    return [*proofs, f"Not everything fits. {WAY_OUT}"] if proofs else []


def _unservable(orders: Orders) -> list[str]:
    found, messages = obstacles(orders), []
    for k, (visit, cause, remedy) in list(found.items())[:_MOST_NAMED]:
        customer = orders.table.problem.customers[(visit or orders.visits(k)[0]) - 1]
        whom = "both ends of its shipment" if orders.is_shipment[k] else "it"
        messages.append(
            f"Customer {customer.id!r} cannot be served: {cause}. {remedy}, or give {whom} a carrier cost."
        )
    if len(found) > _MOST_NAMED:
        messages.append(f"{counted(len(found) - _MOST_NAMED, 'more order')} cannot be served either.")
    return messages


def _shortages(orders: Orders) -> list[str]:
    """Where all customers together, or else those that need one skill, ask more than their vehicles have."""
    problem, customers = orders.table.problem, np.union1d(orders.first, orders.last)
    needing: dict[str | None, list[int]] = {None: customers.tolist()}
    for c in needing[None] if "skills" in problem._rules else ():
        for needed in set(problem.customers[c].skills):
            needing.setdefault(needed, []).append(c)
    messages = []
    for skill in [None, *sorted(filter(None, needing))]:
        types = [t for t in usable_types(problem) if skill in (None, *problem.vehicle_types[t].skills)]
        who, which = ("", "") if skill is None else (f" that ask for {skill!r}", " with that skill")
        limited = sum(limit_of(problem.vehicle_types[t].count) for t in types) > limit_of(
            problem.max_deliverymen
        )
        which += " that can be crewed" if limited else ""
        messages += [
            f"The customers{who} {need}, and the vehicles{which} {have}. "
            f"Add vehicles{', deliverymen' * limited} or {more}, or give some customers a carrier cost."
            for shortage, valid_for in _SHORTAGES
            if valid_for.issuperset(problem._rules)
            for need, have, more in shortage(orders.table, np.array(needing[skill]), types)
        ]
        if messages and skill is None:
            break
    return messages


def _in_all(problem: Problem, types: Sequence[int], each: Sequence[float], routes: int) -> float:
    """The most that so many routes can have together, if one of each type has that much."""
    left, total = min(routes, limit_of(problem.max_deliverymen)), 0.0
    for amount, index in sorted(zip(each, types, strict=True), reverse=True):
        if count := min(left, limit_of(problem.vehicle_types[index].count)):
            left, total = left - count, total + count * amount
    return total


def _exceeds(need: float, have: float, customers: Indices) -> bool:
    """There are no more trips than customers, and each may use the tolerance, at both ends of a shift."""
    return need > have * (1 + 1e-12) + 2 * TOLERANCE * len(customers)


def _of_room(
    table: CustomerTable, customers: Indices, types: Sequence[int]
) -> Iterator[tuple[str, str, str]]:
    problem = table.problem
    trips = [min(limit_of(problem.vehicle_types[t].max_trips), len(customers)) for t in types]
    rooms = np.array([capacity_of(problem, t) * count for t, count in zip(types, trips, strict=True)])
    for load, name in enumerate(problem.load_names or ("",)):
        have, unit = _in_all(problem, types, rooms[:, load].tolist(), len(customers)), f" {name}".rstrip()
        carry = f"carry {number(have)}{unit}" + (" on all their trips" if max(trips) > 1 else "")
        for verb, amounts in (("need", table.demand), ("hand over", table.pickup)):
            if _exceeds(need := amounts[customers, load].sum(), have, customers):
                yield f"{verb} {number(need)}{unit}", carry, "capacity"


def _of_stops(
    table: CustomerTable, customers: Indices, types: Sequence[int]
) -> Iterator[tuple[str, str, str]]:
    stops = [limit_of(table.problem.vehicle_types[t].max_stops) for t in types]
    if len(customers) > (have := _in_all(table.problem, types, stops, len(customers))):
        yield f"need {len(customers)} stops", f"may make {number(have)} (max_stops)", "stops"


def _of_time(
    table: CustomerTable, customers: Indices, types: Sequence[int]
) -> Iterator[tuple[str, str, str]]:
    problem, hours = table.problem, []
    for index in types:
        opening, closing = hours_of(problem, index)
        hours.append(max(0.0, min(closing - opening, limit_of(problem.vehicle_types[index].max_duration))))
    have, unit = _in_all(problem, types, hours, len(customers)), " min" if problem.clock_times else ""
    need = table.service(max(largest_crew(problem, t) for t in types))[customers].sum()
    if _exceeds(need, have, customers):
        yield f"take {number(need)}{unit} of service alone", f"work for {number(have)}{unit} in all", "hours"


_SHORTAGES: tuple[tuple[_Shortage, frozenset[str]], ...] = (
    (_of_room, CHECKED_RULES),
    (_of_stops, CHECKED_RULES),
    (_of_time, CHECKED_RULES),
)
