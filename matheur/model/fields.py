"""The kinds of value that a problem is made of, as pydantic field types."""

import math
import reprlib
from collections.abc import Mapping
from itertools import pairwise
from numbers import Integral, Real
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, WrapValidator

from matheur.files import limits

# Keeps squares and sums far from overflow, and whole numbers exact in a float.
LARGEST = 1e15


def _is_number(value: Any) -> bool:
    return type(value) in (float, int) or (isinstance(value, Real) and not isinstance(value, bool))


def _whole(value: Any) -> Any:
    return int(value) if _is_number(value) and abs(value) < math.inf and value == int(value) else value


def _infinity_as_none(value: Any) -> Any:
    return None if isinstance(value, float | np.floating) and value == math.inf else value


def _none_as_zero(value: Any) -> Any:
    return 0.0 if value is None else value


def _identifier(value: Any) -> str | int | None:
    if value is None or type(value) is int:
        return value
    if isinstance(value, str) and value.strip() and not any("\ud800" <= c <= "\udfff" for c in value):
        return str(value)
    if _is_number(value) and isinstance(whole := _whole(value), Integral):
        return int(whole)
    raise ValueError(f"must be a name or a whole number, not {reprlib.repr(value)}")


def _service_time(value: Any) -> float:
    if _is_number(value) and 0 <= value <= LARGEST:
        return float(value)
    raise ValueError(f"must be a number from 0 to {LARGEST:g}, or a list of them, not {reprlib.repr(value)}")


def _service(value: Any) -> float | tuple[float, ...]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return _service_time(value)
    times = tuple(map(_service_time, value))
    if not times:
        raise ValueError("must not be an empty list")
    for crew, (before, after) in enumerate(pairwise(times), 2):
        if after > before:
            raise ValueError(f"rises from {before:g} to {after:g} at a crew of {crew}; it may not increase")
    return times


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _each_or_one(kind: Any) -> Any:
    """One value of a kind, or a list with one for each of the problem's `load_names`."""

    def validate(value: Any, one: Any) -> Any:
        if not isinstance(value := _listed(value), list | tuple):
            return one(value)
        if not value:
            raise ValueError("must not be an empty list")
        return tuple(map(one, value))

    return Annotated[kind, WrapValidator(validate), PlainSerializer(lambda value: value)]


def _windows(value: Any) -> tuple[tuple[float, float], ...]:
    if not isinstance(value := _listed(() if value is None else value), list | tuple):
        raise ValueError(f"must be a list of [earliest, latest] pairs, not {reprlib.repr(value)}")
    windows: list[tuple[float, float]] = []
    for index, window in enumerate(map(_listed, value)):
        is_pair = isinstance(window, list | tuple) and len(window) == 2
        if not (is_pair and all(_is_number(time) and 0 <= time <= LARGEST for time in window)):
            raise ValueError(
                f"window [{index}] must be [earliest, latest], two numbers from 0, not {reprlib.repr(window)}"
            )
        opens, closes = map(float, window)
        if closes < opens:
            raise ValueError(f"window [{index}] is reversed: {opens:.12g} is after {closes:.12g}")
        if windows and opens < windows[-1][1]:
            raise ValueError(
                f"must be sorted and apart, but window [{index}] opens at {opens:.12g}, "
                f"before the previous one closes at {windows[-1][1]:.12g}"
            )
        windows.append((opens, closes))
    return tuple(windows)


def _texts(value: Any) -> tuple[str, ...]:
    value = sorted(value, key=str) if isinstance(value, set | frozenset) else _listed(value)
    if value is None:
        return ()
    if not isinstance(value, list | tuple) or not all(isinstance(t, str) and t.strip() for t in value):
        raise ValueError(f"must be a list of texts, not {reprlib.repr(value)}")
    return tuple(map(str, value))


