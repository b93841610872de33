"""The first stage of a proof under `allow_unserved`: the least priority that must be left out.

The search ranks plans by a price on that priority which outweighs all costs. In an LP it would drown them.
So one tree minimises the priority alone, and the main tree the cost, under a row that limits the priority.
"""

import math

from matheur.engine.run import Run
from matheur.exact.context import Context
from matheur.exact.count_context import CountContext
from matheur.exact.primal import Primal
from matheur.exact.root import seeded_root
from matheur.exact.scaling import low_estimate, typical_cost
from matheur.exact.tree import Tree


class UnservedBound(CountContext):
    def __init__(self, parent: Context) -> None:
        super().__init__(parent, "unserved", parent.unserved)

    def most_improving(self) -> int:
        return int(self.run.best.unserved) - 1

    def publish(self, bound: float) -> None:
        self.run.incumbent.prove_unserved(int(self.proved(bound)))


def prove_least_unserved(primal: Primal) -> bool:
    """Improve the best plan until it is proved that none leaves out less. False if the tree could not."""
    run = primal.run
    if not run.incumbent.serves_most(run.best):
        context = UnservedBound(Context(primal.searcher, typical_cost(run, low_estimate(run))))
        if len(context.modes) == 0:  # there is only one plan
            context.publish(math.inf)
        else:
            Tree(context, primal, seeded_root(context), context.publish).grow(math.inf)
    return run.incumbent.serves_most(run.best)


def explain_unserved(run: Run) -> None:
    if not run.incumbent.serves_most(run.best):
        run.log.say(
            f"The plan leaves out a priority of {run.best.unserved:g}, and it is only proved that none "
            f"leaves out less than {run.incumbent.least_unserved}. One that serves more may cost more."
        )
