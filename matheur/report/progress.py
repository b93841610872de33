"""The live progress of a run: one line that rewrites itself, on a terminal only."""

import os
from contextlib import suppress
from typing import Self, TextIO

from matheur.model.result import Progress
from matheur.report.text import counted, number


class ProgressLine:
    """Shows progress on `stream` if that is a terminal, and wipes it at the end of a `with` block."""

    def __init__(self, stream: TextIO | None) -> None:
        self._terminal = stream if stream is not None and stream.isatty() else None
        self._length = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    @property
    def visible(self) -> bool:
        return self._terminal is not None

    def show(self, progress: Progress) -> None:
        # A line that wrapped could not be rewritten; the margin is for the terminal's echo of Ctrl-C.
        parts, room = _parts(progress), self._columns() - 3
        while parts and len("  ".join(parts)) > room:
            parts.pop()
        line = "  ".join(parts)
        self._write("\r" + line.ljust(min(self._length, room)))
        self._length = len(line)

    def clear(self) -> None:
        if self._length:
            self._write("\r" + " " * min(self._length + 2, self._columns() - 1) + "\r")
            self._length = 0

    def _columns(self) -> int:
        with suppress(OSError):
            if self._terminal is not None:
                return os.get_terminal_size(self._terminal.fileno()).columns or 80
        return 80

    def _write(self, text: str) -> None:
        # A terminal that has gone must not end the run.
        with suppress(OSError):
            if self._terminal is not None:
                self._terminal.write(text)
                self._terminal.flush()


def _parts(progress: Progress) -> list[str]:
    """The parts of the progress line, the most important first."""
    cost, bound = progress.cost, progress.lower_bound
    parts = [f"{progress.seconds:.1f} s", progress.phase]
    parts.append("no plan yet" if cost is None else f"cost {number(cost)}")
    if bound is not None:
        parts.append(f"bound {number(bound)}")
        if cost:
            parts.append(f"gap {max(0.0, 1 - bound / cost):.2%}")
    crews = progress.deliverymen if progress.deliverymen > progress.vehicles else 0
    counts = (
        (progress.nodes, "node", ""),
        (progress.columns, "column", ""),
        (progress.cuts, "cut", ""),
        (progress.vehicles, "vehicle", ""),
        (crews, "deliveryman", "deliverymen"),
        (progress.iterations, "iteration", ""),
        (progress.pool_size, "pooled route", ""),
    )
    return parts + [counted(*count) for count in counts if count[0]]
