"""The editor, custom operators and callbacks."""

import pytest

import matheur
from matheur import InputError, Plan, PlanEditor, Route
from support.oracles import random_problem


@pytest.mark.parametrize("operator", PlanEditor.OPERATORS)
def test_an_operator_reports_the_evaluators_change(operator):
    changes = []
    for seed in range(40):
        problem = random_problem(seed, 14)
        editor = PlanEditor(problem, seed=seed)
        editor.apply("insertion" if operator != "insertion" else "savings")
        editor.apply("random_removal", 6)
        if not operator.endswith("_insertion"):
            for customer in editor.unrouted:
                if places := editor.places(customer):
                    editor.insert(places[-1 if seed % 2 else len(places) // 2])
        if operator == "insource":
            editor.remove([c for c in range(1, 15) if problem.customers[c - 1].carrier_cost][:3])
        before = matheur.check(problem, editor.plan).cost
        changes.append(editor.apply(operator, 3))
        after = matheur.check(problem, editor.plan)
        assert (editor.cost, changes[-1]) == pytest.approx((after.cost, after.cost - before), abs=1e-6)
        assert editor.feasible == after.feasible
    assert any(changes)


def test_a_place_costs_what_it_says_and_expires():
    problem = matheur.generate("crews+fleet", 20)
    editor = PlanEditor(problem, matheur.solve(problem, iterations=100))
    editor.remove([4, 9])
    assert (editor.unrouted, editor.feasible) == ((4, 9), False)
    before, stale, place = editor.cost, editor.places(9)[0], editor.places(4)[0]
    editor.insert(place)
    assert matheur.check(problem, editor.plan).cost == pytest.approx(before + place.cost)
    visits = (None, *editor.routes[-1 if place.route is None else place.route].visits)
    assert visits[visits.index(4) - 1] == place.after
    with pytest.raises(InputError, match="since the plan last changed"):
        editor.insert(stale)


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda editor: editor.apply("two-opt"), "did you mean 'two_opt'"),
        (lambda editor: editor.remove([0]), "numbered 1 to 8"),
        (lambda editor: editor.remove(3), "expected the customers"),
        (lambda editor: editor.places(1), "remove it first"),
        (lambda editor: PlanEditor(editor.problem, Plan((Route(0, 1, (1, 1)),))), "break no other rule"),
        (
            lambda editor: matheur.solve(editor.problem, removals=[lambda a, b, c: []]),
            "only the method 'lns'",
        ),
        (lambda editor: matheur.solve(editor.problem, method="lns", removals=[len]), "editor, count, rng"),
        (lambda editor: matheur.solve(editor.problem, method="lns", removals=[lambda *_: [99]]), "99 is not"),
    ],
)
def test_misuse_is_explained(misuse, cause):
    editor = PlanEditor(matheur.generate("cvrp", 8), Plan((Route(0, 1, (1, 2)),)))
    with pytest.raises(InputError, match=cause):
        misuse(editor)


def test_custom_operators_run_beside_the_built_in_ones():
    given = []

    def first_route(editor, count, rng):
        return editor.routes[0].visits if editor.routes else []

    def lazy(editor, customers, rng):
        given.append(customers)
        assert set(customers) <= set(editor.unrouted)

    problem = matheur.generate("all", 25)
    result = matheur.solve(problem, method="lns", iterations=150, removals=[first_route], insertions=[lazy])
    calls = {name: counts["calls"] for name, counts in result.statistics.items()}
    assert matheur.check(problem, result).feasible
    assert calls["lazy"] == len(given) == 150 - calls["greedy_insertion"] - calls["regret_insertion"]
    assert min(calls["first_route"], calls["worst_removal"]) > 10
    assert all(given)


def test_new_best_plans_are_reported_and_can_end_the_run():
    problem, plans = matheur.generate("crews", 60), []
    result = matheur.solve(problem, iterations=30_000, on_best=plans.append)
    assert [plan.cost for plan in plans] == sorted({plan.cost for plan in plans}, reverse=True)
    assert plans[-1] == result.plan
    assert matheur.solve(problem, time_limit=600, on_best=lambda plan: True).stop_reason == "callback"
