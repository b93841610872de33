"""The peers' models against our own optima. Each is skipped where its peer is not installed."""

import importlib.metadata
from pathlib import Path

import pytest

import matheur
from matheur.studies.jobs import Job
from matheur.studies.peers import run_peer

ADAPTERS = Path(__file__).parents[2] / "experiments/peers"
PEERS = {"pyvrp": ("0.14", {"iterations": 1000}), "VRPSolverEasy": ("0.1.3", {"time_limit": 60})}


def run(peer, problem):
    release, limits = PEERS[peer]
    installed = next(importlib.metadata.distributions(name=peer), None)
    if installed is None or not installed.version.startswith(release):
        pytest.skip(f"needs {peer} {release}")
    return run_peer(Job(problem, {"seed": 1, **limits}), (ADAPTERS / f"{peer.lower()}_peer.py").read_text())


@pytest.mark.parametrize("peer", PEERS)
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
