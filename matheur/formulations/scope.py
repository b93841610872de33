"""Which problems the edge and q-route formulations can express, and how large they may be."""

from collections.abc import Iterator

import numpy as np

from matheur.errors import InputError
from matheur.operators.instance import Instance

MAX_EDGE_CUSTOMERS = 500  # a column for each pair of them, and cuts that span a quarter of the columns
MAX_PROJECTED_CUSTOMERS = 200  # projected cuts span all of them
MAX_PROJECTED_EDGES = MAX_PROJECTED_CUSTOMERS * (MAX_PROJECTED_CUSTOMERS + 1) // 2
MAX_PRICED_CUSTOMERS = 1400
_MAX_PRICED_ARCS = 2 * 10**7  # over all vehicle types, at about 60 bytes each


def require_q_routes(data: Instance, subject: str) -> None:
    """Raise an InputError about `subject` unless q-routes can express the problem, and it fits in memory."""
    _refuse(subject, list(_beyond_q_routes(data)), "the relaxation 'ng-route'")
    _require_size(data, subject, MAX_PRICED_CUSTOMERS)
    types = int(np.count_nonzero(data.count))
    if types * data.n**2 > _MAX_PRICED_ARCS:
        raise InputError(
            f"{subject} is too large for memory: with {data.n} customers it takes up to "
            f"{_MAX_PRICED_ARCS // data.n**2} vehicle types, and the problem has {types}"
        )


def require_edges(
    data: Instance, subject: str, instead: str | None = None, most: int = MAX_EDGE_CUSTOMERS
) -> None:
    """The same for edge variables. The message recommends `instead`, or else a relaxation."""
    features = list(_beyond_q_routes(data))
    instead = instead or f"the relaxation '{'ng-route' if features else 'combined'}'"
    if data.n_types > 1:
        features.append("several depots" if np.ptp(data.depot) else "several vehicle types")
    if data.has_carrier:
        features.append("carrier costs")
    if not data.symmetric:
        features.append("asymmetric distances")
    _refuse(subject, features, instead)
    _require_size(data, subject, most, instead)


def _beyond_q_routes(data: Instance) -> Iterator[str]:
    if data.timed:
        yield "time windows" if np.isfinite(data.latest).any() else "time limits on routes"
    if data.max_crew > 1:
        yield "crews"
    if data.budget:
        yield "uncertain demand"


def _refuse(subject: str, features: list[str], instead: str) -> None:
    if features:
        listed = " or ".join(filter(None, (", ".join(features[:-1]), features[-1])))
        raise InputError(f"{subject} cannot express {listed}; {instead} can")


def _require_size(data: Instance, subject: str, most: int, instead: str | None = None) -> None:
    if data.n > most or not data.dense:
        advice = (
            f"; {instead} takes more" if instead and data.dense and data.n <= MAX_PRICED_CUSTOMERS else ""
        )
        size = f"{data.n} customers" if data.n > most else f"{len(data.x)} customers and depots"
        raise InputError(
            f"{subject} is too large for memory: it takes up to {most} customers, "
            f"and the problem has {size}{advice}"
        )
