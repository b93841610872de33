"""Another release of matheur, with its defaults.

MATHEUR_RELEASE_PYTHON names the Python of an environment in which that release is installed.
"""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import matheur


def solve(problem: matheur.Problem, *, seed: int, **limits: float) -> dict[str, Any]:
    if not (python := os.environ.get("MATHEUR_RELEASE_PYTHON")):
        raise matheur.InputError("set MATHEUR_RELEASE_PYTHON to the Python that has the other release")
    matheur.write(problem, "problem.json")
    flags = [
        f"--{key.replace('_', '-')}={limits[key]}" for key in ("time_limit", "iterations") if key in limits
    ]
    command = [
        python,
        "-m",
        "matheur",
        "solve",
        "problem.json",
        f"--seed={seed}",
        "--output=plan.json",
        *flags,
    ]
    run = subprocess.run(command, capture_output=True, text=True)
    if run.returncode not in (0, 1) or not Path("plan.json").exists():
        raise matheur.SolverError(f"the other release failed: {run.stderr.strip()}")
    result = json.loads(Path("plan.json").read_text(encoding="utf-8"))
    return {
        "plan": None if result["cost"] is None else matheur.read_plan("plan.json", problem),
        "seconds": result["seconds"],
        "iterations": result["iterations"],
        "history": [(seconds, cost) for seconds, cost, _ in result["history"] if cost is not None],
    }
