"""`matheur check`."""

from matheur.cli import streams
from matheur.cli.shared import AsJson, PlanFile, ProblemFile, ProblemOptions, with_problem_options


@with_problem_options
def command(file: ProblemFile, plan: PlanFile, options: ProblemOptions, as_json: AsJson = False) -> int:
    """Cost a plan from scratch and list every rule that it breaks."""
    from matheur.api.checking import check
    from matheur.formats import read, read_plan
    from matheur.model.reasons import unserved_reasons
    from matheur.report.terminal import describe_check

    problem = read(file, **options)
    given = read_plan(plan, problem)
    verdict = check(problem, given)
    # A reason says what would break if the customer were served, which needs a plan that holds.
    reasons = unserved_reasons(problem, given) if verdict.feasible else {}
    if as_json:
        settings = {"rounding": problem.rounding, "load_names": problem.load_names}
        why = [reasons.get(visit) for visit in verdict.unserved]
        streams.out_json({**verdict.to_dict(), "unserved_reasons": why, **settings})
    else:
        streams.out(describe_check(problem, verdict, reasons))
    return 0 if verdict.feasible else 1
