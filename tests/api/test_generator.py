import random
import re
from pathlib import Path

import pytest

from matheur.api.checking import check
from matheur.api.generator import VARIANTS, generate
from matheur.api.generator_plan import simple_routes
from matheur.api.generator_rules import RULES
from matheur.errors import InputError
from matheur.formats import read
from matheur.model.plan import Plan
from matheur.model.rules import RULE_FIELDS

INSTANCES = Path(__file__).parents[2] / "instances"
COMMAND = re.compile(
    r"matheur generate --variant (\S+) --customers (\d+) --seed (\d+) --output instances/(\S+)"
)


def features(problem):
    present = {
        "windows": any(customer.latest is not None for customer in problem.customers),
        "crews": problem.max_deliverymen is not None and problem.vehicle_types[0].max_crew > 1,
        "fleet": len({kind.capacity for kind in problem.vehicle_types}) > 1,
        "depots": len(problem.depots) > 1,
        "carrier": any(customer.carrier_cost for customer in problem.customers),
        "robust": problem.demand_budget > 0 and problem.customers[0].demand_deviation > 0,
        "asymmetric": problem.distances is not None and (problem.distances != problem.distances.T).any(),
    }
    return {name for name in present if present[name]}


@pytest.mark.parametrize("variant", [*VARIANTS, "crews+asymmetric", "windows+fleet+robust"])
def test_a_variant_has_its_features_and_a_feasible_plan(variant):
    expected = set(VARIANTS if variant == "all" else variant.split("+")) - {"cvrp", "all"}
    assert features(generate(variant, 20)) == expected
    for seed, size in enumerate([0, 1, 2, 5, 30, 30, 120, 230]):
        problem = generate(variant, size, seed)
        assert len(problem.customers) == size
        assert check(problem, Plan(simple_routes(problem))).violations == []


RULE_NAMES = {
    "loads": {"several loads"},
    "backhauls": {"backhauls", "pickups"},
    "delays": {"uncertain travel"},
    "unserved": {"allow_unserved"},
    "priorities": {"allow_unserved"},
}


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_is_generated_alone(rule):
    assert set(generate(rule, 20)._rules) == RULE_NAMES.get(rule, {rule.replace("-", " ")})


def test_everything_has_every_rule():
    assert generate("everything", 30)._rules == tuple(RULE_FIELDS)


@pytest.mark.parametrize("seed", range(8))
def test_any_choice_of_rules_has_a_feasible_plan(seed):
    rng = random.Random(seed)
    names = [name for name in (*VARIANTS[:-1], *RULES) if name not in ("unserved", "priorities")]
    for size in (seed % 3, 25):
        problem = generate(rng.sample(names, 12 + seed), size, seed)
        assert check(problem, Plan(simple_routes(problem))).violations == []


def test_only_the_seed_and_the_set_of_features_matter():
    problem = generate("windows+crews", seed=4)
    assert problem == generate(["crews", "windows"], seed=4) == generate("Crews, windows", seed=4)
    assert problem.customers != generate("windows+crews", seed=5).customers


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"variant": "window"}, "did you mean 'windows'"),
        ({"customers": -1}, "customers: must be at least 0"),
        ({"seed": 1.5}, "seed: must be a whole number"),
        ({"variant": "all", "customers": 50_000}, "at most 5000"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(**arguments)


def test_the_examples_are_what_their_commands_make():
    commands = COMMAND.findall((INSTANCES / "README.md").read_text(encoding="utf-8"))
    assert {variant for variant, *_ in commands} >= set(VARIANTS)
    for variant, customers, seed, name in commands:
        assert read(INSTANCES / name) == generate(variant, int(customers), int(seed))
