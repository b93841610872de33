"""FILO2 (Accorsi and Vigo 2024), as the program that the variable MATHEUR_FILO2 names.

It has no time limit. Give it `iterations`, and the other methods `time_of`.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

from matheur import InputError, Problem
from matheur.studies.adapters import plan_in, run_program, supplied, write_cvrp


def solve(problem: Problem, *, seed: int, iterations: int | None = None, **others: Any) -> dict[str, Any]:
    if iterations is None or "cutoff" in others:
        raise InputError("FILO2 needs a number of iterations, and takes no cut-off")
    program = supplied("MATHEUR_FILO2", "the FILO2 program")
    with tempfile.TemporaryDirectory() as folder:
        instance = write_cvrp(problem, "FILO2", Path(folder))
        started = time.perf_counter()
        run_program(
            [program, instance, "--outpath", folder, "--seed", seed, "--coreopt-iterations", iterations]
        )
        seconds = time.perf_counter() - started
        (solution,) = Path(folder).glob("*.sol")
        return {"plan": plan_in(solution.read_text()), "seconds": seconds, "iterations": iterations}
