"""Rewrites the tables of the README and the manual from the runs in `results/`.

A table stands between `<!-- figures: NAME -->` and `<!-- end -->`, and the function of that name makes it.
"""

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import fmean, geometric_mean

HERE = Path(__file__).parent
PAGES = [HERE.parent / page for page in ("README.md", "docs/benchmarks.md", "docs/formulations.md")]
OURS = "auto"

Row = tuple[object, ...]


class Runs(list[dict[str, str]]):
    """Rows of runs.csv."""

    @classmethod
    def of(cls, suite: str) -> "Runs":
        with (HERE / "results" / suite / "runs.csv").open(encoding="utf-8-sig", newline="") as file:
            return cls(row for row in csv.DictReader(file) if not row["error"])

    def by(self, column: str) -> dict[str, "Runs"]:
        groups = defaultdict(Runs)
        for row in self:
            groups[row[column]].append(row)
        return dict(groups)

    def values(self, column: str) -> list[float]:
        return [float(row[column]) for row in self if row[column]]

    def mean(self, column: str) -> float:
        return fmean(self.values(column))

    @property
    def gap(self) -> str:
        """A run with more vehicles than the best known has no gap."""
        gaps = self.values("gap")
        text = f"{round(fmean(gaps), 2) + 0:.2f}%" if gaps else "none"
        return text if len(gaps) == len(self) else f"{text} on {len(gaps)} of {len(self)}"

    @property
    def proofs(self) -> "Runs":
        return Runs(row for row in self if row["status"] == "optimal")

    @property
    def time_to_proof(self) -> str:
        return f"{geometric_mean(self.values('seconds')):.1f} s"

    @property
    def outcome(self) -> str:
        return self.time_to_proof if self.proofs else "open"

    @property
    def proved(self) -> str:
        return f"{len(self.proofs)} of {len(self)}"


def _peers(methods: dict[str, Runs], figure: Callable[[Runs], str] = lambda runs: runs.gap) -> str:
    return ", ".join(
        f"{name} {figure(runs)}" for name, runs in methods.items() if name not in (OURS, "exact")
    )


def headline() -> Iterator[Row]:
    yield "Test", "matheur", "Beside it"
    for suite, what in (
        ("cvrp", "ten CVRP instances of the X set, 0.1 s per customer"),
        ("cvrp-long", "three of X with 500 to 1,000 customers, 0.5 s per customer"),
        ("large", "three of 4,000 to 30,000 customers, in FILO2's time"),
        ("windows", "six with windows and 1,000 customers, 120 s"),
        ("fleets", "eight with mixed fleets, 30 s"),
        ("rules", "32 with shipments, backhauls, reloads and other rules, 30 s"),
    ):
        methods = Runs.of(suite).by("method")
        yield f"Mean gap on {what}", methods[OURS].gap, _peers(methods)
    methods = Runs.of("days").by("method")
    yield (
        "Five days of 200 orders with breaks and skills, in VROOM's time",
        _day(methods[OURS]),
        _peers(methods, _day),
    )
    crews = Runs.of("crews")
    published = crews.mean("cost") - crews.mean("above_published")
    yield (
        "Mean cost of the 56 instances with crews, 30 s",
        f"{crews.mean('cost'):.3f}",
        f"Best published {published:.3f}",
    )
    methods = Runs.of("exact").by("method")
    what = f"Geometric mean time to a proof on {len(methods['exact'])} instances, under HiGHS"
    yield what, methods["exact"].time_to_proof, _peers(methods, lambda runs: runs.time_to_proof)
    methods = Runs.of("hard").by("method")
    yield "Harder proofs, within 300 s", methods["exact"].proved, _peers(methods, lambda runs: runs.proved)
    yield "Proofs with crews, within 600 s", Runs.of("crews-exact").proved, "Published: 14, in an hour each"


def _day(runs: Runs) -> str:
    return f"{sum(runs.values('unserved')):.0f} left out, cost {runs.mean('cost'):,.0f}"


