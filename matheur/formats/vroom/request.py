"""The keys of a VROOM request, as its API describes them. Times are seconds and distances metres."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from matheur.model.fields import Amount, Coordinate, Count, Matrix, Whole


def _pair(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) != 2:
        raise ValueError(f"must be a pair of numbers, not {list(values)}")
    return values


def _ordered(window: tuple[float, ...]) -> tuple[float, ...]:
    if window[0] > window[1]:
        raise ValueError(f"is reversed: {window[0]:.12g} is after {window[1]:.12g}")
    return window


Location = Annotated[tuple[Coordinate, ...], AfterValidator(_pair)]
Window = Annotated[tuple[Amount, ...], AfterValidator(_pair), AfterValidator(_ordered)]
Amounts = tuple[Amount, ...]
Skills = tuple[Whole | str, ...]
Priority = Annotated[Count, Field(le=100)]


class Part(BaseModel):
    """VROOM ignores the keys that it does not know, and systems use that to pass their own data along."""

    model_config = ConfigDict(extra="allow", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, data: Any) -> Any:
        return (
            {key: value for key, value in data.items() if value is not None}
            if isinstance(data, dict)
            else data
        )

    def unknown_keys(self, path: str = "") -> Iterator[str]:
        yield from (f"{path}{key}" for key in self.model_extra or ())
        for name, value in vars(self).items():
            parts = (
                value.values()
                if isinstance(value, Mapping)
                else value
                if isinstance(value, tuple)
                else [value]
            )
            for part in parts:
                yield from part.unknown_keys(f"{path}{name}.") if isinstance(part, Part) else ()


class Task(Part):
    id: Whole | str
    description: str = ""
    location: Location | None = None
    location_index: Count | None = None
    setup: Amount = 0.0
    service: Amount = 0.0
    setup_per_type: Mapping[str, Amount] = {}
    service_per_type: Mapping[str, Amount] = {}
    time_windows: tuple[Window, ...] = ()


class Job(Task):
    amount: Amounts = ()  # the former name of `delivery`
    delivery: Amounts = ()
    pickup: Amounts = ()
    skills: Skills = ()
    priority: Priority = 0


class Shipment(Part):
    pickup: Task
    delivery: Task
    amount: Amounts = ()
    skills: Skills = ()
    priority: Priority = 0


class Costs(Part):
    fixed: Amount = 0.0
    per_hour: Amount = 3600.0
    per_task_hour: Amount = 0.0
    per_km: Amount = 0.0


class Break(Part):
    id: Whole | str | None = None
    description: str = ""
    time_windows: tuple[Window, ...] = ()
    service: Amount = 0.0
    max_load: Amounts = ()


class Vehicle(Part):
    id: Whole | str
    description: str = ""
    profile: Annotated[str, AfterValidator(lambda name: name or "car")] = "car"
    type: str = ""
    start: Location | None = None
    start_index: Count | None = None
    end: Location | None = None
    end_index: Count | None = None
    capacity: Amounts = ()
    costs: Costs = Field(default_factory=Costs)
    skills: Skills = ()
    time_window: Window | None = None
    breaks: tuple[Break, ...] = ()
    speed_factor: Annotated[Amount, Field(ge=1e-6, le=5)] = 1.0
    max_tasks: Count | None = None
    max_travel_time: Amount | None = None
    max_distance: Amount | None = None
    steps: tuple[Any, ...] = ()


class Matrices(Part):
    durations: Matrix = None
    distances: Matrix = None
    costs: Matrix = None


class Request(Part):
    vehicles: Annotated[tuple[Vehicle, ...], Field(min_length=1)]
    jobs: tuple[Job, ...] = ()
    shipments: tuple[Shipment, ...] = ()
    matrices: Mapping[str, Matrices] = {}
    matrix: Matrix = None  # the former place of the durations of "car"

    @model_validator(mode="after")
    def _check_tasks(self) -> Self:
        if not {"jobs", "shipments"} & self.model_fields_set:
            raise ValueError("has vehicles, as a VROOM request does, but neither jobs nor shipments")
        return self

    def matrices_of(self, profile: str) -> Matrices:
        former = self.matrix if profile == "car" and not self.matrices else None
        return self.matrices.get(profile) or Matrices(durations=former)
