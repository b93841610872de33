"""The one problem model. A variant is this model with some fields left out."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, create_model

from matheur.errors import InputError
from matheur.files import limits
from matheur.model import consistency, fields
from matheur.model.geography import EARTH_RADIUS, great_circle, great_circles, round_in_place, straight_lines
from matheur.model.records import Customer, Depot, Profile, Record, Shipment, VehicleType
from matheur.model.rules import CORE_FIELDS, rules_used
from matheur.model.validation import validated

TOLERANCE = 1e-6
_MATRICES = ("distances", "durations")


@dataclasses.dataclass(frozen=True, init=False, repr=False, eq=False)
class Problem:
    """An immutable, validated routing problem.

    All fields are keywords, and records may be given as dicts. Places are numbered from 0, depots first.
    A matrix that follows from other fields is built only when it is read.

    Attributes:
        name: The name shown in reports.
        depots: One or more `Depot`s.
        customers: The `Customer`s, which plans number from 1.
        vehicle_types: One or more `VehicleType`s, which plans number from 0. Left out, there is one without
            limits.
        deliveryman_cost: The cost of each person on each route.
        max_deliverymen: The limit on the sum of all crews, or None.
        demand_budget: How many demands of a route may deviate at once (the budget of uncertainty).
        rounding: For distances from coordinates: "exact", "nearest" or "dimacs" (down to a tenth).
        distances: A square matrix over the places, whose row is the origin. Without it, distances come from
            the coordinates. In any matrix, None or infinity closes an arc.
        durations: Travel times, in the same shape. Without them, they are the distances over `speed`.
        fleet_first: Whether plans rank by their number of routes before their cost.
        geographic: Whether x is longitude and y latitude. Distances then default to great-circle kilometres.
        clock_times: Whether times are minutes after midnight, which reports show as 08:30.
        speed: Distance per unit of time, or per hour with `clock_times`. None makes times equal distances.
        load_names: The kinds of load, such as ("kg", "m3"). Capacities and amounts are then tuples.
        load_unit: The unit of a single load, such as "t", which reports show.
        backhauls: Whether on each trip the customers with a `pickup` come last, and never first.
        shipments: The `Shipment`s, each between two customers.
        profiles: `Profile`s by name, for the vehicle types that have roads of their own.
        travel_deviation: The share by which a delayed leg takes longer.
        delay_budget: How many legs of a route may be delayed at once.
        allow_unserved: Whether customers may be left out. Plans then rank first by the priorities left out.
        assumptions: What a reader assumed or left unused, in sentences that the outputs repeat.

    Raises:
        InputError: A field is unknown or invalid. A problem that merely has no feasible plan is valid.

    Examples:
        >>> matheur.Problem(
        ...     name="Monday",
        ...     depots=[{"x": 0, "y": 0}],
        ...     customers=[{"x": 3, "y": 4, "demand": 6}, {"x": -3, "y": 4, "demand": 5}],
        ...     vehicle_types=[{"capacity": 10, "fixed_cost": 100}],
        ... )
        <Problem 'Monday': depots=1, customers=2, vehicle_types=1>
    """

    name: str = ""
    depots: Annotated[tuple[Depot, ...], Field(min_length=1)] = ()
    customers: tuple[Customer, ...] = ()
    vehicle_types: Annotated[tuple[VehicleType, ...], Field(min_length=1)] = ()
    deliveryman_cost: fields.Amount = 0.0
    max_deliverymen: fields.CountLimit = None
    demand_budget: fields.Count = 0
    rounding: fields.Rounding = "exact"
    # With no default on the class, so that `__getattr__` gets to build those that were not given.
    distances: fields.Matrix = dataclasses.field(default_factory=lambda: None)
    durations: fields.Matrix = dataclasses.field(default_factory=lambda: None)
    fleet_first: bool = False
    geographic: bool = False
    clock_times: bool = False
    speed: fields.Speed | None = None
    load_names: fields.Texts = ()
    backhauls: fields.Switch = False
    shipments: tuple[Shipment, ...] = ()
    profiles: Annotated[Mapping[str, Profile], AfterValidator(fields.FrozenDict)] = fields.FrozenDict()
    travel_deviation: Annotated[fields.Amount, Field(le=1e6)] = 0.0
    delay_budget: fields.Count = 0
    allow_unserved: fields.Switch = False
    assumptions: fields.Texts = ()
    load_unit: str = ""

    def __init__(self, /, **values: Any) -> None:
        values.setdefault("vehicle_types", [{}])
        for key, first in (("depots", 0), ("customers", 1), ("vehicle_types", 0)):
            values[key] = _with_ids(values.get(key, ()), first)
        limits.check_places(
            sum(len(records) for key in ("depots", "customers") if isinstance(records := values[key], list))
        )
        self.__setstate__(consistency.with_loads_shaped(vars(validated(_validator(), values))))
        consistency.check(self)
        if self.speed is not None and not self._longest_distance() * self._pace <= fields.LARGEST:
            raise InputError(f"speed: {self.speed:g} is too low for these distances")

    def replace(self, **changes: Any) -> "Problem":
        """Make a validated copy with some fields changed.

        Args:
            **changes: New values, by field name. New `durations` drop the old `speed`, and the reverse.

        Returns:
            The copy.

        Raises:
            InputError: A field is unknown, or its value is invalid.

        Examples:
            >>> matheur.generate("robust", 5).replace(demand_budget=3).demand_budget
            3
        """
        if "durations" in changes:
            changes.setdefault("speed", None)
        elif changes.get("speed") is not None:
            changes["durations"] = None
        copy = Problem(**(self._fields() | changes))
        if [kind.count for kind in copy.vehicle_types] == [kind.count for kind in self.vehicle_types]:
            copy._list_vehicles(self._listed_vehicles)
            vars(copy)["_vehicles_given"] = self._vehicles_given
        return copy

    def depot_of(self, type_index: int) -> int:
        """Find where a vehicle type is based.

        Args:
            type_index: The type's position in `vehicle_types`.

        Returns:
            The depot's position in `depots`, which is also its number as a place.

        Raises:
            IndexError: There is no such type.

        Examples:
            >>> matheur.generate(customers=5).depot_of(0)
            0
        """
        depot = self.vehicle_types[type_index].depot
        return 0 if depot is None else self._depot_places[str(depot)]

    def distance(self, i: int, j: int) -> float:
        """Find the distance between two places, without building a matrix.

        Args:
            i: The origin. Places are numbered from 0, depots first.
            j: The destination.

        Returns:
            The entry of `distances` if they were given, or else the coordinates' distance under `rounding`.

        Raises:
            IndexError: There is no such place.

        Examples:
            >>> matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}]).distance(0, 1)
            5.0
        """
        if self._distances is not None:
            return float(self._distances[i, j])
        (xi, yi), (xj, yj) = self._points[i], self._points[j]
        if self.geographic:
            length = great_circle((xi, yi), (xj, yj))
        else:
            length = math.sqrt((xi - xj) * (xi - xj) + (yi - yj) * (yi - yj))
        if self.rounding == "nearest":
            return float(math.floor(length + 0.5))
        return math.floor(length * 10) / 10 if self.rounding == "dimacs" else length

    def duration(self, i: int, j: int) -> float:
        """Find the travel time between two places, without building a matrix.

        Args:
            i: The origin. Places are numbered from 0, depots first.
            j: The destination.

        Returns:
            The entry of `durations` if they were given, or else the distance over `speed`.

        Raises:
            IndexError: There is no such place.

        Examples:
            >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
            >>> problem.replace(speed=2).duration(0, 1)
            2.5
        """
        return self.distance(i, j) * self._pace if self._durations is None else float(self._durations[i, j])

    def distance_matrix(self) -> NDArray[np.float64]:
        """Find the distances between all places.

        Returns:
            The problem's own read-only matrix, or else a new one on each call.

        Examples:
            >>> matheur.generate(customers=5).distance_matrix().shape
            (6, 6)
        """
        if self._distances is not None:
            return self._distances
        x, y = np.array(self._points).T.copy()
        matrix = great_circles(x, y) if self.geographic else straight_lines(x, y)
        round_in_place(matrix, self.rounding)
        return matrix

    def duration_matrix(self) -> NDArray[np.float64]:
        """Find the travel times between all places.

        Returns:
            The problem's own read-only matrix, or else one from the distances.

        Examples:
            >>> matheur.generate(customers=5).duration_matrix().shape
            (6, 6)
        """
        if self._durations is not None:
            return self._durations
        return self.distance_matrix() if self.speed is None else self.distance_matrix() * self._pace

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return NotImplemented
        ours, theirs = self._fields(), other._fields()
        if any(
            value != theirs[key]
            for key, value in ours.items()
            if key not in (*_MATRICES, "speed", "assumptions", "load_unit")
        ):
            return False
        if all(each[key] is None for each in (ours, theirs) for key in _MATRICES):
            return self.speed == other.speed
        return all(np.array_equal(getattr(self, key), getattr(other, key)) for key in _MATRICES)

    def __hash__(self) -> int:
        return hash((self.name, self.depots, len(self.customers), self.vehicle_types))

    def __repr__(self) -> str:
        return (
            f"<Problem {self.name!r}: depots={len(self.depots)}, customers={len(self.customers)}, "
            f"vehicle_types={len(self.vehicle_types)}>"
        )

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name not in _MATRICES:
                raise AttributeError(f"'Problem' object has no attribute {name!r}")
            matrix = getattr(self, f"_{name}")
            if matrix is None and (self.geographic if name == "distances" else self.speed is not None):
                limits.check_places(len(self._points), matrix=True)
                matrix = self.distance_matrix() if name == "distances" else self.duration_matrix()
                matrix.flags.writeable = False
            vars(self)[name] = matrix
            return matrix

    def __getstate__(self) -> dict[str, Any]:
        return self._fields() | {key: getattr(self, key) for key in ("_listed_vehicles", "_vehicles_given")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("_distances_derived"):  # version 0.1.0 kept the great circles
            state = state | {"distances": None}
        for key, value in state.items():
            if key in _MATRICES and value is not None:
                value.flags.writeable = False
            vars(self)[f"_{key}" if key in _MATRICES else key] = value

    def _fields(self) -> dict[str, Any]:
        """The fields as they were given, without the matrices that follow from other fields."""
        return {name: getattr(self, f"_{name}" if name in _MATRICES else name) for name in _FIELDS}

    def _at_customers(self, chosen: Iterable[int], customers: Iterable[Any]) -> "Problem":
        """A copy with other customers, at the places of the chosen ones, which count from 0.

        A shipment stays if both its ends are chosen.
        """
        kept = list(chosen)
        places = [*range(len(self.depots)), *(len(self.depots) + c for c in kept)]
        given = {"distances": self._distances, "durations": self._durations}
        matrices = {
            key: matrix[np.ix_(places, places)] for key, matrix in given.items() if matrix is not None
        }
        block, ids = np.ix_(places, places), {str(self.customers[c].id) for c in kept}
        profiles = {
            name: {key: matrix[block] for key, matrix in vars(profile).items() if matrix is not None}
            for name, profile in self.profiles.items()
        }
        shipments = [each for each in self.shipments if {str(each.pickup), str(each.delivery)} <= ids]
        return self.replace(customers=customers, profiles=profiles, shipments=shipments, **matrices)

    def _stored_fields(self) -> dict[str, Any]:
        """The fields for a file. Derived matrices come too, for programs that cannot compute them."""
        stored = {
            name: value
            for name, value in self._fields().items()
            if name in CORE_FIELDS or value != _FIELDS[name][1]
        }
        if len(self._points) > limits.STORED_MATRIX_PLACES:
            return stored
        if self.profiles and self.speed is not None:
            stored["profiles"] = {
                name: profile.replace(durations=self._profile_durations(profile))
                for name, profile in self.profiles.items()
            }
        return stored | {key: getattr(self, key) for key in _MATRICES} | {"speed": None}

    def _profile_durations(self, profile: Profile) -> NDArray[np.float64]:
        return profile.distances * self._pace if profile.durations is None else profile.durations

    def _roads(self, profile: str | None) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The distances and the durations of a profile, or for None the problem's own."""
        if profile is None:
            return self.distance_matrix(), self.duration_matrix()
        return self.profiles[profile].distances, self._profile_durations(self.profiles[profile])

    def _can_outsource(self, visit: int) -> bool:
        """The two ends of a shipment can be outsourced only together."""
        ends = self._shipment_at[visit][:2] if visit in self._shipment_at else (visit,)
        return all(self.customers[end - 1].carrier_cost is not None for end in ends)

    def _leg(self, kind: VehicleType, i: int, j: int) -> tuple[float, float]:
        """The distance and the travel time for a vehicle type. One of them is infinite on a closed arc."""
        if kind.profile is None:
            length, durations = self.distance(i, j), self._durations
        else:
            profile = self.profiles[kind.profile]
            length, durations = float(profile.distances[i, j]), profile.durations
        return length, (
            length * self._pace if durations is None else float(durations[i, j])
        ) / kind.speed_factor

    def _end_of(self, type_index: int) -> int:
        """The depot whose closing time ends a type's routes, and where they end unless they are open."""
        depot = self.vehicle_types[type_index].end_depot
        return self.depot_of(type_index) if depot is None else self._depot_places[str(depot)]

    def _matrices(self) -> dict[str, NDArray[np.float64]]:
        """Every matrix that was given, by its path in the problem."""
        matrices = {"distances": self._distances, "durations": self._durations}
        for name, profile in self.profiles.items():
            matrices |= {f"profiles.{name}.{key}": matrix for key, matrix in vars(profile).items()}
        return {path: matrix for path, matrix in matrices.items() if matrix is not None}

    @cached_property
    def _rules(self) -> tuple[str, ...]:
        """The rules of a working day that it uses."""
        return rules_used(self)

    @cached_property
    def _shipment_at(self) -> dict[int, tuple[int, int, Shipment]]:
        """By the number of a customer at either end: the numbers of both ends, and the shipment."""
        number = {
            str(customer.id): k for k, customer in enumerate(self.customers if self.shipments else (), 1)
        }
        found = [(number[str(each.pickup)], number[str(each.delivery)], each) for each in self.shipments]
        return {end: entry for entry in found for end in entry[:2]}

    @cached_property
    def _distances(self) -> NDArray[np.float64] | None:
        """The matrix, if one was given."""
        return None

    @cached_property
    def _durations(self) -> NDArray[np.float64] | None:
        return None

    @cached_property
    def _pace(self) -> float:
        """The time that a unit of distance takes, where no durations are given."""
        return 1.0 if self.speed is None else (60 if self.clock_times else 1) / self.speed

    def _longest_distance(self) -> float:
        """An upper bound on the open arcs of all roads, found without building a matrix."""
        given = (matrix for path, matrix in self._matrices().items() if path.endswith("distances"))
        longest = max(map(largest_open, given), default=0.0)
        if self._distances is not None:
            return longest
        width, height = np.ptp(self._points, axis=0).tolist()
        across = math.radians(width + height) * EARTH_RADIUS if self.geographic else math.hypot(width, height)
        return max(longest, across + 1)

    @cached_property
    def _points(self) -> list[tuple[float, float]]:
        places: tuple[Depot | Customer, ...] = (*self.depots, *self.customers)
        return [(place.x or 0.0, place.y or 0.0) for place in places]

    @cached_property
    def _depot_places(self) -> dict[str, int]:
        return {str(depot.id): place for place, depot in enumerate(self.depots)}

    @cached_property
    def _listed_vehicles(self) -> tuple[int, ...]:
        """Each vehicle's type, if the file listed single vehicles: its .sol files number routes that way."""
        return ()

    @cached_property
    def _vehicles_given(self) -> bool:
        """Whether the option `vehicles` set the counts, which the CVRP's relaxations then take as exact."""
        return False

    def _list_vehicles(self, types: Iterable[int]) -> None:
        vars(self)["_listed_vehicles"] = tuple(types)


