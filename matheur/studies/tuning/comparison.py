"""The tuned parameters against the defaults, on runs that had no part in choosing them."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import asdict, dataclass
from statistics import fmean, stdev

from scipy import stats

from matheur.parallel.workers import Workers
from matheur.studies.jobs import Job, Record, run_job
from matheur.studies.tuning.anova import CONFIDENCE
from matheur.studies.tuning.definition import Case, Study, digest
from matheur.studies.tuning.scoring import Outcome
from matheur.studies.tuning.space import Values
from matheur.studies.tuning.store import Store
from matheur.studies.tuning.trials import POLL_SECONDS, record_of

CHECK_PREFIX = "check "


@dataclass(frozen=True)
class Pair:
    case: Case
    seed: int
    default: Outcome
    tuned: Outcome

    @property
    def gap(self) -> float:
        return self.case.scale.gap(self.tuned, self.default)


@dataclass(frozen=True)
class Comparison:
    pairs: list[Pair]

    def by_instance(self) -> list[tuple[Case, float]]:
        cases = {pair.case.digest: pair.case for pair in self.pairs}
        return [
            (case, fmean(pair.gap for pair in self.pairs if pair.case is case)) for case in cases.values()
        ]

    @property
    def gap(self) -> float:
        return fmean(pair.gap for pair in self.pairs)

    @property
    def interval(self) -> tuple[float, float] | None:
        """The gap's t interval over instances, whose runs are dependent; with one instance, over seeds."""
        means = [gap for _, gap in self.by_instance()]
        return t_interval(means if len(means) > 1 else [pair.gap for pair in self.pairs])


def t_interval(sample: Sequence[float]) -> tuple[float, float] | None:
    if len(sample) < 2:
        return None
    quantile = float(stats.t.ppf((1 + CONFIDENCE) / 2, len(sample) - 1))
    half_width = quantile * stdev(sample) / math.sqrt(len(sample))
    return fmean(sample) - half_width, fmean(sample) + half_width


def compare(
    study: Study, store: Store, workers: Workers, tuned: Values, on_progress: Callable[[int], None]
) -> Comparison:
    """Run the defaults and `tuned` on the fresh seeds. `on_progress` gets the number of runs left."""
    jobs: dict[str, Job] = {}

    def key_of(case: Case, seed: int, parameters: Values) -> str:
        # Keyed by content, so that the defaults' runs still count when more trials bring a new winner.
        key = CHECK_PREFIX + digest(case.digest, seed, parameters)
        jobs[key] = study.job(case, seed, parameters)
        return key

    # The two sides alternate, so that a change in the machine's load falls on both.
    runs = [
        (case, seed, key_of(case, seed, {}), key_of(case, seed, tuned))
        for seed in study.fresh_seeds
        for case in study.held_out or study.training
    ]
    calls: dict[Future[Record], str] = {}

    def advance() -> bool:
        stored, capacity = store.study.user_attrs, workers.capacity
        missing = [key for key in jobs if key not in stored]
        on_progress(len(missing))
        for key in missing:
            if workers.pending >= capacity:
                break
            if key not in calls.values() and store.leases.acquire(key):
                if key in store.study.user_attrs:
                    store.leases.release(key)
                else:
                    calls[workers.submit(run_job, jobs[key])] = key
        return bool(missing)

    while advance():
        if not workers.pending:
            time.sleep(POLL_SECONDS)
        for future in workers.finished():
            key = calls.pop(future)
            store.study.set_user_attr(key, asdict(Outcome.of(record_of(future))))
            store.leases.release(key)
            advance()
    stored = store.study.user_attrs
    return Comparison([Pair(case, seed, *(Outcome(**stored[k]) for k in keys)) for case, seed, *keys in runs])
