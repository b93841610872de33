"""The editor, custom operators and callbacks."""

import numpy as np
import pytest

import matheur
from matheur import InputError, Plan, PlanEditor, Route
from matheur.operators.names import NEEDED_RULES
from matheur.search.loop import Loop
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
    assert any(changes) == (operator not in NEEDED_RULES)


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
        (lambda editor: matheur.solve(editor.problem, method="ils", removals=[lambda *_: []]), "not 'ils'"),
        (
            lambda editor: matheur.solve(editor.problem, method="ils", params={"operators.only": []}),
            "needs route",
        ),
        (lambda editor: editor.rollback(), "no checkpoint"),
        (
            lambda editor: matheur.solve(editor.problem, acceptance=matheur.RecordToRecord),
            "candidate, current",
        ),
        (lambda editor: matheur.solve(editor.problem, selection=print), "needs choose"),
        (
            lambda editor: matheur.solve(editor.problem, params={"operators.only": "rvdn"}),
            "did you mean 'rvnd'",
        ),
        (
            lambda editor: matheur.solve(editor.problem, params={"operators.only": "worst_removal"}),
            "any insertion",
        ),
        (lambda editor: matheur.SimulatedAnnealing(0.1, 0.2), "end <= start"),
        (lambda editor: matheur.AdaptiveRoulette(scores=(3, 2, 1)), "four positive"),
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
    assert calls["lazy"] == len(given) == 150 - calls["greedy_insertion"] - calls["regret_insertion"]
    assert min(calls["first_route"], calls["worst_removal"]) > 10
    assert all(given)


def test_new_best_plans_are_reported_and_can_end_the_run():
    problem, plans = matheur.generate("crews", 60), []
    result = matheur.solve(problem, iterations=30_000, on_best=plans.append)
    assert [plan.cost for plan in plans] == sorted({plan.cost for plan in plans}, reverse=True)
    assert plans[-1] == result.plan
    assert matheur.solve(problem, time_limit=600, on_best=lambda plan: True).stop_reason == "callback"


def test_a_copy_is_independent_and_a_checkpoint_outlives_operators():
    editor = PlanEditor(matheur.generate("all", 25))
    editor.apply("insertion")
    plan, cost = editor.plan, editor.cost
    editor.checkpoint()
    other = editor.copy()
    for _ in range(2):
        for operator in ("route_removal", "greedy_insertion", "rvnd", "random_removal"):
            editor.apply(operator)
        assert editor.plan != plan == other.plan
        editor.rollback()
        assert (editor.plan, editor.cost) == (plan, pytest.approx(cost))


def first_stops(editor, count, rng):
    assert editor.feasible
    return [route.visits[0] for route in editor.routes]


def first_fit(editor, customers, rng):
    for customer in customers:
        if places := editor.places(customer):
            editor.insert(places[0])


@pytest.mark.parametrize(("method", "iterations"), [("auto", 8000), ("ils-lns", 200)])
def test_own_operators_take_part_and_repeat(method, iterations):
    problem = matheur.generate("all", 25)
    first, second = (
        matheur.solve(
            problem, method=method, iterations=iterations, removals=[first_stops], insertions=[first_fit]
        )
        for _ in "12"
    )
    assert first.routes == second.routes
    for name in ("first_stops", "first_fit"):
        assert first.statistics[name]["calls"] == second.statistics[name]["calls"] > 2
        assert 0 < first.statistics[name]["share"] < 0.5


@pytest.mark.parametrize("method", ["auto", "lns"])
def test_only_the_chosen_operators_run(method):
    def called(**options):
        result = matheur.solve(matheur.generate("crews", 20), method=method, iterations=300, **options)
        return {name for name, figures in result.statistics.items() if figures["calls"]} - {"recombination"}

    chosen = ["related_removal", "regret_insertion"]
    assert called(params={"operators.only": chosen}) == set(chosen)
    assert called(params={"operators.only": "none"}, removals=[first_stops], insertions=[first_fit]) == {
        "first_stops",
        "first_fit",
    }
    assert "strings_removal" not in called(params={"operators.only": "crossing_removal,greedy_insertion"})
    assert called() > {"rvnd", "crew_reduction"}
    assert not called(params={"operators.without": "rvnd, crew_reduction"}) & {"rvnd", "crew_reduction"}


@pytest.mark.parametrize("method", ["auto", "lns", "ils-lns"])
def test_own_rules_decide(method):
    class Last:
        def __init__(self):
            self.outcomes = set()

        def choose(self, operators, rng):
            return operators[-1]

        def update(self, operator, outcome):
            self.outcomes.add((operator, outcome))

    def never(candidate, current, best, progress, rng):
        seen.append((best <= current, 0 <= progress <= 1))
        return False

    seen, selection, problem = [], Last(), matheur.generate("cvrp", 20)
    result = matheur.solve(problem, method=method, iterations=120, acceptance=never, selection=selection)
    assert set(seen) == {(True, True)}
    assert len(selection.outcomes) == 2
    assert {outcome for _, outcome in selection.outcomes} == {"rejected"}
    assert not result.statistics.get("random_removal", {}).get("calls")


@pytest.mark.parametrize("rule", [matheur.SimulatedAnnealing, matheur.RecordToRecord, matheur.LateAcceptance])
def test_a_supplied_rule_finds_the_optimum(rule):
    problem = matheur.generate("crews+fleet", 9)
    rules = {"acceptance": rule(), "selection": matheur.AdaptiveRoulette()}
    result = matheur.solve(problem, iterations=1500, params={"pool.recombine": False}, **rules)
    assert result.cost == pytest.approx(matheur.solve(problem, method="exact").cost)


def test_the_rules_keep_their_definitions():
    rng = np.random.default_rng(0)
    annealing, record, late = (
        matheur.SimulatedAnnealing(0.1, 0.001),
        matheur.RecordToRecord(0.1),
        matheur.LateAcceptance(2),
    )
    assert np.mean([annealing(101, 100, 100, 0.5, rng) for _ in range(4000)]) == pytest.approx(
        1 / np.e, abs=0.03
    )
    assert [record(cost, 101, 100, 0.5, rng) for cost in (104.9, 105.1)] == [True, False]
    steps = [(90, 100), (95, 90), (96, 95), (50, 95), (99, 50)]
    assert [late(cost, current, 50, 0.1, rng) for cost, current in steps] == [True, True, False, True, False]
    roulette = matheur.AdaptiveRoulette(scores=(3, 2, 2, 1), reaction=1)
    roulette.update("good", "best")
    roulette.update("bad", "rejected")
    assert np.mean([roulette.choose(["bad", "good"], rng) == "good" for _ in range(4000)]) == pytest.approx(
        0.75, abs=0.03
    )


def test_an_iteration_that_leaves_a_customer_out_is_rejected():
    problem = matheur.generate("cvrp", 12)
    searcher = PlanEditor(problem, matheur.solve(problem, iterations=50))._searcher
    loop = Loop(searcher, ("random_removal", "greedy_insertion"), "test")
    loop.operators["greedy_insertion"] = lambda *_: None
    loop.begin()
    assert loop.iterate(["random_removal", "greedy_insertion"], 3, lambda *_: True, 0.0) == "rejected"
    assert searcher.solution.n_missing == 0