class FrozenDict(dict[str, Any]):
    """A dict that a frozen record can hold."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError("a problem cannot be changed in place; use replace()")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


def _notes(value: Any) -> FrozenDict:
    value = {} if value is None else value
    if not isinstance(value, Mapping) or not all(isinstance(t, str) for pair in value.items() for t in pair):
        raise ValueError(f"must be a set of titles and texts, not {reprlib.repr(value)}")
    return FrozenDict(value)


def as_matrix(value: Any) -> NDArray[np.float64] | None:
    """A read-only matrix of amounts, or a ValueError that names the entry. A closed arc is infinite."""
    if value is None:
        return None
    value = value.tolist() if isinstance(value, np.ndarray) and value.dtype == object else value
    if isinstance(value, list | tuple):
        value = _checked_rows(value)
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "iufO" or array.ndim != 2:
            raise TypeError
        # A read-only array that owns its data is as good as a copy, and may be very large.
        frozen = array.dtype == np.float64 and array.flags.owndata and not array.flags.writeable
        matrix = array if frozen and array.flags.c_contiguous else np.array(array, np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError("must be a square matrix of numbers") from None
    if matrix.size and not (matrix.min() >= 0 and matrix.max() <= LARGEST):
        for i, j in np.argwhere(~((matrix >= 0) & (matrix <= LARGEST) | (matrix == math.inf)))[:1]:
            raise ValueError(f"entry [{i}][{j}] must be a number from 0 to {LARGEST:g}, not {matrix[i, j]:g}")
    matrix.flags.writeable = False
    return matrix


def _checked_rows(given: list[Any] | tuple[Any, ...]) -> list[Any]:
    """Find what numpy would convert silently, or refuse without saying where. None becomes infinite."""
    rows = list(given)
    for i, row in enumerate(rows):
        if not isinstance(row, list | tuple):
            continue
        if len(row) != len(rows):
            raise ValueError(f"row [{i}] has {len(row)} entries, but there are {len(rows)} rows")
        if not set(map(type, row)) <= {int, float}:
            rows[i] = [math.inf if entry is None else entry for entry in row]
            for j, entry in enumerate(rows[i]):
                if not _is_number(entry):
                    raise ValueError(f"entry [{i}][{j}] must be a number, not {reprlib.repr(entry)}")
    return rows


Id = Annotated[str | int | None, PlainValidator(_identifier)]
Coordinate = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=LARGEST)]
Speed = Annotated[Amount, Field(gt=0)]
Opening = Annotated[Amount, BeforeValidator(_none_as_zero)]
OptionalCost = Annotated[Amount | None, BeforeValidator(_infinity_as_none)]
Limit = Annotated[Annotated[float, Field(strict=True, ge=0)] | None, BeforeValidator(_infinity_as_none)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Count = Annotated[int, Field(strict=True, ge=0, le=int(LARGEST)), BeforeValidator(_whole)]
CountLimit = Annotated[Count | None, BeforeValidator(_infinity_as_none)]
Crew = Annotated[int, Field(strict=True, ge=1, le=limits.CREW), BeforeValidator(_whole)]
Service = Annotated[float | tuple[float, ...], PlainValidator(_service)]
Matrix = Annotated[NDArray[np.float64] | None, PlainValidator(as_matrix)]
GivenMatrix = Annotated[
    NDArray[np.float64], PlainValidator(lambda value: as_matrix(value if value is not None else 0))
]
Switch = Annotated[
    bool,
    Field(strict=True),
    BeforeValidator(lambda value: bool(value) if isinstance(value, np.bool_) else value),
]
Factor = Annotated[float, Field(strict=True, ge=1e-6, le=1e6)]
Rounding = Literal["exact", "nearest", "dimacs"]
PositiveLimit = Annotated[Annotated[Count, Field(ge=1)] | None, BeforeValidator(_infinity_as_none)]
Priority = Annotated[int, Field(strict=True, ge=1, le=100), BeforeValidator(_whole)]
Windows = Annotated[tuple[tuple[float, float], ...], PlainValidator(_windows)]
Texts = Annotated[tuple[str, ...], PlainValidator(_texts)]
Notes = Annotated[Mapping[str, str], PlainValidator(_notes), PlainSerializer(dict)]
# A number, or a tuple of them under `load_names`. `by_load` gives a tuple either way.
if TYPE_CHECKING:
    Load = Any
    Capacity = Any
else:
    Load, Capacity = _each_or_one(Amount), _each_or_one(Limit)


def by_load(value: Any) -> tuple[Any, ...]:
    """A `Load` or a `Capacity` as a tuple, with an entry for each kind of load."""
    return value if isinstance(value, tuple) else (value,)


def limit_of(value: float | None) -> float:
    """An absent limit is infinite."""
    return math.inf if value is None else value
