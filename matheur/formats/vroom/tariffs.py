"""What a VROOM vehicle pays for and is limited by, in terms of our one matrix of distances.

VROOM prices the hours of driving, the kilometres and the hours of service apart. Here a route pays for its
distance, or for its whole duration. So "distance" measures whatever keeps the vehicle's costs and limits.
"""

from typing import Any, NamedTuple

import numpy as np

from matheur.errors import InputError
from matheur.formats.vroom.network import Floats, Network
from matheur.formats.vroom.request import Vehicle

UNITS = {"km": "kilometres", "seconds": "seconds of driving", "cost": "units of cost"}


class Measure(NamedTuple):
    """The vehicles that have the same one share their matrices."""

    profile: str
    unit: str
    rates: tuple[float, float, float] = (
        0.0,
        0.0,
        0.0,
    )  # of a cost: per second driven, km, and second of a task

    def matrix(self, network: Network, task_seconds: Floats) -> Floats:
        """`task_seconds` has, for each arc, the setup and the service at its head."""
        if self.unit != "cost":
            return (network.kilometres if self.unit == "km" else network.seconds)(self.profile)
        per_second, per_km, per_task_second = self.rates
        costs = network.costs(self.profile)
        if costs is None:
            parts = ((per_second, network.seconds), (per_km, network.kilometres))
            costs = np.sum([rate * matrix(self.profile) for rate, matrix in parts if rate], axis=0)
        return costs + per_task_second * task_seconds


def speed_factor(vehicle: Vehicle) -> float:
    """VROOM keeps two decimals of the inverse."""
    return 100 / int(100 / vehicle.speed_factor + 0.5)


def tariff(vehicle: Vehicle, network: Network) -> tuple[Measure, dict[str, Any]]:
    """The vehicle's measure, and its type's fields that price and limit a route."""
    costs, profile, factor = vehicle.costs, vehicle.profile, speed_factor(vehicle)
    per_second, steady = costs.per_hour / 3600 / factor, network.steady_speed(profile)
    kilometres = None if vehicle.max_distance is None else vehicle.max_distance / 1000
    seconds = None if vehicle.max_travel_time is None else vehicle.max_travel_time * factor
    if (
        vehicle.time_window
        and (vehicle.max_travel_time or 0) >= vehicle.time_window[1] - vehicle.time_window[0]
    ):
        seconds = None  # the shift ends sooner
    if seconds is not None and steady:
        kilometres, seconds = min(seconds * steady / 3600, np.inf if kilometres is None else kilometres), None

    if network.costs(profile) is not None:
        if costs.per_hour != 3600 or costs.per_km:
            raise InputError(
                f"vehicle {vehicle.id!r}: has per_hour or per_km, and its profile a matrix of costs"
            )
        _refuse(vehicle, "a matrix of costs", max_distance=kilometres, max_travel_time=seconds)
        return Measure(profile, "cost", (0.0, 0.0, costs.per_task_hour / 3600)), {}
    if seconds is not None:
        others = {
            "max_distance": kilometres,
            "per_km": costs.per_km or None,
            "per_task_hour": costs.per_task_hour or None,
        }
        _refuse(vehicle, "max_travel_time", **others)
        return Measure(profile, "seconds"), {"distance_cost": per_second, "max_distance": seconds}
    if not costs.per_task_hour and (steady or not costs.per_hour):
        per_km = costs.per_km + (per_second * 3600 / steady if steady else 0.0)
        return Measure(profile, "km"), {"distance_cost": per_km, "max_distance": kilometres}
    if kilometres is not None:  # a limit must be kept, so the price gives way
        prices = {"distance_cost": costs.per_km, "duration_cost": costs.per_hour / 3600}
        return Measure(profile, "km"), prices | {"max_distance": kilometres}
    if not costs.per_km and not costs.per_task_hour:
        return Measure(profile, "seconds"), {"distance_cost": per_second}
    return Measure(profile, "cost", (per_second, costs.per_km, costs.per_task_hour / 3600)), {}


def _refuse(vehicle: Vehicle, beside: str, **keys: float | None) -> None:
    for key, value in keys.items():
        if value is not None:
            raise InputError(
                f"vehicle {vehicle.id!r}: {key} cannot be kept together with {beside}; remove one"
            )
