"""AILS-II (Máximo, Cordeau and Nascimento 2024), from the jar or class folder that MATHEUR_AILS names.

It takes no seed, and checks its limit in whole seconds. It prints no plan, so a launcher asks it for one,
which needs a JDK.
"""

import tempfile
from pathlib import Path
from typing import Any

from matheur import InputError, Problem
from matheur.studies.adapters import plan_in, run_program, supplied, write_cvrp

LONGEST = 2**15 - 1  # it keeps distances in 16 bits
LAUNCHER = """
public class Launcher {
    public static void main(String[] arguments) {
        var options = new SearchMethod.InputParameters();
        options.readingInput(arguments);
        var instance = new Data.Instance(options);
        long started = System.nanoTime();
        var search = new SearchMethod.AILSII(instance, options);
        search.setPrint(false);
        search.search();
        double seconds = (System.nanoTime() - started) / 1e9;
        System.out.println(search.getBestSolution() + "\\n" + search.getIterator() + " " + seconds);
    }
}
"""


def solve(problem: Problem, *, seed: int, time_limit: float | None = None, **others: Any) -> dict[str, Any]:
    if time_limit is None or others:
        raise InputError("AILS-II needs a time limit, counts no iterations and takes no cut-off")
    classes = supplied("MATHEUR_AILS", "the jar or the class folder of AILS-II")
    with tempfile.TemporaryDirectory() as folder:
        instance, launcher = write_cvrp(problem, "AILS-II", Path(folder)), Path(folder, "Launcher.java")
        if problem._longest_distance() > LONGEST:
            raise InputError(f"AILS-II cannot express distances above {LONGEST}")
        launcher.write_text(LAUNCHER)
        # It stops at the first whole second above its limit.
        limit = ["-stoppingCriterion", "Time", "-limit", max(round(time_limit) - 0.5, 0.5)]
        java = ["java", "-XX:+UseSerialGC", "-cp", classes, launcher]
        printed = run_program([*java, "-file", instance, "-rounded", "true", *limit])
    iterations, seconds = printed.split()[-2:]
    return {"plan": plan_in(printed), "seconds": float(seconds), "iterations": int(iterations)}
