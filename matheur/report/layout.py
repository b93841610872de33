"""What the maps in plots and in the report share: projection, colours, and where route numbers go."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from matheur.errors import InputError
from matheur.model.problem import Problem
from matheur.model.records import Customer, Depot
from matheur.report.itinerary import Itinerary
from matheur.report.schedule import Row, Schedule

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
        rows = [*itinerary.depots, *(row for row in itinerary.rows if row.kind != "break")]
        middle = (min(row.y or 0.0 for row in rows) + max(row.y or 0.0 for row in rows)) / 2
        self.squeeze = max(math.cos(math.radians(middle)), 0.01) if problem.geographic else 1.0
        self._places = self.points(rows)
        tracks = {route.number: itinerary.track(route) for route in itinerary.routes}
        self._paths = {number: self._projected(track.points) for number, track in tracks.items()}
        self._marks = {number: track.marks for number, track in tracks.items()}
        self.everything = np.vstack([self._places, *self._paths.values()])
        self.extent = float(np.ptp(self.everything, axis=0).max()) or 1.0
        self.crowded = len(tracks) > _MOST_UNCROWDED

    def points(self, rows: Sequence[Row]) -> Points:
        return self._projected([(row.x or 0.0, row.y or 0.0) for row in rows])

    def path(self, route: Schedule) -> Points:
        return self._paths[route.number]

    def strokes(self, route: Schedule, stops: Points | None = None) -> Iterator[tuple[str, Points]]:
        """A route's path in stretches: "out" from a depot, "between" customers, and "back" to a depot.

        `stops` moves its customers to those points.
        """
        path, marked = self.path(route), list(zip(self._marks[route.number], route.places, strict=True))
        if stops is not None:
            path = path.copy()
            path[[mark for mark, row in marked if row.stop]] = stops
        legs = [
            ("out" if not here.stop else "between" if there.stop else "back", first, last)
            for (first, here), (last, there) in pairwise(marked)
        ]
        for style, group in groupby(legs, key=lambda leg: leg[0]):
            stretch = list(group)
            yield style, path[stretch[0][1] : stretch[-1][2] + 1]

    def labels(self, gap: float) -> list[Points]:
        """For each route, unless there are too many, the clearest spot `gap` away from one of its stops."""
        if len(self._paths) > _MOST_NUMBERED:
            return []
        around = gap * np.array([(math.cos(k * math.pi / 4), math.sin(k * math.pi / 4)) for k in range(8)])
        placed: list[Points] = []
        for route in self._itinerary.routes:
            stops = self.points(route.stops or route.places)
            farthest = stops[np.argsort(-np.hypot(*(stops - self.path(route)[0]).T))[:8]]
            spots = (farthest[:, None] + around).reshape(-1, 2)
            room = np.minimum(_clearance(spots, self._places), 0.99 * gap)
            if placed:
                room = np.minimum(room, _clearance(spots, np.array(placed)) / 2)
            placed.append(spots[room.argmax()])
        return placed

    def _projected(self, coordinates: Sequence[tuple[float, float]]) -> Points:
        points = np.array(coordinates, dtype=float).reshape(-1, 2)
        if self._itinerary.problem.geographic:
            # Keeps neighbours together across the date line.
            points[:, 0] = ((points[:, 0] - self._meridian + 180) % 360 - 180 + self._meridian) * self.squeeze
        return points


def route_colours(itinerary: Itinerary) -> list[str]:
    """A colour per route. Once all are in use, each route repeats the one that is farthest from it."""
    count = len(itinerary.routes)
    if count <= len(PALETTE) or not has_coordinates(itinerary.problem):
        return [PALETTE[index % len(PALETTE)] for index in range(count)]
    layout = Layout(itinerary)
    centres = np.array([np.median(layout.points(route.places), axis=0) for route in itinerary.routes])
    nearest = np.full((len(PALETTE), count), np.inf)
    colours = []
    for index, centre in enumerate(centres):
        choice = int(nearest[:, index].argmax())
        nearest[choice] = np.minimum(nearest[choice], np.hypot(*(centres - centre).T))
        colours.append(PALETTE[choice])
    return colours


def _clearance(spots: Points, obstacles: Points) -> Points:
    return np.hypot(spots[:, :1] - obstacles[:, 0], spots[:, 1:] - obstacles[:, 1]).min(axis=1)
