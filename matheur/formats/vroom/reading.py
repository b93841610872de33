"""Makes a problem of a VROOM request, and says where the meanings differ."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import BaseModel

from matheur.files import json_text
from matheur.formats.vroom import READ_AS
from matheur.formats.vroom.network import Floats, Network, in_degrees
from matheur.formats.vroom.request import Request
from matheur.formats.vroom.setups import TaskTimes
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
    times = TaskTimes(request, stops, sites)
    fields = customers_of(request, stops, times.stays[len(bases) :], times.on_arcs[len(bases) :])

    factors = [kind["speed_factor"] if times.on_arcs.any() else 1.0 for kind in kinds]
    keys = list(zip(measures, factors, strict=True))
    names = {key: f"{key[0].profile} {k}" for k, key in enumerate(dict.fromkeys(keys))}
    usual = Counter(keys).most_common(1)[0][0]
    for kind, key in zip(kinds, keys, strict=True):
        kind["profile"] = None if key == usual else names[key]
    roads = {key: _matrices(*key, network, times, bases) for key in names}

    has_points = all(site.point is not None for site in sites)
    points = [dict(zip("xy", site.point or (), strict=False)) if has_points else {} for site in sites]
    fields["customers"] = [a | b for a, b in zip(fields["customers"], points[len(bases) :], strict=True)]
    loads = len(request.vehicles[0].capacity)
    return Problem(
        **fields,
        **roads.pop(usual),
        depots=points[: len(bases)],
        vehicle_types=merged(request.vehicles, kinds),
        profiles={names[key]: matrices for key, matrices in roads.items()},
        load_names=[f"amount {k + 1}" for k in range(loads)] if loads > 1 else [],
        geographic=all(in_degrees(site.point) for site in sites),
        allow_unserved=True,
        assumptions=[
            *network.assumptions,
            *_remarks(request, stops, bases, kinds, measures),
            *times.remarks(),
        ],
    )


def _matrices(
    measure: Measure, factor: float, network: Network, times: TaskTimes, bases: Sequence[Base]
) -> dict[str, Floats]:
    """The setups are multiplied by the speed factor, which will divide them."""
    setups = times.arc_setups()
    distances = measure.matrix(network, setups + times.stays)
    durations = network.seconds(measure.profile) + factor * setups
    for place, base in enumerate(bases):
        if base.anywhere:
            durations[place] = factor * times.on_arcs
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
        f"{READ_AS}: times are seconds, tasks that do not fit are left out, and what the "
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
            f"per_task_hour only for breaks (vehicles {', '.join(waged)})."
        )
    if any(len(vehicle.breaks) > 1 for vehicle in request.vehicles):
        yield "Unlike in VROOM, breaks may come in any order, and those outside a route may overlap."
    if any(base.anywhere for base in bases):
        yield "A vehicle without a start is at its first task at once, though maps draw it from its end."
    unused = ["vehicles.steps"] * any(vehicle.steps for vehicle in request.vehicles)
    if unused := [*unused, *dict.fromkeys(request.unknown_keys())]:
        yield f"These keys of the request are not used: {', '.join(unused)}."
