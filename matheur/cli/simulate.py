"""`matheur simulate`."""

from typing import Annotated

import typer

from matheur.cli import streams
from matheur.cli.shared import AsJson, PlanFile, ProblemFile, ProblemOptions, Seed, with_problem_options

Samples = Annotated[int, typer.Option(metavar="N", help="Days to sample.")]


@with_problem_options
def command(
    file: ProblemFile,
    plan: PlanFile,
    options: ProblemOptions,
    samples: Samples = 10_000,
    seed: Seed = 1,
    as_json: AsJson = False,
) -> int:
    """Estimate a plan's risks of overload and lateness when demands and travel times vary."""
    from matheur.api.simulation import simulate
    from matheur.formats import read
    from matheur.report.risks import describe_simulation

    problem = read(file, **options)
    simulation = simulate(problem, plan, samples=samples, seed=seed)
    if as_json:
        streams.out_json(simulation.to_dict())
    else:
        streams.out(describe_simulation(problem, simulation))
    return 0
