"""The peers' models against our own optima. Each is skipped where its peer is not installed."""

import importlib.metadata
import runpy
import sys
from pathlib import Path

import pytest

import matheur
from matheur.studies.jobs import Job
from matheur.studies.peers import run_peer

ADAPTERS = Path(__file__).parents[2] / "experiments/peers"
PEERS = {
    "pyvrp": ("0.14", {"iterations": 1000}),
    "VRPSolverEasy": ("0.1.3", {"time_limit": 60}),
    "pyvroom": ("1.15", {"time_limit": 60}),
}


def adapter(peer):
    release, _ = PEERS[peer]
    installed = next(importlib.metadata.distributions(name=peer), None)
    if installed is None or not installed.version.startswith(release):
        pytest.skip(f"needs {peer} {release}")
    return ADAPTERS / f"{peer.lower().replace('pyvroom', 'vroom')}_peer.py"


def run(peer, problem):
    return run_peer(Job(problem, {"seed": 1, **PEERS[peer][1]}), adapter(peer).read_text())


def answer_of(peer, problem):
    """In this process, which is quicker."""
    return runpy.run_path(adapter(peer))["solve"](problem, seed=1, **PEERS[peer][1])


@pytest.mark.parametrize("peer", ["pyvrp", "VRPSolverEasy"])
def test_a_peer_reaches_our_optimum_with_every_feature_that_it_takes(peer):
    problem = matheur.generate("windows+crews+fleet+depots+carrier+asymmetric", 7)
    kinds = [kind.replace(count=None) for kind in problem.vehicle_types]
    problem = problem.replace(vehicle_types=kinds, max_deliverymen=None)
    record = run(peer, problem)
    assert record.error is None
    assert record.cost == pytest.approx(matheur.solve(problem, iterations=3000).cost, rel=1e-5)


@pytest.mark.parametrize("peer", PEERS)
def test_service_may_end_after_the_window(peer):
    customers = [{"x": 5, "y": 0, "latest": 5, "service": 10, "demand": 1}, {"x": 6, "y": 0, "demand": 1}]
    assert run(peer, matheur.Problem(depots=[{"x": 0, "y": 0}], customers=customers)).cost == 12


@pytest.mark.parametrize("peer", PEERS)
def test_a_peer_refuses_what_it_cannot_express(peer):
    record = run(peer, matheur.generate("robust", 7))
    assert record.status == "refused"
    assert "budget" in record.error


@pytest.mark.parametrize("peer", PEERS)
def test_a_peer_refuses_a_rule_by_name(peer):
    with pytest.raises(matheur.InputError, match="cannot express soft windows"):
        answer_of(peer, matheur.generate("soft-windows", 20))


@pytest.mark.parametrize(
    ("peer", "variant"),
    [
        (
            "pyvrp",
            "loads+pickups+several-windows+skills+ends+limits+wages+release+profiles+closed-arcs+carrier",
        ),
        ("pyvrp", "shipments+reloads+wages+priorities+asymmetric"),
        ("pyvrp", "backhauls+reloads+ends"),
        ("pyvroom", "loads+pickups+shipments+several-windows+skills+ends+breaks+profiles+priorities"),
    ],
)
def test_a_peers_plan_keeps_the_rules_that_it_takes(peer, variant):
    problem = matheur.generate(variant, 15)
    answer = answer_of(peer, problem)
    verdict = matheur.check(problem, answer["plan"])
    assert verdict.violations == []
    for _, cost in answer.get("history", [])[-1:]:
        assert cost == pytest.approx(verdict.cost, rel=1e-4)


@pytest.mark.parametrize("peer", ["pyvrp", "pyvroom"])
def test_a_peer_serves_the_higher_priority_whatever_it_costs(peer):
    problem = matheur.Problem(
        depots=[{"x": 0, "y": 0}],
        customers=[{"x": 1, "y": 0, "demand": 1}] * 2 + [{"x": 50, "y": 0, "demand": 2, "priority": 3}],
        vehicle_types=[{"count": 1, "capacity": 2, "open": True}],
        allow_unserved=True,
    )
    verdict = matheur.check(problem, answer_of(peer, problem)["plan"])
    assert (verdict.unserved, verdict.cost) == ((1, 2), 50)


def test_a_supplied_program_gets_a_cvrp_file_and_its_plan_is_judged(tmp_path, monkeypatch):
    program = tmp_path / "filo2"
    program.write_text(
        f"#!{sys.executable}\nimport pathlib, sys, matheur\n"
        "customers = range(1, len(matheur.read(sys.argv[1]).customers) + 1)\n"
        "pathlib.Path(sys.argv[3], 'a.sol').write_text(''.join(f'Route #{c}: {c}\\n' for c in customers))\n"
    )
    program.chmod(0o755)
    customers = [{"x": 3, "y": 4, "demand": 2}, {"x": -6, "y": 8.1, "demand": 2}]
    problem = matheur.Problem(
        depots=[{"x": 0, "y": 0}], customers=customers, vehicle_types=[{"capacity": 3}], rounding="nearest"
    )
    solve = runpy.run_path(ADAPTERS / "filo2_peer.py")["solve"]
    monkeypatch.delenv("MATHEUR_FILO2", raising=False)
    with pytest.raises(matheur.InputError, match="set MATHEUR_FILO2"):
        solve(problem, seed=1, iterations=1)
    monkeypatch.setenv("MATHEUR_FILO2", str(program))
    assert matheur.check(problem, solve(problem, seed=1, iterations=1)["plan"]).cost == 30
    for changed, cause in (
        ({"rounding": "exact"}, "rounded to the nearest"),
        ({"fleet_first": True}, "by the route"),
    ):
        with pytest.raises(matheur.InputError, match=cause):
            solve(problem.replace(**changed), seed=1, iterations=1)
