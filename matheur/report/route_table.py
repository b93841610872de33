"""A plan in a terminal: a line per trip, then the customers that are on no route."""

from collections.abc import Mapping, Sequence

from rich.cells import cell_len

from matheur.model.fields import by_load
from matheur.model.problem import Problem
from matheur.model.verdicts import Check
from matheur.report.phrases import duration, load_names, moment, vehicle_title
from matheur.report.schedule import Row, Schedule, schedule_of
from matheur.report.text import counted, number, printable

MOST_LINES = 40
_MOST_IDS = 30
_LONGEST_ID = 40
# Under these rules the departure is worth showing, even if times are not on the clock.
_TIMED_RULES = {"limits", "wages", "soft windows", "release", "reloads", "breaks", "uncertain travel"}


def plan_lines(problem: Problem, verdict: Check, reasons: Mapping[int, str]) -> list[str]:
    """`reasons` says why a customer is unserved. A route of an unknown vehicle type has no line."""
    shown = enumerate(verdict.routes[:MOST_LINES], 1)
    routes = [schedule_of(problem, position, route) for position, route in shown if route.trips]
    lines = _table(problem, routes) if routes else []
    if (hidden := len(verdict.routes) - MOST_LINES) > 0:
        lines.append(f"... and {counted(hidden, 'more route')}")
    if verdict.outsourced:
        lines.append(f"Carrier: {_listed([clipped(name) for name in verdict.outsourced_ids])}")
    if verdict.unserved:
        lines += ["", "Unserved:"] if lines else ["Unserved:"]
    for visit, name in zip(verdict.unserved[:MOST_LINES], verdict.unserved_ids, strict=False):
        lines.append(": ".join(filter(None, (f"- {clipped(name)}", printable(reasons.get(visit, ""))))))
    if len(verdict.unserved) > MOST_LINES:
        lines.append(f"... and {len(verdict.unserved) - MOST_LINES:,} more")
    trips = (len(_visits(route, k)) for route in routes for k in range(1, len(route.checked.trips) + 1))
    if hidden > 0 or len(verdict.unserved) > MOST_LINES or max([len(verdict.outsourced), *trips]) > _MOST_IDS:
        lines.append("The plan is shortened here; solve's --output, or --json, gives all of it.")
    return lines


def right_aligned(cells: Sequence[str]) -> list[str]:
    width = max(map(cell_len, cells))
    return [" " * (width - cell_len(cell)) + cell for cell in cells]


def clipped(value: object) -> str:
    text = printable(value)
    return text if len(text) <= _LONGEST_ID else text[: _LONGEST_ID - 3] + "..."


def _table(problem: Problem, routes: Sequence[Schedule]) -> list[str]:
    trips = [(route, k) for route in routes for k in range(1, len(route.checked.trips) + 1)]
    lines = [_cells(problem, route, k) for route, k in trips]
    padded = [right_aligned([title, *(line[title] for line in lines)]) for title in lines[0]]
    visits = [_listed([_visit(problem, row) for row in _visits(route, k)]) for route, k in trips]
    return ["  ".join(row) for row in zip(*padded, ["Customers", *visits], strict=True)]


def _cells(problem: Problem, route: Schedule, trip: int) -> dict[str, str]:
    """A trip's line, without the columns that this problem makes pointless."""
    checked, rules = route.checked, problem._rules
    cells = {"Route": str(route.number)}
    if len(problem.vehicle_types) > 1:
        cells[vehicle_title(problem)] = clipped(route.kind.id)
    if len(problem.depots) > 1:
        cells["Depot"] = clipped(checked.depot_id)
    if "ends" in rules:
        cells["To"] = "last stop" if route.kind.open else clipped(checked.end_depot_id)
    if any(kind.max_crew > 1 for kind in problem.vehicle_types):
        cells["Crew"] = printable(route.crew)
    if trip > 1:
        cells = dict.fromkeys(cells, "")
    if "reloads" in rules:
        cells["Trip"] = str(trip)
    for name, amount in zip(load_names(problem), by_load(route.peak(trip)), strict=True):
        cells[f"Load {name}".rstrip()] = number(round(amount, 9), 2)
    # The leg to a reload belongs to the trip before it.
    length = sum(row.distance for row in route.places if row.trip == trip + (row.kind == "reload"))
    cells["Distance"] = f"{length:.2f}"
    if problem.clock_times or _TIMED_RULES.intersection(rules):
        end = checked.trips[trip].arrival if trip < len(checked.trips) else checked.end
        cells["Leaves"] = moment(problem, checked.trips[trip - 1].departure)
        cells["Ends" if "ends" in rules else "Back"] = moment(problem, end)
    return cells


def _visits(route: Schedule, trip: int) -> list[Row]:
    return [row for row in route.rows if row.trip == trip and row.kind in ("customer", "break")]


def _visit(problem: Problem, row: Row) -> str:
    if row.kind == "break":
        return f"[break at {moment(problem, row.start or 0.0)}]"
    marks = [f"for {clipped(row.shipment_to)}"] if row.shipment_to is not None else []
    marks += [f"{duration(problem, row.late)} late"] if row.late else []
    return clipped(row.id) + (f" ({'; '.join(marks)})" if marks else "")


def _listed(names: list[str]) -> str:
    separator = ", " if any(" " in name for name in names) else " "
    if len(names) > _MOST_IDS:
        names[_MOST_IDS - 10 : -5] = [f"({len(names) - _MOST_IDS + 5} more)"]
    return separator.join(names)
