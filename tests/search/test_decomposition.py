"""Annealing a plan in parts: regions of the best plan, and loans from a shared one."""

import math

import numpy as np
import pytest

import matheur
from matheur.engine import shared_plan
from matheur.engine.clock import Clock, Limits
from matheur.engine.cooling import Cooling, spare_beside
from matheur.engine.parameters import parse_parameters
from matheur.engine.run import Run
from matheur.engine.searcher import Searcher
from matheur.engine.tours import to_plan
from matheur.operators.state.snapshot import Snapshot
from matheur.search import long_annealing
from matheur.search.auto import Search
from matheur.search.decomposition import Decomposition

SMALL_REGIONS = {"auto.region_size": 25, "auto.region_length": 40}


def searches(problem, count):
    """Searches of one run that has its first plan."""
    run = Run.of(problem, parse_parameters(SMALL_REGIONS), Clock(Limits()), "highs")
    found = [Search(Searcher(run, np.random.SeedSequence(seed))) for seed in range(count)]
    for search in found:
        search.construct()
        search.spend(search.searcher.budget().part(1, 200))
    return found


def checked(run):
    verdict = matheur.check(run.problem, to_plan(run.problem, run.best.tours()))
    assert verdict.violations == []
    assert verdict.cost == pytest.approx(run.incumbent.plain_cost(run.best))
    return verdict.cost


@pytest.mark.parametrize("variant", ["cvrp", "all", "carrier", "windows+crews", "day", "shipments+reloads"])
def test_regions_that_two_searches_anneal_at_once_make_valid_and_better_plans(variant):
    first, second = searches(matheur.generate(variant, 90), 2)
    run, before = first.run, checked(first.run)
    workers = [(Decomposition(each.annealing), each.searcher) for each in (first, second)]
    for _ in range(6):
        parts = [decomposition.next_part() for decomposition, _ in workers]
        for (decomposition, searcher), part in zip(workers, parts, strict=True):
            draft = decomposition.anneal(part, searcher.budget())
            own = {*part.outsourced, *(c for tour in part.draft.tours for c in tour.visits)}
            assert draft is None or {c for tour in draft.tours for c in tour.visits} <= own
            decomposition.hand_in(part, draft)
            checked(run)
    assert checked(run) < before


def test_a_region_that_has_changed_meanwhile_is_dropped():
    (search,) = searches(matheur.generate("cvrp", 90), 1)
    decomposition, draft = Decomposition(search.annealing), None
    while draft is None:
        part = decomposition.next_part()
        draft = decomposition.anneal(part, search.searcher.budget())
    assert decomposition._substituted(part.draft.tours, draft.tours) is not None
    decomposition.hand_in(part, draft)
    assert search.run.best.cost < part.plan_cost
    assert decomposition._substituted(part.draft.tours, draft.tours) is None


@pytest.mark.parametrize("variant", ["cvrp", "fleet+depots+windows+crews", "loads+skills"])
@pytest.mark.parametrize("span", [0.5, 0.7])
def test_loans_keep_every_customer_once_and_the_fleet_within_its_limits(variant, span, monkeypatch):
    monkeypatch.setattr(shared_plan, "_LEAST_CUSTOMERS", 10)
    monkeypatch.setattr(shared_plan, "_LEAST_ROUTES", 2)
    found = searches(matheur.generate(variant, 150), 2)
    run, annealing, shared = found[0].run, found[0].annealing, found[0].run.shared_plan
    before, shared.searches = checked(run), 2
    annealing.start_from(run.best)
    shared.open(annealing.draft(), Cooling.tolerant(0.3, 0.03, 0.3, span), 0, 1e6, 1e5)
    workers = [(Decomposition(each.annealing), each.searcher) for each in found]
    for _ in range(20):
        parts = [decomposition.next_part() for decomposition, _ in workers]
        for (decomposition, searcher), part in zip(workers, parts, strict=True):
            if part is not None:
                decomposition.hand_in(part, decomposition.anneal(part, searcher.budget().part(1, 1000)))
            spare, people = spare_beside(run.data, shared.tours())
            assert min(*spare, people) >= 0
            assert sorted(c for tour in shared.tours() for c in tour.visits) == list(range(150))
        run.clock.started -= 1e6 / 20.5
    assert checked(run) < before


def test_a_search_is_whole_again_after_a_part():
    (search,) = searches(matheur.generate("all", 90), 1)
    decomposition, searcher, run = Decomposition(search.annealing), search.searcher, search.run
    decomposition.anneal(decomposition.next_part(), searcher.budget())
    searcher.start_from(run.best)
    assert searcher.solution.cost == pytest.approx(run.best.cost)
    assert searcher.solution.spare.tolist() == spare_beside(run.data, run.best.tours())[0].tolist()
    searcher.start_from(Snapshot(90))
    assert searcher.solution.n_missing == np.count_nonzero(run.data.carrier_cost == math.inf)


def test_re_annealing_repeats_under_an_iteration_limit(monkeypatch):
    monkeypatch.setattr(long_annealing, "_SHORTEST", 10)
    turns, take_turn = [], Decomposition.take_turn
    monkeypatch.setattr(Decomposition, "take_turn", lambda *given: turns.append(take_turn(*given)))
    problem = matheur.generate("cvrp", 150)
    first, second = (matheur.solve(problem, iterations=20_000, params=SMALL_REGIONS) for _ in "12")
    assert len(turns) >= 10
    assert (first.routes, first.iterations) == (second.routes, 20_000)


def test_threads_share_a_large_plan(monkeypatch):
    lenders, borrow = set(), shared_plan.SharedPlan.borrow
    monkeypatch.setattr(shared_plan.SharedPlan, "borrow", lambda plan: lenders.add(plan) or borrow(plan))
    problem = matheur.generate("cvrp", 900)
    result = matheur.solve(problem, time_limit=60, threads=2, on_progress=lambda _: bool(lenders))
    assert len(lenders) == 1
    assert matheur.check(problem, result.plan).feasible


def test_a_tolerance_that_would_last_to_the_end_is_refused():
    with pytest.raises(matheur.InputError, match="tolerance_span"):
        parse_parameters({"auto.tolerance_span": 1})
