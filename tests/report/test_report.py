"""The summary and the progress line."""

import io

import pytest

from matheur.api.checking import check
from matheur.model.plan import Plan, Route
from matheur.model.problem import Problem
from matheur.model.result import Progress, Result
from matheur.report.progress import ProgressLine
from matheur.report.terminal import describe_result
from matheur.report.text import number


class Terminal(io.StringIO):
    def isatty(self):
        return True


def summary(ids, routes, outsourced=(), name="", **fields):
    problem = Problem(
        name=name,
        depots=[{"x": 0, "y": 0}],
        customers=[{"id": key, "x": 1, "y": 0, "carrier_cost": 7} for key in ids],
        vehicle_types=[{"fixed_cost": 100, "max_crew": 2}],
        deliveryman_cost=10,
    )
    plan = Plan([Route(0, 2, visits) for visits in routes], outsourced)
    fields |= {"cost": check(problem, plan).cost, "routes": plan.routes, "outsourced": plan.outsourced}
    return describe_result(Result(problem=problem, status="feasible", lower_bound=0, seconds=1, **fields))


def test_the_summary_has_the_facts_and_the_users_ids():
    text = summary(["corner shop", "inn", "farm"], [(2, 1)], (3,), solver="highs", stop_reason="idle limit")
    lines = {" ".join(line.split()) for line in text.splitlines()}
    assert lines >= {
        "Status feasible",
        "Cost 129 (vehicles 100 + crews 20 + distance 2 + carrier 7)",
        "Vehicles 1",
        "Deliverymen 2",
        "Lower bound 0 (gap 100.00%)",
        "Rounding exact",
        "Solver highs",
        "Stopped idle limit, after 1.0 s",
        "1 2 0 2.00 inn, corner shop",
        "Carrier: farm",
    }


def test_the_users_text_is_shown_and_never_obeyed():
    odd = "[/red]:x:\x1b[2J\n\x9b\u202eé"
    text = summary([odd], [(1,)], name=odd, messages=(odd,))
    assert text.count(r"[/red]:x:\x1b[2J\n\x9b\u202eé") == 3
    assert all(line.isprintable() for line in text.split("\n"))


def test_a_big_plan_is_shortened():
    text = summary(range(1, 201), [range(1, 101), *([k] for k in range(101, 201))])
    assert "19 20 (75 more) 96 97" in text
    assert "61 more routes" in text
    assert "--output" in text


@pytest.mark.parametrize(("value", "text"), [(0, "0"), (100, "100"), (23.67201, "23.672"), (2e-6, "2e-06")])
def test_numbers(value, text):
    assert number(value) == text


def test_progress_fits_one_line_of_a_terminal_and_is_wiped():
    progress = Progress(1.5, "search", 10**9, 200, 150, vehicles=19, deliverymen=45, pool_size=10**5)
    terminal, file = Terminal(), io.StringIO()
    for stream in (terminal, file):
        with ProgressLine(stream) as line:
            line.show(progress)
    _, shown, wiped, _ = terminal.getvalue().split("\r")
    assert shown.startswith("1.5 s  search  cost 200  bound 150  gap 25.00%  19 vehicles")
    assert wiped.isspace()
    assert len(shown) <= len(wiped) < 80
    assert file.getvalue() == ""
