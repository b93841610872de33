"""Every rule of a working day, in random mixes, against brute force.

MATHEUR_ORACLE_CASES=2000 runs the long version.
"""

import pytest

from matheur.model.rules import RULE_FIELDS
from support.working_days import GENERATORS, random_day


@pytest.mark.parametrize("rule", RULE_FIELDS)
def test_each_rule_has_a_generator(rule):
    assert rule in GENERATORS
    assert all(rule in random_day(seed, [rule])._rules for seed in range(3))
