"""The streets that a plan's routes follow, from OSRM's route service."""

import logging
from dataclasses import replace
from itertools import pairwise

import numpy as np

from matheur.errors import InputError
from matheur.formats.osrm.roads import located
from matheur.formats.osrm.server import Point, Refusal, Server
from matheur.model.plan import Route
from matheur.model.problem import Problem
from matheur.model.result import Result

_LEGS = 100  # of a request


def with_paths(result: Result, url: str) -> Result:
    """No failure of the server may cost the plan."""
    paths: list[tuple[Point, ...]] = [()] * len(result.routes)
    failure: InputError | None = None
    try:
        server, points = Server(url), located(result.problem)[0]
        logging.getLogger("matheur").info("Asking %s for the streets of the routes", server.name)
        for k, route in enumerate(result.routes):
            try:
                paths[k] = _path(server, [points[place] for place in _places(result.problem, route)])
            except Refusal as refusal:  # of this route only
                failure = refusal
    except InputError as error:
        failure = error
    straight = f"The maps show {paths.count(())} of {len(paths)} routes in straight lines: {failure}"
    messages = (*result.messages, f"{straight.rstrip('.')}.") if failure else result.messages
    return replace(result, paths=tuple(paths), messages=messages)


def _places(problem: Problem, route: Route) -> list[int]:
    home = problem.depot_of(route.vehicle_type)
    places = [home]
    for position, visit in enumerate(route.visits):
        places += [home] * (position in route.reloads) + [len(problem.depots) + visit - 1]
    is_open = problem.vehicle_types[route.vehicle_type].open
    return places if is_open else [*places, problem._end_of(route.vehicle_type)]


def _path(server: Server, stops: list[Point]) -> tuple[Point, ...]:
    """It passes through each stop's own coordinates, by which the maps find the stops on it."""
    stops = stops[:1] + [stop for previous, stop in pairwise(stops) if stop != previous]
    path = stops[:1]
    for first in range(0, len(stops) - 1, _LEGS):
        part = stops[first : first + _LEGS + 1]
        for streets, stop in zip(_legs(server, part), part[1:], strict=True):
            path += [*streets, stop]
    return (path[0], *(point for previous, point in pairwise(path) if point != previous))


def _legs(server: Server, stops: list[Point]) -> list[list[Point]]:
    # Only the steps tell where a leg ends. A vehicle may turn at a stop, as the matrices assume.
    options = {"steps": "true", "overview": "false", "geometries": "geojson", "continue_straight": "false"}
    try:
        answer = server.ask("route", stops, **options)
    except Refusal as refusal:
        if refusal.code != "TooBig" or len(stops) == 2:
            raise
        return _legs(server, stops[: len(stops) // 2 + 1]) + _legs(server, stops[len(stops) // 2 :])
    with server.reading("route"):
        legs = [
            [(float(x), float(y)) for step in leg["steps"] for x, y in step["geometry"]["coordinates"]]
            for leg in answer["routes"][0]["legs"]
        ]
        if len(legs) != len(stops) - 1 or not all((np.abs(leg) <= 180).all() for leg in legs):
            raise ValueError
    return legs
