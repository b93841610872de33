"""The coordinates of a table's rows, and the slips that show in them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from matheur.errors import InputError
from matheur.formats.tables import cells
from matheur.formats.tables.table import Record, Table

Point = tuple[float, float]
_TOWN = 5  # degrees


def system(table: Table, prefix: str = "") -> str:
    """`degrees`, `plane`, or nothing if the table has no such coordinates."""
    has = {axis for axis in ("x", "y", "lat", "lon", "point") if table.of(prefix + axis)}
    if has & {"x", "y"} and has - {"x", "y"}:
        raise table.error("has both x or y and lat or lon; keep one pair of columns", table.header.number)
    if has and "point" not in has and len(has) < 2:
        raise missing(table)
    return "plane" if "x" in has else "degrees" if has else ""


def missing(table: Table) -> InputError:
    has_addresses = any(column.says("address") for column in table.columns)
    return table.error(
        "needs the columns 'x' and 'y', or 'lat' and 'lon'; with --distances it may have neither"
        + ". Addresses are not looked up" * has_addresses,
        table.header.number,
    )


def take(record: Record, prefix: str = "") -> Point | None:
    """Take a pair of coordinates out of a record, as x and y."""
    values = record.values
    point = values.pop(prefix + "point", None)
    if point and "lon" in record.table.of(prefix + "point")[0].name.lower().partition("lat")[0]:
        point = point[::-1]
    is_plane = prefix + "x" in values or prefix + "y" in values
    keys = [prefix + axis for axis in (("x", "y") if is_plane else ("lon", "lat"))]
    x, y = (values.pop(key, None) for key in keys)
    if x is None and y is None:
        return (point[1], point[0]) if point else None
    if x is None or y is None:
        raise record.error("is empty; a place needs both coordinates", keys[x is not None])
    return x, y


def given(depot: Any, geographic: bool) -> Point:
    """The option `depot`: latitude and longitude, or x and y."""
    try:
        parts = depot.split(";" if ";" in depot else ",") if isinstance(depot, str) else list(depot)
        first, second = (cells.degrees(part.strip() if isinstance(part, str) else part) for part in parts)
    except (TypeError, ValueError):
        raise InputError(
            f"problem options: depot: must be LAT,LON or X,Y, such as 53.77,-1.53, not {depot!r}"
        ) from None
    return (second, first) if geographic else (first, second)


def check_degrees(places: Sequence[Record]) -> None:
    """Refuse a latitude that can only be a longitude."""
    for place in places:
        if 180 >= abs(y := place.values.get("y", 0)) > 90 >= abs(place.values["x"]):
            cause = f"a latitude must be from -90 to 90, not {y:.12g}; it looks swapped with the longitude"
            if not place.row.cells:
                raise InputError(f"problem options: depot: {cause}")
            if len(axes := place.table.of("lat", "depot_lat") + place.table.of("lon", "depot_lon")) == 2:
                cause += f". If all are, give {axes[0].option(axes[1].field)} {axes[1].option(axes[0].field)}"
            raise place.error(cause, axes[0].field if axes else "point")


def check_plane(table: Table, places: Sequence[Record]) -> None:
    """Notice x and y that are a few degrees apart, away from the origin, and given to fractions."""
    points = np.array([(place.values["x"], place.values["y"]) for place in places if "x" in place.values])
    if len(points) < 2 or np.ptp(points, axis=0).max() > _TOWN or not _TOWN < np.abs(points).max() <= 180:
        return
    if np.mean(np.abs(points * 10 - np.round(points * 10)) > 1e-9) >= 0.3:
        x, y = table.of("x")[0], table.of("y")[0]
        table.grid.notice(
            f"{x.name!r} and {y.name!r} look like degrees, but are read as a plane; "
            f"for kilometres give {x.option('lon')} {y.option('lat')}"
        )
