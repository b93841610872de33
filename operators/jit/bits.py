"""Bit sets in int64 words. Only WORD bits are used, so that Python's integers behave the same."""

from typing import Any

from numba import types
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

WORD = 62


def lowest_bit(word: int) -> int:
    """The position of the lowest set bit of a word that has one."""
    return (int(word) & -int(word)).bit_length() - 1


def count_bits(word: int) -> int:
    return int(word).bit_count()


def _as_instruction(function: Any, emit: Any) -> None:
    typing = type("Typing", (ConcreteTemplate,), {"key": function, "cases": [types.int64(types.int64)]})
    infer_global(function, types.Function(typing))
    lower_builtin(function, types.int64)(lambda context, builder, _, words: emit(context, builder, words[0]))


_as_instruction(
    lowest_bit, lambda context, builder, w: builder.cttz(w, context.get_constant(types.boolean, True))
)
_as_instruction(count_bits, lambda context, builder, word: builder.ctpop(word))
