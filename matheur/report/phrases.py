"""Times, loads and rules as people read them. Times are on the clock if the problem was stated that way."""

import math

from matheur.model.clock_times import clock, whole_minutes
from matheur.model.fields import Load, by_load
from matheur.model.problem import Problem
from matheur.model.verdicts import Check
from matheur.report.schedule import Row
from matheur.report.text import counted, legible, number

_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440)


def moment(problem: Problem, time: float) -> str:
    return clock(time) if problem.clock_times else number(time, 2)


def duration(problem: Problem, length: float) -> str:
    """Such as "45 min" or "7 h 05"."""
    if not problem.clock_times:
        return number(length, 2)
    hours, minutes = divmod(whole_minutes(length), 60)
    return f"{hours} h {minutes:02}" if hours else f"{minutes or ('<1' if length else 0)} min"


def windows(problem: Problem, row: Row, dash: str = "\N{EN DASH}") -> list[str]:
    """Each of a row's windows."""
    if row.windows:
        return [dash.join(moment(problem, time) for time in window) for window in row.windows]
    opens = moment(problem, row.earliest) if row.earliest else ""
    closes = "" if row.latest is None else moment(problem, row.latest)
    if opens and closes:
        return [opens + dash + closes]
    return [f"from {opens}"] if opens else [f"by {closes}"] if closes else []


def ticks(problem: Problem, first: float, last: float, most: int = 9) -> list[tuple[float, str]]:
    """Round times from `first` to a later `last`, with their labels."""
    least = (last - first) / most
    decade = 10.0 ** math.floor(math.log10(least))
    steps = (*(_CLOCK_STEPS if problem.clock_times else ()), decade, 2 * decade, 5 * decade, 10 * decade)
    step = next((step for step in steps if step >= least), steps[-1])
    times = [k * step for k in range(math.ceil(first / step), math.floor(last / step) + 1)]
    return [(time, clock(time) if problem.clock_times else f"{time:.10g}") for time in times]


def load_names(problem: Problem) -> list[str]:
    """One for each load; a single one may be empty."""
    return [legible(name) for name in problem.load_names] or [legible(problem.load_unit)]


def vehicle_title(problem: Problem) -> str:
    """What heads the ids of the vehicle types."""
    return "Vehicle" if all(kind.count == 1 for kind in problem.vehicle_types) else "Type"


def amounts(problem: Problem, load: Load) -> str:
    """Such as "120 kg, 0.8 m3"."""
    named = zip(by_load(load), load_names(problem), strict=True)
    return ", ".join(f"{number(round(amount, 9), 3)} {name}".rstrip() for amount, name in named)


def place_name(row: Row) -> str:
    if row.kind == "break":
        return "Break"
    numbered_depot = row.kind in ("depot", "reload") and isinstance(row.id, int)
    if row.kind == "reload":
        return f"Reload at {'depot ' * numbered_depot}{legible(row.id)}"
    return "Depot " * numbered_depot + legible(row.id)


def instructions(problem: Problem, row: Row) -> list[str]:
    """What the crew must know about a stop, beyond its times and amounts."""
    lines = []
    if row.shipment_load is not None:
        what = amounts(problem, row.shipment_load) if any(by_load(row.shipment_load)) else "the shipment"
        if row.shipment_to is not None:
            lines.append(f"Pick up {what} for {legible(row.shipment_to)}")
        else:
            lines.append(f"Deliver {what} from {legible(row.shipment_from)}")
    if row.skills:
        lines.append(f"Needs {legible(', '.join(row.skills))}")
    return lines


def cost_parts(verdict: Check) -> dict[str, float]:
    """Those that are paid."""
    parts = {
        "vehicles": verdict.fixed_cost,
        "crews": verdict.crew_cost,
        "distance": verdict.distance_cost,
        "wages": verdict.duration_cost,
        "lateness": verdict.late_cost,
        "carrier": verdict.carrier_cost,
    }
    return {name: cost for name, cost in parts.items() if cost}


def itemised_cost(verdict: Check) -> str:
    """Such as "129 (vehicles 100 + distance 29)"."""
    paid = [f"{name} {number(cost)}" for name, cost in cost_parts(verdict).items()]
    return number(verdict.cost) + (f" ({' + '.join(paid)})" if len(paid) > 1 else "")


def delays(problem: Problem) -> str:
    if "uncertain travel" not in problem._rules:
        return ""
    return (
        "Times are those of a day without delays. The limits allow for any "
        f"{counted(problem.delay_budget, 'leg')} of a route to take "
        f"{100 * problem.travel_deviation:g}% longer."
    )
