"""An explicit random state, so that threads and repeated runs do not disturb each other."""

import numpy as np

from matheur.operators.jit.compiler import inner
from matheur.operators.jit.structs import Ints, Struct

_MULTIPLIER = 2083801278  # Marsaglia's multiply-with-carry; below 2**31, so the state fits an int64


class Rng(Struct):
    state: int

    def __init__(self, seed: int | np.random.SeedSequence) -> None:
        super().__init__(state=np.random.default_rng(seed).integers(1, (_MULTIPLIER - 1) << 32))


@inner
def random_bits(rng: Rng) -> int:
    """32 of them."""
    state = rng.state
    rng.state = _MULTIPLIER * (state & 0xFFFFFFFF) + (state >> 32)
    return (state ^ (state >> 32)) & 0xFFFFFFFF


@inner
def uniform(rng: Rng) -> float:
    """In the open interval (0, 1)."""
    return (random_bits(rng) + 0.5) * 2.0**-32


@inner
def below(rng: Rng, bound: int) -> int:
    return (random_bits(rng) * bound) >> 32


@inner
def shuffle(rng: Rng, items: Ints, count: int) -> None:
    for i in range(1, count):
        j = below(rng, i + 1)
        items[i], items[j] = items[j], items[i]
