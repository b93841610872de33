"""The exact method's master over q-routes, alone or with every rounded capacity cut."""

import math

import numpy as np

from matheur.exact.context import Context
from matheur.exact.cuts.capacity import capacity_cut
from matheur.exact.cuts.capacity_mip import all_violated_sets
from matheur.exact.generation import generate_columns
from matheur.exact.master import Floats
from matheur.exact.pricing.costs import PricingCosts
from matheur.exact.pricing.labeler import Priced
from matheur.formulations.q_routes import QRoutes
from matheur.model.columns import Columns

_COLUMNS_PER_ROUND = 60


def solve_master(context: Context, q_routes: QRoutes, with_cuts: bool) -> float:
    """Run column generation, with capacity cuts if asked. Publishes each bound and returns the last."""
    run, modes, n = context.run, context.modes, context.data.n
    root = context.root(modes.costed(Columns.of(run.best.tours())))
    master = context.master(root.rows, root.columns)
    master.set_caps(context.margin + np.sort(modes.costs.min(axis=0)[:-1], axis=1)[:, :3].sum(axis=1) / 2)

    def price(pricing: PricingCosts, duals: Floats, threshold: float) -> Priced:
        wanted = max(10, _COLUMNS_PER_ROUND // len(modes))
        with context.timing("q-route pricing"):
            found = [
                q_routes.cheapest(vehicle, pricing.of_mode(mode), threshold, wanted)
                for mode, vehicle in enumerate(modes.vehicle.tolist())
            ]
        columns = Columns.joined(routes for routes, _ in found)
        return Priced(modes.costed(columns), min(0.0, *(least for _, least in found)))

    def publish() -> None:
        context.publish(root.bound)

    purged_at = -math.inf
    try:
        while True:
            run.log.phase = "column generation"
            relaxation = generate_columns(context, root, master, [price], publish).relaxation
            if not with_cuts or root.bound >= context.cutoff:
                return root.bound
            run.log.phase = "separation"
            flow = relaxation.flow(n)
            with context.timing("separation"):
                sets = all_violated_sets(run, flow + flow.T)
            if not sets:
                return root.bound
            if relaxation.objective > purged_at + context.tolerance:  # on a plateau, cuts could cycle
                purged_at = relaxation.objective
                master.drop_slack_cuts(relaxation)
            master.add_rows([capacity_cut(context.data, members, len(modes)) for members in sets])
            run.log.cuts += len(sets)
    finally:
        publish()
