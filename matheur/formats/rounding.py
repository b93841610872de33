"""Warns where a rounding rule, which a file may only imply, wipes out the distances."""

import math

import numpy as np

from matheur.model.problem import Problem

_STEPS = {"nearest": 1.0, "dimacs": 0.1}
_ADVICE = "; --rounding exact keeps them."


def with_rounding_warning(problem: Problem) -> Problem:
    """The problem, with an assumption if its places lie about as close as a step of its rounding."""
    # A converted file may carry the warning of another rounding.
    assumptions = [text for text in problem.assumptions if not text.endswith(_ADVICE)]
    if problem.rounding in _STEPS and problem._distances is None and not problem.geographic:
        points = np.array(list(set(problem._points)))
        across = math.hypot(*np.ptp(points, axis=0))
        if 0 < across / math.sqrt(len(points)) < 2 * _STEPS[problem.rounding]:
            assumptions.append(
                f"All places lie within {across:.3g} of each other, so the rounding '{problem.rounding}' "
                f"distorts the distances or makes them 0{_ADVICE}"
            )
    return problem if tuple(assumptions) == problem.assumptions else problem.replace(assumptions=assumptions)
