"""The kinds of value that a problem is made of, as pydantic field types."""

import math
import reprlib
from itertools import pairwise
from numbers import Integral, Real
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PlainValidator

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


def as_matrix(value: Any) -> NDArray[np.float64] | None:
    """A read-only matrix of amounts, or a ValueError that names the entry."""
    if value is None:
        return None
    if isinstance(value, list | tuple):
        _check_rows(value)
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
        i, j = np.argwhere(~((matrix >= 0) & (matrix <= LARGEST)))[0]
        raise ValueError(f"entry [{i}][{j}] must be a number from 0 to {LARGEST:g}, not {matrix[i, j]:g}")
    matrix.flags.writeable = False
    return matrix


def _check_rows(rows: list[Any] | tuple[Any, ...]) -> None:
    """Find what numpy would convert silently, or refuse without saying where."""
    for i, row in enumerate(rows):
        if not isinstance(row, list | tuple):
            continue
        if len(row) != len(rows):
            raise ValueError(f"row [{i}] has {len(row)} entries, but there are {len(rows)} rows")
        if not set(map(type, row)) <= {int, float}:
            for j, entry in enumerate(row):
                if not _is_number(entry):
                    raise ValueError(f"entry [{i}][{j}] must be a number, not {reprlib.repr(entry)}")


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
Rounding = Literal["exact", "nearest", "dimacs"]
