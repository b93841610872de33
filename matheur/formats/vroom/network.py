"""The places of a VROOM request, and each profile's matrices over them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matheur.errors import InputError
from matheur.files import limits
from matheur.formats.osrm.server import Server
from matheur.formats.osrm.table import Table, fetch_table
from matheur.formats.vroom.request import Request
from matheur.model.assumptions import STRAIGHT_LINES
from matheur.model.geography import great_circles

Floats = NDArray[np.float64]

_USUAL_SPEED = 50.0  # km/h


class Site(NamedTuple):
    name: str  # in messages
    point: tuple[float, ...] | None
    row: int | None  # of the request's own matrices


class Network:
    """What the request's matrices lack comes from OSRM if that is asked for, or else from straight lines."""

    def __init__(
        self, request: Request, sites: Sequence[Site], osrm: str | None, speed: float | None
    ) -> None:
        limits.check_places(len(sites), matrix=True)
        self._request, self._sites, self._speed = request, sites, speed
        self._server = None if osrm is None else Server(osrm)
        self.assumptions: list[str] = []
        if speed is not None and all(self.has_durations(each.profile) for each in request.vehicles):
            raise InputError("speed: the request has its own durations; a vehicle's speed_factor scales them")

    def has_durations(self, profile: str) -> bool:
        return self._request.matrices_of(profile).durations is not None

    def steady_speed(self, profile: str) -> float | None:
        """In km/h, where times follow from distances."""
        if self.has_durations(profile):
            return None
        return self._speed or (_USUAL_SPEED if self._server is None else None)

    def seconds(self, profile: str) -> Floats:
        if speed := self.steady_speed(profile):
            hint = "" if self._speed else ", as no --speed is given"
            self._assume(f"Travel times assume a steady {speed:g} km/h{hint}.")
            return self.kilometres(profile) * (3600 / speed)
        # VROOM takes a router's figures as whole numbers, too.
        return self._own(profile, "durations") if self.has_durations(profile) else self._roads.seconds.round()

    def kilometres(self, profile: str) -> Floats:
        if self._request.matrices_of(profile).distances is not None:
            return self._own(profile, "distances") / 1000
        if self._server is not None:
            return self._roads.metres.round() / 1000
        self._assume(STRAIGHT_LINES)
        return great_circles(
            *np.array(self._degrees(f"the profile {profile!r} has no matrix of distances")).T
        )

    def costs(self, profile: str) -> Floats | None:
        return None if self._request.matrices_of(profile).costs is None else self._own(profile, "costs")

    def _own(self, profile: str, key: str) -> Floats:
        matrix, path = getattr(self._request.matrices_of(profile), key), f"matrices.{profile}.{key}"
        rows = []
        for site in self._sites:
            if site.row is None:
                raise InputError(f"{site.name}: needs an index into {path}")
            if site.row >= len(matrix):
                raise InputError(f"{site.name}: has the index {site.row}, but {path} has {len(matrix)} rows")
            rows.append(site.row)
        return matrix[np.ix_(rows, rows)]

    def _degrees(self, why: str) -> list[tuple[float, float]]:
        points = []
        for site in self._sites:
            if site.point is None:
                raise InputError(f"{site.name}: needs coordinates, since {why}")
            if not in_degrees(site.point):
                raise InputError(
                    f"{site.name}: {list(site.point)} is not a longitude and a latitude, in that order"
                )
            points.append((site.point[0], site.point[1]))
        return points

    @cached_property
    def _roads(self) -> Table:
        assert self._server is not None
        points = self._degrees("its roads come from OSRM")
        table = fetch_table(self._server, points, [site.name for site in self._sites])
        profiles = {each.profile for each in self._request.vehicles if not self.has_durations(each.profile)}
        alike = f", alike for the profiles {', '.join(sorted(profiles))}" * (len(profiles) > 1)
        self.assumptions += table.warnings
        self._assume(
            f"What the request has no matrices for is from the OSRM server at {self._server.name}{alike}."
        )
        return table

    def _assume(self, sentence: str) -> None:
        self.assumptions += [sentence] * (sentence not in self.assumptions)


def in_degrees(point: tuple[float, ...] | None) -> bool:
    return point is not None and abs(point[0]) <= 180 and abs(point[1]) <= 90