_GAPS = {
    "cvrp": ("Ten of X, 100 to 1,000 customers", "0.1 s per customer"),
    "cvrp-long": ("Three of X, 500 to 1,000 customers", "0.5 s per customer"),
    "large": ("Leuven2, Brussels1 and Flanders2", "FILO2's, for 100,000 iterations"),
    "roads": ("Eight on real roads", "0.1 s per customer"),
    "solomon": ("Solomon's 56, by distance", "10 s"),
    "fleet-first": ("The same, vehicles first", "30 s"),
    "windows": ("Six of Gehring and Homberger, 1,000 customers", "120 s"),
    "fleets": ("Eight with mixed fleets", "30 s"),
    "prizes": ("Three with 1,000 optional customers", "60 s"),
    "shipments": ("Li and Lim's 56, vehicles first", "10 s"),
    "rules": ("32 with rules of a working day", "30 s"),
}


def gaps() -> Iterator[Row]:
    yield "Suite", "Instances", "Time", "Seeds", "matheur", "Beside it"
    for suite, (instances, time) in _GAPS.items():
        methods = Runs.of(suite).by("method")
        yield f"`{suite}`", instances, time, len(methods[OURS].by("seed")), methods[OURS].gap, _peers(methods)


def losses() -> Iterator[Row]:
    yield "Suite", "Instance", "matheur", "Beside it"
    for suite in _GAPS:
        for instance, runs in Runs.of(suite).by("instance").items():
            methods = runs.by("method")
            means = {name: round(each.mean("gap"), 2) for name, each in methods.items() if each.values("gap")}
            if means and min(means.values()) < means.get(OURS, 100):
                yield f"`{suite}`", instance, methods[OURS].gap, _peers(methods)


def large() -> Iterator[Row]:
    yield "Suite", "Instance", "Customers", "Method", "Seconds", "Gap", "First plan, s", "MiB"
    for suite in ("large", "scale", "threads"):
        for instance, all_runs in Runs.of(suite).by("instance").items():
            for method, runs in all_runs.by("method").items():
                own = [f"{runs.mean('first_plan_seconds'):.1f}", f"{max(runs.values('peak_mib')):.0f}"]
                facts = f"{runs.mean('customers'):,.0f}", method, f"{runs.mean('seconds'):.0f}", runs.gap
                yield f"`{suite}`", instance, *facts, *(("", "") if method == "FILO2" else own)


def shapes() -> Iterator[Row]:
    yield "Shape", "Peers that can run it", "Mean", "Worst"
    for shape, runs in Runs.of("shapes").by("class").items():
        excess = []
        for each in runs.by("instance").values():
            costs = {row["method"]: float(row["cost"]) for row in each if row["cost"]}
            excess.append(100 * (costs.pop(OURS) / min(costs.values()) - 1))
        peers = ", ".join(name for name in runs.by("method") if name != OURS)
        yield shape, peers, f"{fmean(excess):+.2f}%", f"{max(excess):+.2f}%"


def crews() -> Iterator[Row]:
    yield (
        "Suite",
        "Runs",
        "Mean cost",
        "Best published",
        "Best known",
        "Below the best known",
        "A person more than published",
    )
    for suite in ("crews", "crews-short"):
        runs = Runs.of(suite)
        records = sum(row["beats_best_known"] == "True" for row in runs)
        worse = sum(above > 0.05 for above in runs.values("above_published"))
        yield (
            f"`{suite}`",
            len(runs),
            f"{runs.mean('cost'):.4f}",
            f"{runs.mean('cost') - runs.mean('above_published'):.4f}",
            f"{runs.mean('best_known'):.4f}",
            records,
            worse,
        )


def rules() -> Iterator[Row]:
    yield "Family", "Customers", "matheur", "PyVRP"
    for family, runs in Runs.of("rules").by("class").items():
        sizes = runs.values("customers")
        yield (
            family,
            f"{min(sizes):,.0f} to {max(sizes):,.0f}",
            *(each.gap for each in runs.by("method").values()),
        )


