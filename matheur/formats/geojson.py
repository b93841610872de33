"""GeoJSON: a line per route and a point per place."""

from typing import Any

from matheur.errors import InputError
from matheur.files import json_text
from matheur.model.clock_times import clock
from matheur.model.fields import by_load
from matheur.model.problem import Problem
from matheur.model.result import Result
from matheur.report.columns import MOMENTS, Column, load_keys, stop_columns
from matheur.report.itinerary import Itinerary
from matheur.report.layout import require_coordinates, route_colours
from matheur.report.phrases import moment
from matheur.report.schedule import Row, Schedule


def require_geographic(problem: Problem) -> None:
    if not problem.geographic:
        raise InputError("GeoJSON needs places given by lat and lon; .svg and .png map any coordinates")
    require_coordinates(problem)


def render(result: Result) -> str:
    problem, itinerary = result.problem, Itinerary(result)
    require_geographic(problem)
    columns = [column for column in stop_columns(itinerary) if column.field not in ("x", "y")]
    coloured = zip(itinerary.routes, route_colours(itinerary), strict=True)
    lines = [_line(itinerary, route, colour, columns) for route, colour in coloured]
    places = [*itinerary.depots, *(row for row in itinerary.rows if row.kind not in ("depot", "break"))]
    points = [_feature(problem, "Point", [row.x, row.y], _properties(row, columns)) for row in places]
    return json_text.dump({"type": "FeatureCollection", "features": lines + points})


def _line(itinerary: Itinerary, route: Schedule, colour: str, columns: list[Column]) -> dict[str, Any]:
    checked, problem = route.checked, itinerary.problem
    properties = {
        "kind": "route",
        "route": route.number,
        "vehicle_type": route.kind.id,
        "crew": route.crew,
        "stops": len(route.stops),
        **dict(zip(load_keys(itinerary, "load"), by_load(route.peak()), strict=True)),
        "distance": checked.distance,
        "cost": checked.cost,
        "departure": checked.start,
        "arrival": checked.end,
        "stroke": colour,
    }
    if itinerary.uses("reloads"):
        properties["trips"] = len(checked.trips)
    if itinerary.uses("breaks"):  # they have no place of their own
        taken = (rest for rest in checked.breaks if rest)
        properties["breaks"] = "; ".join(
            f"{moment(problem, r.start)}-{moment(problem, r.end)}" for r in taken
        )
    properties |= _properties(route.rows[0], [column for column in columns if column.field == "vehicle_note"])
    points = [list(point) for point in itinerary.track(route).points]
    # A line needs two positions, which an open route without stops lacks.
    return _feature(problem, "LineString", points * (2 if len(points) == 1 else 1), properties)


def _properties(row: Row, columns: list[Column]) -> dict[str, Any]:
    return {column.key: value for column in columns if (value := column.value(row)) is not None}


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
