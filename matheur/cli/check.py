"""`matheur check`."""

from matheur.cli import streams
from matheur.cli.shared import AsJson, PlanFile, ProblemFile, ProblemOptions, with_problem_options


@with_problem_options
def command(file: ProblemFile, plan: PlanFile, options: ProblemOptions, as_json: AsJson = False) -> int:
    """Cost a plan from scratch and list every rule that it breaks."""
    from matheur.api.checking import check
    from matheur.formats import read
    from matheur.report.terminal import describe_check

    problem = read(file, **options)
    verdict = check(problem, plan)
    if as_json:
        streams.out_json(
            {**verdict.to_dict(), "rounding": problem.rounding, "load_names": problem.load_names}
        )
    else:
        streams.out(describe_check(problem, verdict))
    return 0 if verdict.feasible else 1
