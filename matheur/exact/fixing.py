"""Discarding what no better plan can use, by reduced cost: arcs, and at last all but a list of routes."""

import numpy as np
from numpy.typing import NDArray

from matheur.exact.context import Context, Node
from matheur.exact.cuts.rows import ArcRow
from matheur.exact.generation import Proof
from matheur.exact.master import Master
from matheur.exact.pricing.labeler import TooHard
from matheur.model.columns import Columns

_LEAST_WORK = 100_000_000  # that fixing may always take
_MAX_DEGREE = 35  # arcs per customer beyond which enumeration is hopeless


def fix_by_reduced_cost(context: Context, node: Node, master: Master, proof: Proof) -> bool:
    """Say whether the node's routes have just been enumerated."""
    gap = (context.cutoff - proof.bound) * (1 + 1e-9) + 1e-6
    parameters = context.parameters
    is_due = context.has_incumbent and parameters.arc_fixing and gap < node.fix_below
    if node.enumerated is None and not is_due:
        return False
    prices = master.prices(proof.duals).compacted()
    if node.enumerated is not None:
        with context.timing("inspection"):
            node.enumerated = node.enumerated.take(
                context.modes.reduced_costs(prices, node.enumerated, gap) < gap
            )
        master.keep_columns(context.modes.reduced_costs(prices, master.columns, gap) < gap)
        return False

    arcs, networks = sum(map(len, node.networks)), list(node.networks)
    max_work = max(_LEAST_WORK, 15 * context.pricing_work)
    # A failed enumeration is dear, so its allowance grows with the effort that the tree has taken so far.
    room = min(parameters.enumeration, 20_000 + context.effort // 3000) if gap < node.enumerate_below else 0
    listed = [Columns.of([])] if room else None
    for mode, network in enumerate(networks):
        try:
            if len(network):
                with context.timing("arc fixing"):
                    networks[mode] = context.labeler.narrow(
                        mode, network, prices, node.symmetric, gap, max_work
                    )
        except TooHard:
            listed = None
        if len(networks[mode]) > _MAX_DEGREE * context.data.n:
            listed = None
        if listed is not None and len(networks[mode]):
            with context.timing("enumeration"):
                tags = arc_tags(context, node, mode)
                routes = context.labeler.enumerate(mode, networks[mode], prices, gap, tags, room, 1000 * room)
            if routes is None:
                listed, node.enumerate_below = None, 0.8 * gap
            else:
                listed, room = [*listed, routes], room - len(routes)
    node.networks = networks
    node.fix_below = gap * (0.85 if sum(map(len, networks)) < 0.97 * arcs else 0.7)
    if listed is None:
        master.keep_columns(context.modes.reduced_costs(prices, master.columns, gap) < gap)
        return False
    node.enumerated = Columns.joined(listed)
    return True


def drop_dear_modes(context: Context, node: Node) -> None:
    """Those that are too dear, or whose crew is too large or too small, beside the node's other vehicles."""
    modes, fixed = context.modes, context.modes.fixed
    fewest, most = (max(0, count - 1) for count in context.count_bounds(node, np.ones(len(modes))))
    fewest_people, most_people = context.count_bounds(node, modes.crew)
    hopeless = fixed + fewest * fixed.min() >= context.cutoff
    hopeless |= (modes.crew + fewest > most_people) | (modes.crew + most * modes.crew.max() < fewest_people)
    node.has_all_plans &= not hopeless.any()
    node.networks = [
        network.only(np.zeros(len(network), bool)) if drop else network
        for network, drop in zip(node.networks, hopeless, strict=True)
    ]
    node.columns = node.columns.take(~hopeless[modes.of(node.columns)])


def forbid_arcs(node: Node, row: ArcRow) -> None:
    """For a branch that allows no flow; pricing is faster without the arcs."""
    hit = np.outer(row.tails, row.heads)
    hit |= hit.T if row.both_ways else False
    node.networks = [
        network.only(~hit[network.tail, network.head]) if weight > 0 else network
        for network, weight in zip(node.networks, row.weights, strict=True)
    ]


def arc_tags(context: Context, node: Node, mode: int) -> NDArray[np.int64]:
    random, width = np.random.default_rng(0), context.data.n + 1
    tags = np.tile(random.integers(0, 2**60, width), (width, 1))
    for row in node.rows:
        if isinstance(row, ArcRow) and not row.is_cut and row.weights[mode] != 0:
            hit = np.outer(row.tails, row.heads).astype(np.int64)
            tags = (tags + random.integers(0, 2**60) * (hit + hit.T if row.both_ways else hit)) % 2**61
    return tags
