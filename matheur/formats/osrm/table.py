"""The matrices of a list of points, from OSRM's table service."""

import logging
import math
import time
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matheur.errors import InputError
from matheur.files import limits
from matheur.formats.osrm.server import Point, Refusal, Server
from matheur.model.geography import great_circle
from matheur.report.text import counted

Floats = NDArray[np.float64]

_SIDE = 100  # osrm-routed admits the square of its --max-table-size in entries, and this is the default
_FAR = 250  # metres from a road
_MOST_NAMED = 10
_QUIET_SECONDS = 2.0
_SNAPPED = " from the nearest road"


class Table(NamedTuple):
    """A pair of places without a route is infinite in both matrices."""

    metres: Floats
    seconds: Floats
    warnings: list[str]


def is_warning(sentence: str) -> bool:
    """Whether it is one of a table's."""
    return _SNAPPED in sentence


def fetch_table(server: Server, points: Sequence[Point], names: Sequence[str]) -> Table:
    """Points that share an address are asked for once. `names` are for the messages."""
    limits.check_places(len(points), matrix=True)
    addresses: dict[Point, int] = {}
    places = [addresses.setdefault((round(x, 6), round(y, 6)), len(addresses)) for x, y in points]
    owners: list[list[str]] = [[] for _ in addresses]
    for place, name in zip(places, names, strict=True):
        owners[place].append(name)
    labels = [first + f" (and {len(others)} more there)" * bool(others) for first, *others in owners]
    fetch = _Fetch(server, list(addresses), labels)
    fetch.run()
    block, warnings = np.ix_(places, places), fetch.warnings()
    for warning in warnings:  # now, since `convert` prints no summary and a search may be long
        logging.getLogger("matheur").warning("%s", warning)
    return Table(fetch.metres[block], fetch.seconds[block], warnings)


class _Fetch:
    def __init__(self, server: Server, points: list[Point], names: list[str]) -> None:
        self._server, self._points, self._names = server, points, names
        self.metres, self.seconds = np.full((2, len(points), len(points)), math.nan)
        self._snaps = np.zeros(len(points))

    def run(self) -> None:
        log, side = logging.getLogger("matheur"), min(_SIDE, len(self._points))
        log.info("Asking %s for the roads between %s", self._server.name, counted(len(self._points), "place"))
        while True:
            try:
                return self._fill(side)
            except Refusal as refusal:
                if refusal.code != "TooBig" or side == 1:
                    raise
                side = (side + 1) // 2

    def _fill(self, side: int) -> None:
        blocks = np.array_split(np.arange(len(self._points)), math.ceil(len(self._points) / side))
        reported = time.monotonic()
        for done, (sources, destinations) in enumerate(product(blocks, blocks), 1):
            if np.isnan(self.seconds[np.ix_(sources, destinations)]).any():
                self._ask(sources.tolist(), destinations.tolist())
            if time.monotonic() - reported > _QUIET_SECONDS:
                logging.getLogger("matheur").info("  %d of %d requests", done, len(blocks) ** 2)
                reported = time.monotonic()
        for matrix in (self.metres, self.seconds):
            np.fill_diagonal(matrix, 0.0)

    def _ask(self, sources: list[int], destinations: list[int]) -> None:
        # A request needs two coordinates at least.
        asked = sources if sources == destinations and len(sources) > 1 else sources + destinations
        indices = {"sources": range(len(sources)), "destinations": range(len(asked))[-len(destinations) :]}
        options = {key: ";".join(map(str, each)) for key, each in indices.items()}
        points = [self._points[place] for place in asked]
        try:
            answer = self._server.ask("table", points, annotations="distance,duration", **options)
        except Refusal as refusal:
            raise self._explained(refusal, asked) from None
        with self._server.reading("table of distances and durations"):
            both = np.array([answer["distances"], answer["durations"]], float)  # null becomes NaN
            if both.shape != (2, len(sources), len(destinations)) or (np.abs(both) > 1e12).any():
                raise ValueError
            for source, waypoint in zip(sources, answer["sources"], strict=True):
                snap = 1000 * great_circle(self._points[source], waypoint["location"])
                self._snaps[source] = max(self._snaps[source], snap)
        # Between two points of one street, rounding can leave a small negative figure.
        both = np.where(np.isnan(both).any(axis=0), math.inf, np.maximum(both, 0.0))
        block = np.ix_(sources, destinations)
        self.metres[block], self.seconds[block] = both

    def _explained(self, refusal: Refusal, asked: list[int]) -> InputError:
        """A server with a limit on snapping names the coordinate by its position in the request."""
        position = str(refusal).rstrip(")").rpartition("coordinate ")[2]
        if refusal.code != "NoSegment" or not position.isdecimal() or int(position) >= len(asked):
            return refusal
        place = asked[int(position)]
        hint = self._swap_hint(place)
        return InputError(
            f"the OSRM server at {self._server.name} has no road near {self._names[place]}{hint}"
        )

    def warnings(self) -> list[str]:
        far = sorted(np.flatnonzero(self._snaps > _FAR).tolist(), key=lambda place: -self._snaps[place])
        sentences = [
            f"{self._names[place][0].upper()}{self._names[place][1:]} lies {_length(self._snaps[place])}"
            f"{_SNAPPED} that the server can use, and is served there{self._swap_hint(place)}."
            for place in far[:_MOST_NAMED]
        ]
        if len(far) > _MOST_NAMED:
            more = counted(len(far) - _MOST_NAMED, "more address lies", "more addresses lie")
            sentences.append(f"{more} over {_FAR} m{_SNAPPED}.")
        if len(far) == len(self._points) > 1:
            sentences.insert(0, f"Every place lies far{_SNAPPED}: does the server's map cover this region?")
        return sentences

    def _swap_hint(self, place: int) -> str:
        """It fits if the mirror image lies by a road."""
        x, y = self._points[place]
        if abs(x) > 90 or great_circle((x, y), (y, x)) < 1:
            return ""
        try:
            answer = self._server.ask("nearest", [(y, x)])
            with self._server.reading("nearest road"):
                fits = 1000 * great_circle((y, x), answer["waypoints"][0]["location"]) <= 4 * _FAR
        except InputError:  # a hint is not worth the matrices
            return ""
        return "; its latitude and longitude look swapped" * fits


def _length(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 1000 else f"{metres / 1000:,.1f} km"
