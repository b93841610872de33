"""Every rule of a working day, in random mixes, against brute force.

MATHEUR_ORACLE_CASES=2000 runs the long version.
"""

import functools
import os
import warnings

import pytest

import matheur
from matheur.model.rules import RULE_FIELDS
from support.day_oracle import rank_of
from support.exact_settings import OFF, SETTINGS
from support.working_days import GENERATORS, optimum_of, random_day

CASES = int(os.environ.get("MATHEUR_ORACLE_CASES", 11))
# Each leads the proof down another path, and leaves it to find the optimum itself.
UNAIDED = [each | {"exact.heuristic_share": 0} for each in SETTINGS.values() if each.items() >= OFF.items()]


@functools.lru_cache(1)
def case(seed):
    problem = random_day(seed)
    return problem, optimum_of(problem)


def assert_finds(problem, result, optimum):
    assert rank_of(problem, result) == (optimum and pytest.approx(optimum, rel=1e-7, abs=1e-9))


def assert_proves(problem, result, optimum):
    assert (result.status, result.stop_reason) == ("infeasible" if optimum is None else "optimal", "proved")
    assert_finds(problem, result, optimum)
    if optimum is not None:
        assert all(
            bound <= optimum[2] * (1 + 1e-9) + 1e-9 for _, _, bound in result.history if bound is not None
        )


@pytest.mark.parametrize("rule", RULE_FIELDS)
def test_each_rule_has_a_generator(rule):
    assert rule in GENERATORS
    assert all(rule in random_day(seed, [rule])._rules for seed in range(3))


@pytest.mark.parametrize("way", ["auto", "exact", "unaided"])
@pytest.mark.parametrize("seed", sorted({*range(CASES), 82}))  # 82 is feasible only in pairs
def test_a_random_day_against_brute_force(seed, way):
    problem, optimum = case(seed)
    if way == "auto":
        result = matheur.solve(problem, iterations=2000)
        if seed == 82:  # it is always in the quick share, which may not depend on the clock
            result = matheur.solve(problem, iterations=20_000)
        elif rank_of(problem, result) != (optimum and pytest.approx(optimum, rel=1e-7, abs=1e-9)):
            warnings.warn(f"day {seed} takes more than a few iterations", stacklevel=1)
            result = matheur.solve(problem)
        assert_finds(problem, result, optimum)
    else:
        params = UNAIDED[seed % len(UNAIDED)] if way == "unaided" else {}
        result = matheur.solve(problem, method="exact", iterations=100, params=params)
        assert_proves(problem, result, optimum)
