"""How `auto` shares its work among the operators: by what each has earned for its work, and never none."""

import numpy as np

from matheur.engine.searcher import Searcher
from matheur.operators.names import BLINKING, COMPILED, EXCHANGE, GREEDY, RVND, STRINGS

_FADING = 0.97  # of the past, at each update
_LEAST, _MOST = 0.2, 8.0  # times an operator's prior share
_OWN_PRIOR = 0.1
_TRUST = 2e4  # work after which an operator's own record counts as much as the average


def _priors(searcher: Searcher) -> dict[str, float]:
    """Each operator's share of the work beside SISR's own, until it has shown what it earns."""
    data, p = searcher.data, searcher.run.parameters.auto
    crossing = p.crossing / (1 - p.crossing)
    return dict.fromkeys(COMPILED, p.published_share) | {
        "strings_removal": 1.0,
        "blinking_insertion": 1.0,
        "crossing_removal": 1.4 * crossing,
        "split_removal": 0.15 * crossing,
        "route_removal": 0.06 if data.n_types > 1 or data.outsources else 0.005,
        "reduced_cost_removal": 0.05,
        "shipment_removal": 0.2 * data.rules.has_shipments,
        "trip_removal": 0.15 * data.rules.has_reloads,
        "string_exchange": p.exchange_share * (not data.rules.has_shipments and not data.rules.has_reloads),
        "route_reduction": 0.005,
        "crew_reduction": 0.01 if data.max_crew > 1 else 0.0,
    }


class Portfolio:
    """`chances` is what the compiled loop draws from. The user's operators run beside it when `due`."""

    def __init__(self, searcher: Searcher) -> None:
        run, priors = searcher.run, _priors(searcher)
        self._tally, self._index = searcher.ledger.tally, searcher.ledger.index
        self._own = [*run.removals, *run.insertions]
        self._priors = np.zeros(len(self._index))
        self._priors[:RVND] = [priors[name] * searcher.operators.allows(name) for name in COMPILED[:RVND]]
        self._priors[[self._index[name] for name in self._own]] = _OWN_PRIOR
        self._weights, self._exchange_share = self._priors.copy(), self._priors[EXCHANGE]
        self._calls, self._seen = np.zeros((2, len(self._index)))
        self.chances = np.zeros(RVND)
        self.update()

    def suit(self, route_size: float) -> None:
        """The longer the routes, the more of the work goes to string exchange."""
        self._priors[EXCHANGE] = self._exchange_share * float(np.clip(route_size / 100, 0.02, 0.5))
        self.update()

    def update(self) -> None:
        tally = self._tally
        self._calls += np.maximum(0, tally.calls - self._seen)
        self._seen = np.array(tally.calls)
        spent, earned = np.asarray(tally.spent), np.asarray(tally.earned)
        earned[EXCHANGE] = 0  # it earns by undoing its own moves, so it keeps its prior
        mean_rate = (earned.sum() + 1e-9) / (spent.sum() - spent[EXCHANGE] + 1)
        rates = (earned + _TRUST * mean_rate) / (spent + _TRUST)
        self._weights = self._priors * np.clip((rates / mean_rate) ** 2, _LEAST, _MOST)
        self._weights[RVND:] = np.maximum(self._weights, self._priors)[
            RVND:
        ]  # the user's own keep their prior
        self._weights[EXCHANGE] = self._priors[EXCHANGE]
        mean_cost = (spent.sum() + 1) / (self._calls.sum() + 1)
        # A dear operator is drawn less often.
        chances = self._weights * (self._calls + 1) / (spent + mean_cost)
        for first, end, fallback in ((0, GREEDY, STRINGS), (GREEDY, RVND, BLINKING)):
            # With a whole family switched off, SISR's operator still completes plans that lack customers.
            family = chances[first:end] if chances[first:end].any() else np.arange(first, end) == fallback
            self.chances[first:end] = family / family.sum()
        for fading in (spent, earned, self._calls):
            fading *= _FADING

    def due(self) -> str | None:
        """One of the user's operators that has had less than its share."""
        if not self._own:
            return None
        spent = np.asarray(self._tally.spent)
        compiled = spent[:GREEDY].sum() / max(self._weights[:GREEDY].sum(), 1e-9)
        behind = spent <= compiled * self._weights
        return next((name for name in self._own if behind[self._index[name]]), None)
