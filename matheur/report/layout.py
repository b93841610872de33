"""What the maps in plots and in the report share: projection, colours, and where route numbers go."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from matheur.errors import InputError
from matheur.model.problem import Problem
from matheur.model.records import Customer, Depot
from matheur.report.itinerary import Itinerary, Row

Points = NDArray[np.float64]

# Each is dark enough to carry a white number.
PALETTE = (
    "#2563c9", "#d9600b", "#1c8a4e", "#c92f48", "#7c4dc4", "#0b8a9c",
    "#96602f", "#cf4699", "#6f8010", "#27386e", "#b08400", "#7d1f52",
)  # fmt: skip
# With more routes, legs to and from the depot would hide the rest.
_MOST_UNCROWDED = 15
_MOST_NUMBERED = 150


def has_coordinates(problem: Problem) -> bool:
    return _first_unplaced(problem) is None


def require_coordinates(problem: Problem) -> None:
    if (place := _first_unplaced(problem)) is not None:
        kind = "depot" if isinstance(place, Depot) else "customer"
        raise InputError(f"a map needs coordinates, and {kind} {place.id!r} has none")


def _first_unplaced(problem: Problem) -> Customer | Depot | None:
    places: tuple[Customer | Depot, ...] = (*problem.depots, *problem.customers)
    return next((place for place in places if place.x is None), None)


class Layout:
    """Places on a plane with equal units both ways: the problem's own, or degrees of latitude."""

    def __init__(self, itinerary: Itinerary) -> None:
        problem = itinerary.problem
        require_coordinates(problem)
        self._itinerary = itinerary
        self._meridian = problem.depots[0].x or 0.0
        rows = [*itinerary.depots, *itinerary.rows]
        middle = (min(row.y or 0.0 for row in rows) + max(row.y or 0.0 for row in rows)) / 2
        self.squeeze = max(math.cos(math.radians(middle)), 0.01) if problem.geographic else 1.0
        self.everything = self.points(rows)
        self.extent = float(np.ptp(self.everything, axis=0).max()) or 1.0
        self.paths = [self.points(trip.rows) for trip in itinerary.trips]
        self.crowded = len(self.paths) > _MOST_UNCROWDED

    def points(self, rows: Sequence[Row]) -> Points:
        points = np.array([(row.x, row.y) for row in rows], dtype=float).reshape(-1, 2)
        if self._itinerary.problem.geographic:
            # Keeps neighbours together across the date line.
            points[:, 0] = ((points[:, 0] - self._meridian + 180) % 360 - 180 + self._meridian) * self.squeeze
        return points

    def labels(self, gap: float) -> list[Points]:
        """For each route, unless there are too many, the clearest spot `gap` away from one of its stops."""
        if len(self.paths) > _MOST_NUMBERED:
            return []
        around = gap * np.array([(math.cos(k * math.pi / 4), math.sin(k * math.pi / 4)) for k in range(8)])
        placed: list[Points] = []
        for path in self.paths:
            stops = path[1:-1] if len(path) > 2 else path
            farthest = stops[np.argsort(-np.hypot(*(stops - path[0]).T))[:8]]
            spots = (farthest[:, None] + around).reshape(-1, 2)
            room = np.minimum(_clearance(spots, self.everything), 0.99 * gap)
            if placed:
                room = np.minimum(room, _clearance(spots, np.array(placed)) / 2)
            placed.append(spots[room.argmax()])
        return placed


def route_colours(itinerary: Itinerary) -> list[str]:
    """A colour per route. Once all are in use, each route repeats the one that is farthest from it."""
    count = len(itinerary.trips)
    if count <= len(PALETTE) or not has_coordinates(itinerary.problem):
        return [PALETTE[index % len(PALETTE)] for index in range(count)]
    centres = np.array([np.median(path, axis=0) for path in Layout(itinerary).paths])
    nearest = np.full((len(PALETTE), count), np.inf)
    colours = []
    for index, centre in enumerate(centres):
        choice = int(nearest[:, index].argmax())
        nearest[choice] = np.minimum(nearest[choice], np.hypot(*(centres - centre).T))
        colours.append(PALETTE[choice])
    return colours


def _clearance(spots: Points, obstacles: Points) -> Points:
    return np.hypot(spots[:, :1] - obstacles[:, 0], spots[:, 1:] - obstacles[:, 1]).min(axis=1)
