"""Rules that choose the next removal or insertion, and learn from the outcome."""

import math
from collections.abc import Iterable, Sequence
from typing import Protocol

from numpy.random import Generator

from matheur.errors import InputError
from matheur.model.validation import suggestion
from matheur.search.acceptance import are_numbers

OUTCOMES = ("best", "better", "accepted", "rejected")


class Selection(Protocol):
    def choose(self, operators: Sequence[str], rng: Generator) -> str: ...

    def update(self, operator: str, outcome: str) -> None: ...


class Uniform:
    """Equal chances, as in the published LNS."""

    def choose(self, operators: Sequence[str], rng: Generator) -> str:
        return operators[int(rng.integers(len(operators)))]

    def update(self, operator: str, outcome: str) -> None:
        pass


class AdaptiveRoulette:
    """Draws operators by weights that follow their scores, as in ALNS (Ropke and Pisinger 2006).

    `weights` has them by name. An operator starts with the score for "better".

    Args:
        scores: For the outcomes "best", "better", "accepted" and "rejected". The last keeps every operator
            in play.
        reaction: How far a weight moves towards each new score, from 0 to 1.

    Raises:
        InputError: Unless there are four positive scores, and the reaction is from 0 to 1.

    Examples:
        >>> roulette = matheur.AdaptiveRoulette()
        >>> name = roulette.choose(["random_removal", "worst_removal"], np.random.default_rng(1))
        >>> roulette.update(name, "best")
        >>> roulette.weights[name] > 9
        True
    """

    def __init__(self, scores: Sequence[float] = (33, 9, 4, 0.5), reaction: float = 0.02) -> None:
        values = list(scores) if isinstance(scores, Iterable) else []
        if len(values) != len(OUTCOMES) or not all(are_numbers(x) and 0 < x < math.inf for x in values):
            raise InputError(f"AdaptiveRoulette: scores must be four positive numbers, not {scores!r}")
        if not (are_numbers(reaction) and 0 <= reaction <= 1):
            raise InputError(f"AdaptiveRoulette: reaction must be from 0 to 1, not {reaction!r}")
        self._scores, self._reaction = dict(zip(OUTCOMES, values, strict=True)), float(reaction)
        self.weights: dict[str, float] = {}

    def choose(self, operators: Sequence[str], rng: Generator) -> str:
        """Draw an operator.

        Args:
            operators: The names to choose from.
            rng: The source of random numbers.

        Returns:
            One of the names.

        Examples:
            >>> matheur.AdaptiveRoulette().choose(["only"], np.random.default_rng(1))
            'only'
        """
        weights = [self.weights.get(name, self._scores["better"]) for name in operators]
        left = rng.random() * sum(weights)
        for name, weight in zip(operators, weights, strict=True):
            if (left := left - weight) < 0:
                return name
        return operators[-1]

    def update(self, operator: str, outcome: str) -> None:
        """Learn from an iteration.

        Args:
            operator: One that took part in it.
            outcome: "best", "better", "accepted" or "rejected".

        Raises:
            InputError: If the outcome is none of those.

        Examples:
            >>> roulette = matheur.AdaptiveRoulette(reaction=1)
            >>> roulette.update("mine", "best")
            >>> roulette.weights
            {'mine': 33.0}
        """
        if outcome not in OUTCOMES:
            raise InputError(f"unknown outcome {outcome!r}{suggestion(str(outcome), OUTCOMES)}")
        weight = self.weights.get(operator, self._scores["better"])
        self.weights[operator] = weight + self._reaction * (self._scores[outcome] - weight)
