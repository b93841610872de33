"""GeoJSON: a line per route and a point per place."""

from typing import Any

from matheur.errors import InputError
from matheur.files import json_text
from matheur.model.clock_times import clock
from matheur.model.problem import Problem
from matheur.model.result import Result
from matheur.report.itinerary import MOMENTS, Itinerary, Row, Trip
from matheur.report.layout import require_coordinates, route_colours


def require_geographic(problem: Problem) -> None:
    if not problem.geographic:
        raise InputError("GeoJSON needs places given by lat and lon; .svg and .png map any coordinates")
    require_coordinates(problem)


def render(result: Result) -> str:
    problem, itinerary = result.problem, Itinerary(result)
    require_geographic(problem)
    colours = route_colours(itinerary)
    lines = [_line(problem, trip, colour) for trip, colour in zip(itinerary.trips, colours, strict=True)]
    places = [*itinerary.depots, *(row for row in itinerary.rows if row.kind != "depot")]
    points = [_point(problem, row) for row in places]
    return json_text.dump({"type": "FeatureCollection", "features": lines + points})


def _line(problem: Problem, trip: Trip, colour: str) -> dict[str, Any]:
    route = trip.checked
    properties = {
        "kind": "route",
        "route": trip.number,
        "vehicle_type": route.vehicle_type_id,
        "crew": trip.crew,
        "stops": len(trip.stops),
        "load": route.load,
        "distance": route.distance,
        "cost": route.cost,
        "departure": route.start,
        "arrival": route.end,
        "stroke": colour,
    }
    return _feature(problem, "LineString", [[row.x, row.y] for row in trip.rows], properties)


def _point(problem: Problem, row: Row) -> dict[str, Any]:
    properties = {
        key: value for key, value in vars(row).items() if key not in ("x", "y") and value is not None
    }
    return _feature(problem, "Point", [row.x, row.y], properties)


def _feature(
    problem: Problem, shape: str, coordinates: list[Any], properties: dict[str, Any]
) -> dict[str, Any]:
    if problem.clock_times:
        properties = {key: clock(value) if key in MOMENTS else value for key, value in properties.items()}
    return {
        "type": "Feature",
        "geometry": {"type": shape, "coordinates": coordinates},
        "properties": properties,
    }
