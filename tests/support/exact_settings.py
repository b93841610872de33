"""Settings that each lead the exact method down another path."""

import os

import matheur

CASES = int(os.environ.get("MATHEUR_ORACLE_CASES", 100))
OFF = {"exact.heuristics": False}
BARE = OFF | {"exact.enumeration": 0, "exact.heuristic_share": 0}
SETTINGS = {
    "cooperative": {},
    "primal heuristic only": OFF,
    "hybrid pricing": OFF | {"exact.pricing": "hybrid"},
    "interior duals": BARE | {"exact.stabilisation": "interior"},
    "cuts": BARE | {"exact.ng_size": 2, "exact.memory": "arc"},
    "vertex memory": BARE | {"exact.ng_size": 3, "exact.max_ng_size": 3, "exact.memory": "vertex"},
    "branching": BARE | {"exact.rank1_rows": 0, "exact.capacity_cuts": False, "exact.early_branching": 1},
    "cycles": BARE
    | {"exact.rank1_rows": 0, "exact.capacity_cuts": False, "exact.ng_size": 1, "exact.max_ng_size": 1},
    "inspection": OFF | {"exact.mip_routes": 0, "exact.rank1_rows": 0, "exact.heuristic_share": 0},
}


def exact(problem, **arguments):
    return matheur.solve(problem, method="exact", **arguments)