def days() -> Iterator[Row]:
    yield "Day", "Seconds", "matheur", "VROOM"
    for day, runs in Runs.of("days").by("instance").items():
        methods = runs.by("method")
        yield day, f"{methods['VROOM'].mean('seconds'):.0f}", _day(methods[OURS]), _day(methods["VROOM"])


def _races(*suites: str) -> Iterator[Row]:
    """The time of each method on each instance. An open run counts at its limit."""
    columns = [runs for suite in suites for runs in Runs.of(suite).by("method").values()]
    for instance in columns[0].by("instance"):
        yield instance, *(runs.by("instance")[instance].outcome for runs in columns)
    yield "Geometric mean", *(runs.time_to_proof for runs in columns)


def proofs() -> Iterator[Row]:
    yield "Instance", "matheur", "VRPSolverEasy"
    yield from _races("exact")


def hard() -> Iterator[Row]:
    yield "Instance", "matheur", "VRPSolverEasy", "One thread", "Two threads"
    yield from _races("hard", "hard-threads")


def _proofs_by(suite: str, column: str) -> Iterator[Row]:
    yield (
        column.capitalize(),
        "Proved",
        "Their geometric mean",
        "Open, with the gap to the bound",
        "MiB, at most",
    )
    for name, runs in Runs.of(suite).by(column).items():
        unproved = (
            f"{row['instance']} {100 * (1 - float(row['lower_bound']) / float(row['cost'])):.2g}%"
            for row in runs
            if row["status"] != "optimal"
        )
        time = runs.proofs.time_to_proof if runs.proofs else ""
        yield name, runs.proved, time, ", ".join(unproved), f"{max(runs.values('peak_mib')):,.0f}"


def solomon_proofs() -> Iterator[Row]:
    return _proofs_by("solomon-exact", "class")


def crew_proofs() -> Iterator[Row]:
    return _proofs_by("crews-exact", "class")


def robust() -> Iterator[Row]:
    return _proofs_by("robust-large", "customers")


def rule_proofs() -> Iterator[Row]:
    yield "Instance", "Customers", "Cost", "Proof"
    for instance, runs in Runs.of("rules-exact").by("instance").items():
        yield instance, runs[0]["customers"], f"{runs.mean('cost'):,.2f}", runs.outcome


def ladder() -> Iterator[Row]:
    runs = Runs.of("ladder")
    methods = sorted(runs.by("method").items(), key=lambda item: item[1].mean("bound_gap"), reverse=True)
    yield "Relaxation", *runs.by("instance")
    for method, own in methods:
        yield (
            method,
            *(f"{float(row['lower_bound']):.2f}{'*' * (row['status'] != 'converged')}" for row in own),
        )
    yield "The optimum", *(f"{each.mean('best_known'):.0f}" for each in runs.by("instance").values())


def projection() -> Iterator[Row]:
    yield "Method", "Proved", "Nodes", "Seconds"
    for method, runs in Runs.of("projection").by("method").items():
        yield method, runs.proved, f"{sum(runs.values('nodes')):.0f}", f"{sum(runs.values('seconds')):.1f}"


def _table(rows: Iterable[Row]) -> str:
    titles, *body = rows
    lines = (f"| {' | '.join(map(str, row))} |\n" for row in body)
    return f"| {' | '.join(map(str, titles))} |\n{'|---' * len(titles)}|\n{''.join(lines)}"


def refreshed(page: Path) -> str:
    def block(found: re.Match[str]) -> str:
        return f"<!-- figures: {found[1]} -->\n\n{_table(globals()[found[1]]())}\n<!-- end -->"

    return re.sub(
        r"<!-- figures: (\w+) -->.*?<!-- end -->", block, page.read_text(encoding="utf-8"), flags=re.S
    )


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(refreshed(path), encoding="utf-8")
