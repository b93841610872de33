"""The route pool as users hold it, and its file format."""

import reprlib
from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import Any

from matheur.errors import InputError
from matheur.files import json_text
from matheur.files.disk import FilePath, naming, read_text, write_atomically
from matheur.model.columns import Columns
from matheur.model.plan import Route

POOL_FORMAT = "matheur-pool/1"


class RoutePool:
    """Routes for `solve(pool=...)` to start from, the most promising first.

    A pool has a `len` and iterates over its `Route`s. It holds no costs: `solve` costs each route anew, and
    skips those that its problem forbids.

    Args:
        routes: The first routes.

    Raises:
        InputError: A route is empty, visits a customer twice or has a number out of range.

    Examples:
        >>> list(matheur.RoutePool([matheur.Route(0, 1, [2, 1])]))
        [Route(vehicle_type=0, crew=1, visits=(2, 1))]
    """

    def __init__(self, routes: Iterable[Route] = ()) -> None:
        self._columns = Columns.of([])
        self.add(routes)

    def __len__(self) -> int:
        return len(self._columns)

    def __iter__(self) -> Iterator[Route]:
        return (route_of(*route) for route in self._columns.with_reloads())

    def __repr__(self) -> str:
        return f"<RoutePool of {len(self)} routes>"

    def add(self, routes: Iterable[Route]) -> None:
        """Put routes at the front, where a run that keeps fewer will not drop them.

        Args:
            routes: The routes to add.

        Raises:
            InputError: A route is empty, visits a customer twice or has a number out of range.

        Examples:
            >>> pool = matheur.RoutePool()
            >>> pool.add([matheur.Route(0, 1, [2, 1])])
            >>> len(pool)
            1
        """
        if isinstance(routes, Route):
            routes = [routes]
        rows = [_row(route) if isinstance(route, Route) else route for route in routes]
        self._columns = Columns.joined([_parse(rows), self._columns])

    def save(self, path: FilePath) -> None:
        """Write the pool as JSON.

        Args:
            path: The file, which is replaced whole or not at all.

        Raises:
            InputError: The file cannot be written.

        Examples:
            >>> matheur.RoutePool([matheur.Route(0, 1, [2, 1])]).save("pool.json")
        """
        rows = [_row(route) for route in self]
        write_atomically(path, json_text.dump({"format": POOL_FORMAT, "routes": rows}))

    @classmethod
    def load(cls, path: FilePath) -> "RoutePool":
        """Read a pool that `save` or `--save-pool` wrote.

        Args:
            path: The file.

        Returns:
            The pool.

        Raises:
            InputError: The file cannot be read, or is not a pool.

        Examples:
            >>> matheur.RoutePool([matheur.Route(0, 1, [2, 1])]).save("pool.json")
            >>> matheur.RoutePool.load("pool.json")
            <RoutePool of 1 routes>
        """
        text = read_text(path)
        with naming(path):
            rows = json_text.load(text, POOL_FORMAT).get("routes")
            if not isinstance(rows, list):
                raise InputError("routes: must be a list")
            return pool_of(_parse(rows))


def pool_of(columns: Columns) -> RoutePool:
    pool = RoutePool()
    pool._columns = columns
    return pool


def route_of(vehicle: int, crew: int, visits: tuple[int, ...], reloads: tuple[int, ...]) -> Route:
    """From the kernels' form: customers count from 0, and `reloads` are those that follow one."""
    return Route(vehicle, crew, tuple(c + 1 for c in visits), reloads=tuple(map(visits.index, reloads)))


def _row(route: Route) -> list[Any]:
    return [
        route.vehicle_type,
        route.crew,
        list(route.visits),
        *([list(route.reloads)] if route.reloads else []),
    ]


def _parse(rows: list[Any]) -> Columns:
    for index, row in enumerate(rows):
        shaped = isinstance(row, list) and len(row) in (3, 4) and isinstance(row[2], list) and row[2]
        if not (shaped and _whole(row[:1], 0) and _whole([row[1], *row[2]], 1)):
            raise InputError(
                f"routes[{index}]: must be a vehicle type from 0, a crew from 1 and customers from 1, "
                f"not {reprlib.repr(row)}"
            )
        if len(set(row[2])) < len(row[2]):
            raise InputError(f"routes[{index}]: visits a customer twice")
        for cuts in row[3:]:
            if not (isinstance(cuts, list) and (not cuts or (_whole(cuts, 1) and max(cuts) < len(row[2])))):
                raise InputError(
                    f"routes[{index}]: reloads must lie between its visits, and not be {reprlib.repr(cuts)}"
                )
    columns = Columns.of([[*row[:3], [row[2][k] for cuts in row[3:] for k in cuts]] for row in rows])
    columns.visits[:] -= 1
    return columns


def _whole(values: list[Any], least: int) -> bool:
    kinds = set(map(type, values))
    integers = kinds == {int} or (bool not in kinds and all(issubclass(kind, Integral) for kind in kinds))
    return integers and least <= min(values) and max(values) < 2**31