_FIELDS: dict[str, Any] = {
    field.name: (field.type, None if field.name in _MATRICES else field.default)
    for field in dataclasses.fields(Problem)
}
# `__init__` takes `**values`, so that a wrong key is an InputError. This shows the fields to `help()`.
Problem.__signature__ = Signature(  # type: ignore[attr-defined]
    [Parameter(name, Parameter.KEYWORD_ONLY, default=value) for name, (_, value) in _FIELDS.items()]
)


@cache
def _validator() -> type[BaseModel]:
    """A pydantic model with the fields of `Problem`."""
    return create_model("Problem", __config__=ConfigDict(extra="forbid"), **_FIELDS)


def largest_open(matrix: NDArray[np.float64]) -> float:
    """The largest entry that is not a closed arc."""
    largest = float(matrix.max())
    return largest if largest < math.inf else float(matrix.max(initial=0, where=np.isfinite(matrix)))


def _with_ids(records: Any, first: int) -> Any:
    """The records with their position as the default id. Whatever is malformed is left for validation."""
    if isinstance(records, str | bytes | Mapping | BaseModel) or not np.iterable(records):
        return None if isinstance(records, BaseModel) else records
    filled = []
    for position, record in enumerate(records, first):
        if isinstance(record, Record):
            filled.append(record if record.id is not None else vars(record) | {"id": position})
        elif isinstance(record, Mapping) and record.get("id") is None:
            filled.append({**record, "id": position})
        else:
            filled.append(record)
    return filled


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem: must be a Problem, such as matheur.read returns, not {type(problem).__name__}"
        )
