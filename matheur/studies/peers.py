"""Runs another solver through its adapter, in a new process, and has our evaluator judge its plan.

An adapter travels as source code, because a worker need not have the file.
"""

import ast
import math
import os
import sys
import tempfile
import types
from typing import Any

from matheur.errors import InputError
from matheur.parallel.child import Abandoned, isolated
from matheur.studies.adapters import NotInstalled
from matheur.studies.jobs import NOT_INSTALLED, Job, Record, failed, first_plan_seconds, plan_facts
from matheur.studies.machine import peak_memory

# A peer is killed this long after its time limit: a share of it, and seconds for starting and modelling.
_GRACE_SHARE, _GRACE_SECONDS = 0.25, 30.0


def check_adapter(source: str) -> None:
    try:
        body = ast.parse(source).body
    except SyntaxError as error:
        raise InputError(f"line {error.lineno}: not valid Python: {error.msg}") from None
    if not any(isinstance(node, ast.FunctionDef) and node.name == "solve" for node in body):
        raise InputError("an adapter must define the function solve")


def run_peer(job: Job, source: str) -> Record:
    limit = job.arguments.get("time_limit", math.inf)
    try:
        with tempfile.TemporaryDirectory() as folder:
            return isolated(limit * (1 + _GRACE_SHARE) + _GRACE_SECONDS, _run, job, source, folder)
    except Abandoned:
        return Record(status="unknown", seconds=limit, stop_reason="killed after its time limit")
    except Exception as error:
        return failed(error)


def _run(job: Job, source: str, folder: str) -> Record:
    os.chdir(folder)  # VRPSolverEasy leaves files where it runs
    adapter = sys.modules["adapter"] = types.ModuleType("adapter")
    try:
        exec(compile(source, "adapter", "exec"), vars(adapter))
        answer: dict[str, Any] = adapter.solve(job.problem, **job.arguments)
    except ModuleNotFoundError as error:
        advice = f"{error.name} is not installed; matheur's extra `peers` has the peers of its own suites"
        return Record(status="failed", error=advice, stop_reason=NOT_INSTALLED)
    except NotInstalled as error:
        return Record(status="refused", error=str(error), stop_reason=NOT_INSTALLED)
    except InputError as refusal:
        return failed(refusal, "refused")
    peak, plan, seconds = peak_memory(), answer["plan"], float(answer["seconds"])
    facts = {} if plan is None else plan_facts(job.problem, plan)
    history = [(float(time), float(cost), None) for time, cost in answer.get("history", ())]
    bound = answer.get("lower_bound")
    if plan is not None:
        history.append((seconds, facts["cost"], None))
        bound = facts["cost"] if answer.get("proved") else bound
    return Record(
        status="unknown" if plan is None else "optimal" if answer.get("proved") else "feasible",
        lower_bound=float(bound) if bound is not None and math.isfinite(bound) else None,
        seconds=seconds,
        first_plan_seconds=first_plan_seconds(history),
        iterations=int(answer["iterations"]) if "iterations" in answer else None,
        peak_mib=peak,
        history=list(history),
        **facts,
    )
