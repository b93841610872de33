"""The depots, customers and vehicle types that a problem is made of."""

from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict, model_validator

from matheur.model import fields
from matheur.model.validation import validated

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass as _RecordType
else:

    class _RecordType(type(BaseModel)):
        # Not `__init__`: pydantic would call that for nested records too, and lose their place in the input.
        def __call__(cls, /, **values):
            return validated(cls, values, cls.__name__)


class Record(BaseModel, metaclass=_RecordType):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    id: fields.Id = None
    earliest: fields.Opening = 0.0
    latest: fields.Limit = None

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if self.latest is not None and self.latest < self.earliest:
            raise ValueError(
                f"the window is reversed: earliest {self.earliest:.12g} is after latest {self.latest:.12g}"
            )
        return self

    def replace(self, **changes: Any) -> Self:
        """Make a validated copy with some fields changed.

        Args:
            **changes: New values, by field name.

        Returns:
            The copy.

        Raises:
            InputError: A field is unknown, or its value is invalid.

        Example:
            >>> matheur.Customer(demand=4).replace(demand=6).demand
            6.0
        """
        return validated(type(self), vars(self) | changes, type(self).__name__)


class Depot(Record):
    """A place where routes start and end.

    Attributes:
        id: Text or a whole number, unique among the depots. In a problem it defaults to the position from 0.
        earliest: When the depot opens.
        latest: When it closes, or None if it never does.
        x: The first coordinate, or the longitude. Both may be None if the problem has `distances`.
        y: The second coordinate, or the latitude.

    Raises:
        InputError: A field is unknown, or its value is invalid.

    Example:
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
        demand: The nominal demand.
        demand_deviation: How much larger the demand may turn out.
        service: One person's service time, which a crew shares equally; or non-increasing times by crew size.
        carrier_cost: The cost of outsourcing the customer, or None if a route must visit.

    Raises:
        InputError: A field is unknown, or its value is invalid.

    Example:
        >>> matheur.Customer(id="bakery", x=3, y=4, demand=6, earliest=60, latest=120).demand
        6.0
    """

    x: fields.Coordinate | None = None
    y: fields.Coordinate | None = None
    demand: fields.Amount = 0.0
    demand_deviation: fields.Amount = 0.0
    service: fields.Service = 0.0
    carrier_cost: fields.OptionalCost = None

    def service_time(self, crew: int) -> float:
        """Work out how long a crew stays.

        Args:
            crew: The number of people, from 1.

        Returns:
            The service time.

        Example:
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
        capacity: What each vehicle holds, or None for no limit.
        fixed_cost: The cost of each route.
        distance_cost: The cost of a unit of distance.
        max_crew: The most people on a vehicle, from 1 to 100.
        depot: The id of the depot, or None for the first.

    Raises:
        InputError: A field is unknown, or its value is invalid.

    Example:
        >>> matheur.VehicleType(id="van", count=3, capacity=10, fixed_cost=100).count
        3
    """

    count: fields.CountLimit = None
    capacity: fields.Limit = None
    fixed_cost: fields.Amount = 0.0
    distance_cost: fields.Amount = 1.0
    max_crew: fields.Crew = 1
    depot: fields.Id = None
