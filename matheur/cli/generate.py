"""`matheur generate`."""

from typing import Annotated

import typer

from matheur.cli import INTERRUPTED, interrupts, streams
from matheur.cli.shared import JsonOutput, Seed

_VARIANTS = (
    "cvrp, windows, crews, fleet, depots, carrier, robust, asymmetric, or all of those. Rules: loads, "
    "pickups, backhauls, shipments, ends, limits, wages, several-windows, soft-windows, skills, release, "
    "reloads, breaks, profiles, closed-arcs, delays, unserved, priorities. day is an ordinary working day, "
    "and everything has every feature. Join several with +."
)


def command(
    variant: Annotated[str, typer.Option(metavar="NAME", help=_VARIANTS)] = "cvrp",
    customers: Annotated[int, typer.Option(metavar="N", help="Number of customers.")] = 50,
    seed: Seed = 1,
    output: JsonOutput = None,
) -> int:
    """Make a random, feasible problem."""
    from matheur.api.generator import generate
    from matheur.formats import check_output, problem_json, write

    if output is not None:
        check_output(output)
    problem = generate(variant, customers, seed)
    if output is None:
        streams.out(problem_json.render(problem).rstrip("\n"))
        return 0
    with interrupts.deferred() as pressed:
        write(problem, output)
    return INTERRUPTED if pressed.is_set() else 0
