"""A node of the tree."""

import math
from dataclasses import dataclass, replace

from matheur.exact.cuts.rows import ArcRow, Row
from matheur.exact.master import Floats
from matheur.exact.pricing.network import Network
from matheur.model.columns import Columns


@dataclass
class Node:
    """A subproblem. `bound` holds for its plans below the cutoff; fixing may have removed the others."""

    rows: list[Row]
    columns: Columns
    networks: list[Network]
    symmetric: bool  # whether every route has a reverse of the same reduced cost
    caps: Floats | None = None  # upper bounds on the customers' duals
    enumerated: Columns | None = None
    bound: float = 0.0
    depth: int = 0
    is_new: bool = True
    has_all_plans: bool = False  # true of a root until something is fixed
    fix_below: float = math.inf  # the gap at which arc fixing is worth another try
    enumerate_below: float = math.inf  # likewise for enumeration

    def child(self, row: ArcRow) -> "Node":
        symmetric = self.symmetric and row.both_ways
        return replace(self, rows=[*self.rows, row], depth=self.depth + 1, is_new=True, symmetric=symmetric)
