"""How messages name customers, numbers and times."""

from collections.abc import Iterable
from typing import Any

from matheur.model import clock_times
from matheur.model.problem import Problem
from matheur.model.records import Customer


def unknown_customer(problem: Problem, visit: Any) -> str:
    return f"there is no customer number {visit}; the problem has {len(problem.customers)}, numbered from 1"


def name_of(customer: Customer, visit: int) -> str:
    """The user's id, and the number that the plan uses where the two could be confused."""
    confusing = isinstance(customer.id, int) and customer.id != visit
    return f"customer {customer.id!r}" + (f" (number {visit} in the plan)" if confusing else "")


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def number(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def moment(problem: Problem, time: float) -> str:
    return clock_times.clock(time, seconds=True) if problem.clock_times else number(time)


def lateness(problem: Problem, time: float, limit: float, event: str, delayed: bool = False) -> str:
    by = (
        f"{number(round(time - limit, 2) or time - limit)} min"
        if problem.clock_times
        else number(time - limit)
    )
    when = f"at {moment(problem, time)}{' after delays' if delayed else ''}"
    return f"{when}, which is {by} late: {event} at {moment(problem, limit)}"
