"""One search's account of its components, which becomes part of a result's statistics."""

from collections.abc import Iterable

from matheur.engine.log import Log
from matheur.operators.names import COMPILED
from matheur.operators.state.tally import Tally

WORK_PER_SECOND = 1e8  # roughly, for what only the clock can measure
_REPORTED = ("calls", "accepted", "improved", "gain", "work")


class Ledger:
    """The compiled loop writes to `tally` itself. Python calls `book`."""

    def __init__(self, own_operators: Iterable[str]) -> None:
        self.index = {name: i for i, name in enumerate((*COMPILED, "recombination", *own_operators))}
        self.tally = Tally(len(self.index))
        self.listed: set[str] = set()  # reported even without a call

    def book(self, name: str, **amounts: float) -> None:
        for column, amount in amounts.items():
            getattr(self.tally, column)[self.index[name]] += amount

    def report(self, log: Log) -> None:
        """Move the figures to the run's statistics."""
        for name, i in self.index.items():
            figures = {column: float(getattr(self.tally, column)[i]) for column in _REPORTED}
            idle = not figures["calls"] or (name == "rvnd" and not figures["work"])  # with no neighbourhoods
            if name in self.listed or not idle:
                log.count(name, **{key: x if key == "gain" else round(x) for key, x in figures.items()})
        for column in _REPORTED:
            getattr(self.tally, column)[:] = 0
