"""The depots, customers, vehicle types and other records that a problem is made of."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from matheur.files import limits
from matheur.model import fields
from matheur.model.rules import CORE_FIELDS
from matheur.model.validation import validated

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass as _RecordType
else:

    class _RecordType(type(BaseModel)):
        # Not `__init__`: pydantic would call that for nested records too, and lose their place in the input.
        def __call__(cls, /, **values):
            return validated(cls, values, cls.__name__)


class Frozen(BaseModel, metaclass=_RecordType):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        """A rule's field shows only where it is used. Stored campaigns know a problem by this text."""
        for name, field in type(self).model_fields.items():
            if field.repr and (name in CORE_FIELDS or getattr(self, name) != field.default):
                yield name, getattr(self, name)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle from an earlier release lacks the later fields."""
        defaults = {name: field.default for name, field in type(self).model_fields.items()}
        super().__setstate__(state | {"__dict__": defaults | state["__dict__"]})

    def replace(self, **changes: Any) -> Self:
        """Make a validated copy with some fields changed.

        Args:
            **changes: New values, by field name.

        Returns:
            The copy.

        Raises:
            InputError: A field is unknown, or its value is invalid.

        Examples:
            >>> matheur.Customer(demand=4).replace(demand=6).demand
            6.0
        """
        return validated(type(self), vars(self) | changes, type(self).__name__)


class Record(Frozen):
    id: fields.Id = None
    earliest: fields.Opening = 0.0
    latest: fields.Limit = None
    notes: fields.Notes = Field(default=fields.FrozenDict(), repr=False)

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        _check_order(self.earliest, self.latest)
        return self


def _check_order(earliest: float, latest: float | None) -> None:
    if latest is not None and latest < earliest:
        raise ValueError(f"the window is reversed: earliest {earliest:.12g} is after latest {latest:.12g}")


class Break(Frozen):
    """A rest on a leg of a route. A route that leaves after it could end, or ends by `latest`, is excused.

    Attributes:
        earliest: Its earliest start.
        latest: Its latest start, or None for no limit.
        duration: How long it lasts.

    Raises:
        InputError: A field is unknown, or its value is invalid.

    Examples:
        >>> matheur.Break(earliest=720, latest=810, duration=30).duration
        30.0
    """

    earliest: fields.Opening = 0.0
    latest: fields.Limit = None
    duration: fields.Amount

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        _check_order(self.earliest, self.latest)
        return self


class Shipment(Frozen):
    """A load that one trip carries from one customer to another.

    Attributes:
        pickup: The id of the customer where it is loaded.
        delivery: The id of the customer where it is unloaded.
        load: What it weighs; under `load_names`, an amount for each name.

    Raises:
        InputError: A field is unknown, or its value is invalid.

    Examples:
        >>> matheur.Shipment(pickup="farm", delivery="shop", load=40).load
        40.0
    """

    pickup: fields.Id
    delivery: fields.Id
    load: fields.Load = 0.0


class Profile(Frozen):
    """The roads of some vehicle types, as matrices over the depots and then the customers.

    Attributes:
        distances: A square matrix whose row is the origin. None or infinity closes an arc.
        durations: Travel times, in the same shape. Without them, they are the distances over the
            problem's `speed`.

    Raises:
        InputError: A field is unknown, or its value is invalid.

    Examples:
        >>> matheur.Profile(distances=[[0, 2], [3, 0]]).distances.shape
        (2, 2)
    """

    distances: fields.GivenMatrix
    durations: fields.Matrix = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profile) and all(
            np.array_equal(value, getattr(other, name)) for name, value in vars(self).items()
        )

    def __hash__(self) -> int:
        return hash(self.distances.shape)


class Depot(Record):
    """A place where routes start and end.

    Attributes:
        id: Text or a whole number, unique among the depots. In a problem it defaults to the position from 0.
        earliest: When the depot opens.
        latest: When it closes, or None if it never does.
        x: The first coordinate, or the longitude. Both may be None if the problem has `distances`.
        y: The second coordinate, or the latitude.
        notes: Texts by title, such as an address, which pass through to the outputs.

    Raises:
        InputError: A field is unknown, or its value is invalid.

    Examples:
        >>> matheur.Depot(id="north", x=0, y=0, latest=480).latest
        480.0
    """

    x: fields.Coordinate | None = None
    y: fields.Coordinate | None = None


class Customer(Record):
    """A place with a demand, which one route serves or a carrier takes over.

    Attributes:
        id: Text or a whole number, unique among the customers. In a problem it defaults to the position
            from 1.
        earliest: The earliest start of service.
        latest: The latest start of service, or None for no limit.
        x: The first coordinate, or the longitude. Both may be None if the problem has `distances`.
        y: The second coordinate, or the latitude.
        demand: The nominal demand. Under `load_names` it is a tuple, as are the deviation and the pickup.
        demand_deviation: How much larger the demand may turn out.
        service: One person's service time, which a crew shares equally; or non-increasing times by crew size.
        carrier_cost: The cost of outsourcing the customer, or None if a route must visit.
        pickup: What is loaded here, and stays on board until the trip ends.
        windows: Several (earliest, latest) pairs, sorted and apart, in place of those two fields.
        late_cost: The cost of each unit of time that service starts after the last window closes, or None
            if it may not.
        skills: What the vehicle must have, all of them.
        release: The earliest departure of the trip that serves it.
        priority: From 1 to 100: what leaving it out weighs, under `allow_unserved`.
        notes: Texts by title, such as an address, which pass through to the outputs.

    Raises:
        InputError: A field is unknown, or its value is invalid.

    Examples:
        >>> matheur.Customer(id="bakery", x=3, y=4, demand=6, earliest=60, latest=120).demand
        6.0
    """

    x: fields.Coordinate | None = None
    y: fields.Coordinate | None = None
    demand: fields.Load = 0.0
    demand_deviation: fields.Load = 0.0
    service: fields.Service = 0.0
    carrier_cost: fields.OptionalCost = None
    pickup: fields.Load = 0.0
    windows: fields.Windows = ()
    late_cost: fields.OptionalCost = None
    skills: fields.Texts = ()
    release: fields.Opening = 0.0
    priority: fields.Priority = 1

    @model_validator(mode="after")
    def _check_windows(self) -> Self:
        if self.windows and (self.earliest or self.latest is not None):
            raise ValueError(
                "has windows, which take the place of earliest and latest; give one or the other"
            )
        return self

    @property
    def _spans(self) -> tuple[tuple[float, float], ...]:
        """Its windows, however they were given. The last may close at infinity."""
        return self.windows or ((self.earliest, fields.limit_of(self.latest)),)

    def service_time(self, crew: int) -> float:
        """Work out how long a crew stays.

        Args:
            crew: The number of people, from 1.

        Returns:
            The service time.

        Examples:
            >>> matheur.Customer(service=30).service_time(2)
            15.0
        """
        if isinstance(self.service, tuple):
            return self.service[min(crew, len(self.service)) - 1]
        return self.service / crew


class VehicleType(Record):
    """Equal vehicles that share a depot and a shift.

    Attributes:
        id: Text or a whole number, unique among the types. In a problem it defaults to the position from 0.
        earliest: When the shift starts.
        latest: When it ends, or None for no limit.
        count: The number of vehicles, or None for no limit.
        capacity: What each vehicle holds, or None for no limit. Under `load_names`, a tuple of those.
        fixed_cost: The cost of each route.
        distance_cost: The cost of a unit of distance.
        max_crew: The most people on a vehicle, from 1 to 100.
        depot: The id of the depot, or None for the first.
        end_depot: The id of the depot where its routes end, or None for `depot`.
        open: Whether a route ends with its last service.
        max_duration: The longest time from a route's departure to its end, or None.
        max_distance: The greatest length of a route, or None.
        max_stops: The most customers on a route, or None.
        duration_cost: The cost of a unit of a route's duration.
        overtime_after: The duration beyond which `overtime_cost` is paid as well, or None.
        overtime_cost: The further cost of a unit of that time.
        skills: What it offers to the customers that need them.
        max_trips: How many times a route may leave the depot, or None for no limit.
        reload_time: The time at the depot between two trips.
        breaks: The `Break`s of each route.
        profile: The name of its roads among the problem's `profiles`, or None for the problem's own.
        speed_factor: What its travel times are divided by.
        notes: Texts by title, such as a driver or a plate, which pass through to the outputs.

    Raises:
        InputError: A field is unknown, or its value is invalid.

    Examples:
        >>> matheur.VehicleType(id="van", count=3, capacity=10, fixed_cost=100).count
        3
    """

    count: fields.CountLimit = None
    capacity: fields.Capacity = None
    fixed_cost: fields.Amount = 0.0
    distance_cost: fields.Amount = 1.0
    max_crew: fields.Crew = 1
    depot: fields.Id = None
    end_depot: fields.Id = None
    open: fields.Switch = False
    max_duration: fields.Limit = None
    max_distance: fields.Limit = None
    max_stops: fields.CountLimit = None
    duration_cost: fields.Amount = 0.0
    overtime_after: fields.Limit = None
    overtime_cost: fields.Amount = 0.0
    skills: fields.Texts = ()
    max_trips: fields.PositiveLimit = 1
    reload_time: fields.Amount = 0.0
    breaks: tuple[Break, ...] = ()
    profile: str | None = None
    speed_factor: fields.Factor = 1.0

    @field_validator("breaks", mode="before")
    @classmethod
    def _check_breaks(cls, breaks: Any) -> Any:
        if isinstance(breaks, list | tuple) and len(breaks) > limits.BREAKS:
            raise ValueError(f"{len(breaks)} breaks are more than the limit of {limits.BREAKS}")
        return () if breaks is None else breaks
