"""What a run has to tell besides its plan: messages, faults, counters and statistics."""

import logging
import threading


class Log:
    def __init__(self) -> None:
        self.phase = "construction"
        self.iterations = self.nodes = self.columns = self.cuts = 0
        self.messages: list[str] = []
        self.faults: list[str] = []  # defects of our own that this run has come upon
        self.statistics: dict[str, dict[str, float]] = {}
        self.solvers_used: set[str] = set()
        self._lock = threading.Lock()

    @property
    def solver_names(self) -> str | None:
        return "+".join(sorted(self.solvers_used)) or None

    def say(self, message: str) -> None:
        if message not in self.messages:
            self.messages.append(message)
            logging.getLogger("matheur").debug(message)

    def fault(self, message: str) -> None:
        """Record that two parts of the solver contradict each other. The run then proves nothing."""
        self.faults.append(message)
        self.say(f"Internal fault: {message} Nothing is proved. Please report this, with the problem.")

    def count(self, component: str, **amounts: float) -> None:
        """Add to the statistics of a component."""
        with self._lock:
            totals = self.statistics.setdefault(component, {})
            for key, amount in amounts.items():
                totals[key] = totals.get(key, 0) + amount

    def statistics_with_shares(self) -> dict[str, dict[str, float]]:
        """Each component that has `work` also gets its `share` of all of it."""
        total = sum(figures.get("work", 0) for figures in self.statistics.values())
        return {
            name: figures | {"share": figures["work"] / (total or 1)} if "work" in figures else figures
            for name, figures in self.statistics.items()
        }

    def add_iterations(self, count: int) -> None:
        with self._lock:
            self.iterations += count
