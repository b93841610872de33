"""A campaign's figures: a row per run, a row per class and method, and paired tests."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, geometric_mean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matheur.studies.design import Case, Task
from matheur.studies.jobs import Record

Row = dict[str, Any]
Ended = Sequence[tuple[Task, Record]]

ALL = "all"
_PROVED = ("optimal", "infeasible", "converged")
_SHORTEST = 0.01  # seconds; a time near zero would decide a geometric mean alone
_TIE = 1e-7


def run_row(task: Task, record: Record) -> Row:
    """One run's row. Its gap is in percent of the best known, and needs a tie in what ranks first."""
    case, best, cost, bound = task.case, task.case.best, record.cost, record.lower_bound
    extra = gap = bound_gap = beats = above = None
    if best and record.vehicles is not None and best.vehicles is not None:
        extra = record.vehicles - round(best.vehicles)
    left_out = (record.unserved_priority or 0) - best.unserved_priority if best else 0
    decisive = left_out or (extra if case.problem.fleet_first else 0)
    if best and cost is not None:
        beats = decisive < 0 if decisive else cost < best.cost - best.margin
        gap = 100 * (cost / best.cost - 1) if best.cost and not decisive else None
        above = None if best.published is None else cost - best.published
    if best and best.cost and bound is not None:
        bound_gap = 100 * (1 - bound / best.cost)
    details = (
        "history",
        "routes",
        "outsourced",
        "reloads",
        "unserved",
        "unserved_priority",
        "statistics",
        "machine",
    )
    return {
        "instance": case.instance,
        "class": case.family,
        "setting": case.setting,
        "method": task.method,
        "seed": task.seed,
        **{key: value for key, value in vars(record).items() if key not in details},
        "iterations_per_second": record.iterations / record.seconds
        if record.iterations and record.seconds
        else None,
        "best_known": best and best.cost,
        "gap": gap,
        "bound_gap": bound_gap,
        "extra_vehicles": extra,
        "above_published": above,
        "beats_best_known": beats,
        "customers": len(case.problem.customers),
        "time_limit": task.job.arguments.get("time_limit"),
        "threads": task.job.arguments.get("threads", 1),
        "options": " ".join(f"{key}={value}" for key, value in case.options.items()),
        "run": task.key,
        "unserved": None if record.unserved_priority is None else len(record.unserved),
        "unserved_priority": record.unserved_priority,
        "nodes": record.statistics.get("tree", {}).get("nodes"),
    }


def summarise(runs: list[Row]) -> list[Row]:
    """For each setting, a row per class and method, and then the same over all its classes."""
    summary = []
    for setting, rows in _by("setting", runs).items():
        classes = _by("class", rows)
        for name, members in [*(classes.items() if len(classes) > 1 else ()), (ALL, rows)]:
            for method, own in _by("method", members).items():
                summary.append({"setting": setting, "class": name, "method": method, **_figures(own)})
    return summary


def _figures(rows: list[Row]) -> Row:
    """Summarise runs. Each figure covers the runs that have it, which `plans` and `gaps` count."""
    ran = [row for row in rows if row["error"] is None]

    def over(key: str, function: Callable[[list[Any]], Any] = fmean, among: Iterable[Row] = ran) -> Any:
        values = [row[key] for row in among if row[key] is not None]
        return function(values) if values else None

    fleets = [over("vehicles", among=seeds) for seeds in _by("instance", ran).values()]
    return {
        "runs": len(rows),
        "failed": len(rows) - len(ran),
        "plans": over("cost", len) or 0,
        "proved": sum(row["status"] in _PROVED for row in ran),
        "cost": over("cost"),
        "gaps": over("gap", len) or 0,
        "gap": over("gap"),
        "worst_gap": over("gap", max),
        "most_above_published": over("above_published", max),
        "beats_best_known": over("beats_best_known", sum),
        "lower_bound": over("lower_bound"),
        "bound_gap": over("bound_gap"),
        "vehicles": over("vehicles"),
        "total_vehicles": sum(fleets) if fleets and None not in fleets else None,
        **{key: over(key) for key in ("extra_vehicles", "deliverymen", "travel", "service", "waiting")},
        "geometric_seconds": over("seconds", lambda times: geometric_mean(max(t, _SHORTEST) for t in times)),
        "longest_seconds": over("seconds", max),
        "first_plan_seconds": over("first_plan_seconds", max),
        "iterations_per_second": over("iterations_per_second"),
        "peak_mib": over("peak_mib", max),
        **{key: over(key) for key in ("unserved", "unserved_priority")},
    }


def _by(key: str, rows: Iterable[Row]) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return groups


def ratios(ended: Ended, methods: list[str], measure: str) -> NDArray[np.float64]:
    """By case and method, the mean over seeds as a multiple of the best method's; infinite for a failure.

    Cases that some method has yet to run are left out.
    """
    cases: dict[Case, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for task, record in ended:
        if record.took_place:
            cases[task.case][task.method].append(record)
    table = []
    for case, runs in cases.items():
        if len(runs) == len(methods):
            weights = _weights(case, [record for records in runs.values() for record in records])
            scores = [fmean(_score(record, measure, *weights) for record in runs[name]) for name in methods]
            table.append([score / min(scores) if score < math.inf else score for score in scores])
    return np.array(table).reshape(-1, len(methods))


def _weights(case: Case, records: list[Record]) -> tuple[float, float]:
    """Prices of a vehicle and of a unit of unserved priority, each above all that ranks after it."""
    dearest = max(record.cost or 0 for record in records) + 1
    vehicle = dearest if case.problem.fleet_first else 0
    return vehicle, dearest + vehicle * max(record.vehicles or 0 for record in records)


def _score(record: Record, measure: str, per_vehicle: float, per_priority: float) -> float:
    """A run's score for the comparison: positive, and lower is better."""
    if measure == "seconds":
        return max(record.seconds, _SHORTEST) if record.status in _PROVED else math.inf
    if measure == "lower_bound":
        return 1 / record.lower_bound if record.lower_bound and record.lower_bound > 0 else math.inf
    surcharge = per_vehicle * (record.vehicles or 0) + per_priority * (record.unserved_priority or 0)
    return math.inf if record.cost is None else max(record.cost + surcharge, 1e-12)


def paired_tests(table: NDArray[np.float64], methods: list[str]) -> list[Row]:
    """The first method against each other: Wilcoxon's signed ranks, two-sided, with Holm's correction."""
    if len(methods) < 2 or not len(table):
        return []
    from scipy.stats import wilcoxon

    # A failure ranks as the largest of differences, and two failures tie.
    logs, tests = np.log(np.minimum(table, 1e100)), list[Row]()
    for column, name in enumerate(methods[1:], 1):
        differences = logs[:, column] - logs[:, 0]
        differences = differences[np.abs(differences) > _TIE]
        tests.append(
            {
                "method": methods[0],
                "against": name,
                "wins": int((differences > 0).sum()),
                "ties": len(table) - len(differences),
                "losses": int((differences < 0).sum()),
                "p_value": float(wilcoxon(differences).pvalue) if len(differences) > 1 else 1.0,
            }
        )
    floor = 0.0
    for rank, test in enumerate(sorted(tests, key=lambda test: test["p_value"])):
        test["p_value"] = floor = min(1.0, max(floor, (len(tests) - rank) * test["p_value"]))
    return tests
