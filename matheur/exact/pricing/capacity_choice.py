"""Whether a mode is priced with its capacity or without.

Under windows the capacity is often nearly slack, and then comparing loads multiplies the labels for nothing.
Where it is tight, paths without it grow far too long. So the way that took less work is chosen.
"""

import math
from dataclasses import dataclass, field

_WORTH_A_TRY = 3_000_000  # the work of a pricing from which the other way may pay


@dataclass
class CapacityChoice:
    """Chooses, for one mode, whether pricing relaxes the capacity, from the work that each way took."""

    ignores: bool = False
    works: dict[bool, float] = field(default_factory=dict)  # of the last exact pricing, by `ignores`

    @property
    def work_limit(self) -> float:
        """The work after which a pricing without the capacity is given up."""
        return 2 * self.works.get(False, math.inf)

    def give_up(self, work: int) -> None:
        self.works[True], self.ignores = 100 * work, False

    def record(self, work: int) -> None:
        other = not self.ignores
        self.works[self.ignores] = work
        if other in self.works:
            self.works[other] *= 0.95  # so that it gets another try
        if work > max(_WORTH_A_TRY, self.works.get(other, 0)):
            self.ignores = other
