"""VROOM's setup, which a task needs unless the vehicle is at its place already."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from matheur.formats.vroom.network import Floats, Site
from matheur.formats.vroom.request import Request
from matheur.formats.vroom.tasks import Stop

_WIDE = 4  # a window of so many setups can spare one


class TaskTimes:
    """By place, depots first: the `stays`, and the part of the setup that is spent `on_arcs` into it.

    A task that has its place to itself always needs its setup, which is then part of its service. At a shared
    place the setup belongs to the arcs from elsewhere. VROOM's window applies to the start of the setup, and
    ours to the end of the arc. To keep both, the setup must lie within the window, or else always be spent.
    """

    def __init__(self, request: Request, stops: Sequence[Stop], sites: Sequence[Site]) -> None:
        keys: dict[Any, int] = {}
        self._places = np.array(
            [keys.setdefault(s.point if s.row is None else s.row, len(keys)) for s in sites]
        )
        depots = len(sites) - len(stops)
        setups, services, self._widths = np.zeros((3, len(sites)))
        for place, stop in enumerate(stops, depots):
            setups[place], services[place] = stop.time("setup", request), stop.time("service", request)
            self._widths[place] = min((b - a for a, b in stop.task.time_windows), default=np.inf)
        self._shared = (np.bincount(self._places)[self._places] > 1) & (setups > 0)
        self.on_arcs = np.where(self._shared & (self._widths >= _WIDE * setups), setups, 0.0)
        self._has_breaks = any(vehicle.breaks for vehicle in request.vehicles)
        self.stays = services + setups - self.on_arcs

    def arc_setups(self) -> Floats:
        return self.on_arcs * (self._places[:, None] != self._places)

    def remarks(self) -> Iterator[str]:
        for chosen, difference in (
            ((self.on_arcs > 0) & (self._widths < np.inf), "must lie within their windows"),
            (self._shared & (self.on_arcs == 0), "is spent even right after another task there"),
            ((self.on_arcs > 0) & self._has_breaks, "may be parted from the service by a break"),
        ):
            if count := chosen.sum():
                yield f"Unlike in VROOM, the setup of {count} of the tasks that share a place {difference}."
