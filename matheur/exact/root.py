"""The first node of a tree, seeded from the pool."""

import numpy as np

from matheur.exact.context import Context
from matheur.exact.generation import generate_columns
from matheur.exact.master import Floats
from matheur.exact.node import Node
from matheur.exact.pricers import Inspection
from matheur.model.columns import Columns


def seeded_root(context: Context, *more: Columns) -> Node:
    """The root, with those routes of the pool, and of any `more`, that its LP prefers."""
    run, modes = context.run, context.modes
    pool = Columns.joined([run.pool.columns(), *more])
    pool = modes.costed(pool.take(context.data.count[pool.vehicle] > 0))
    root = context.root(modes.costed(Columns.of(run.best.tours())))
    master = context.master(root.rows, root.columns)
    master.set_caps(context.margin + _detours(context))
    pricer = Inspection(context, pool, complete=False)
    duals = generate_columns(context, root, master, [pricer]).relaxation.duals
    root.columns, root.caps = master.columns, context.margin + np.minimum(duals[: master.n], master.caps)
    return root


def _detours(context: Context) -> Floats:
    """A first guess at the duals: the mean cost of each customer's two cheapest arcs."""
    costs = context.modes.costs.min(axis=0)[:-1, :-1]
    return np.sort(costs, axis=1)[:, :3].sum(axis=1) / 2
