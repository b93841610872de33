"""Makes a problem of a VROOM request, and says where the meanings differ."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel

from matheur.files import json_text
from matheur.formats.vroom.network import Floats, Network, Site, in_degrees
from matheur.formats.vroom.request import Request
from matheur.formats.vroom.tariffs import UNITS, Measure, tariff
from matheur.formats.vroom.tasks import Stop, customers_of, has_priorities, stops_of
from matheur.formats.vroom.vehicles import Base, bases_of, merged, type_fields
from matheur.model.fields import Speed
from matheur.model.problem import Problem
from matheur.model.validation import validated
from matheur.model.wording import listed


class _Options(BaseModel):
    speed: Speed | None


def read_request(text: str, *, osrm: str | None = None, speed: float | None = None) -> Problem:
    """`osrm`, and `speed` in km/h, give the travel for which the request has no matrices."""
    request = validated(Request, json_text.load(text, None))
    stops, depots = stops_of(request), bases_of(request)
    bases, sites = list(depots), [*depots.values(), *(stop.site for stop in stops)]
    network = Network(request, sites, osrm, validated(_Options, {"speed": speed}, "problem options").speed)
    # Whatever is refused, is refused before a server is asked.
    measures, prices = zip(*(tariff(vehicle, network) for vehicle in request.vehicles), strict=True)
    kinds = [
        type_fields(each, request, bases) | own for each, own in zip(request.vehicles, prices, strict=True)
    ]
    times = _TaskTimes(request, stops, sites)
    fields = customers_of(request, stops, times.stays[len(bases) :].tolist())

    names = {measure: f"{measure.profile} {k}" for k, measure in enumerate(dict.fromkeys(measures))}
    usual = Counter(measures).most_common(1)[0][0]
    for kind, measure in zip(kinds, measures, strict=True):
        kind["profile"] = None if measure == usual else names[measure]
    roads = {measure: _matrices(measure, network, times, bases) for measure in names}

    has_points = all(site.point is not None for site in sites)
    points = [dict(zip("xy", site.point or (), strict=False)) if has_points else {} for site in sites]
    fields["customers"] = [a | b for a, b in zip(fields["customers"], points[len(bases) :], strict=True)]
    loads = len(request.vehicles[0].capacity)
    return Problem(
        **fields,
        **roads.pop(usual),
        depots=points[: len(bases)],
        vehicle_types=merged(request.vehicles, kinds),
        profiles={names[measure]: matrices for measure, matrices in roads.items()},
        load_names=[f"amount {k + 1}" for k in range(loads)] if loads > 1 else [],
        geographic=all(in_degrees(site.point) for site in sites),
        allow_unserved=True,
        assumptions=[*network.assumptions, *_remarks(request, stops, bases, kinds, measures), *times.remarks],
    )


class _TaskTimes:
    """A setup is not repeated at one place, so where tasks share a place it belongs to the arcs into it.

    A window applies to the start of the setup, though. There, the setup stays with the service.
    """

    def __init__(self, request: Request, stops: Sequence[Stop], sites: Sequence[Site]) -> None:
        keys: dict[Any, int] = {}
        self._places = np.array(
            [keys.setdefault(s.point if s.row is None else s.row, len(keys)) for s in sites]
        )
        depots = [0.0] * (len(sites) - len(stops))
        setups, services = (
            np.array(depots + [s.time(key, request) for s in stops]) for key in ("setup", "service")
        )
        shared = (np.bincount(self._places)[self._places] > 1) & (setups > 0)
        # A vehicle's speed would scale a setup on an arc.
        scaled = any(vehicle.speed_factor != 1 for vehicle in request.vehicles)
        fixed = scaled | np.array(depots + [len(stop.task.time_windows) for stop in stops], bool)
        self.on_arcs = np.where(shared & ~fixed, setups, 0.0)
        self.stays = services + setups - self.on_arcs
        self.remarks = []
        if repeated := np.count_nonzero(shared & fixed):
            self.remarks.append(
                f"Unlike in VROOM, the setup of {repeated} tasks that share a place is spent even right "
                "after another task there."
            )

    def setups(self) -> Floats:
        """For each arc."""
        return self.on_arcs * (self._places[:, None] != self._places)


def _matrices(
    measure: Measure, network: Network, times: _TaskTimes, bases: Sequence[Base]
) -> dict[str, Floats]:
    setups = times.setups()
    distances = measure.matrix(network, setups + times.stays)
    durations = network.seconds(measure.profile) + setups
    for place, base in enumerate(bases):
        if base.anywhere:
            durations[place] = times.on_arcs
            distances[place] = measure.rates[2] * (times.on_arcs + times.stays)
    return {"distances": distances, "durations": durations}


def _remarks(
    request: Request,
    stops: Sequence[Stop],
    bases: Sequence[Base],
    kinds: Sequence[dict[str, Any]],
    measures: Sequence[Measure],
) -> Iterator[str]:
    units = listed(dict.fromkeys(UNITS[measure.unit] for measure in measures))
    yield (
        "Read as a VROOM request: times are seconds, tasks that do not fit are left out, and what the "
        f"outputs call distance is {units}{', by vehicle' * (' and ' in units)}."
    )
    if has_priorities(stops):
        yield (
            "VROOM ranks plans by the priorities served, and then by the number of tasks. Here each task "
            "weighs 1, plus up to 99 in proportion to its priority."
        )
    if waged := [
        repr(v.id) for v, kind in zip(request.vehicles, kinds, strict=True) if "duration_cost" in kind
    ]:
        yield (
            f"To keep max_distance, per_hour is paid for the whole route, service and waiting included, and "
            f"per_task_hour is not paid (vehicles {', '.join(waged)})."
        )
    if any(len(vehicle.breaks) > 1 for vehicle in request.vehicles):
        yield "Unlike in VROOM, breaks may come in any order, and those outside a route may overlap."
    if any(base.anywhere for base in bases):
        yield "A vehicle without a start is at its first task at once, though maps draw it from its end."
    unused = ["vehicles.steps"] * any(vehicle.steps for vehicle in request.vehicles)
    if unused := [*unused, *dict.fromkeys(request.unknown_keys())]:
        yield f"These keys of the request are not used: {', '.join(unused)}."
