"""Notices of how far a study has come, and of the time left."""

import logging
import time
from datetime import timedelta
from statistics import fmean

from optuna.trial import FrozenTrial, TrialState

from matheur.report.text import counted
from matheur.studies.tuning.definition import Study
from matheur.studies.tuning.store import Store, runs_of
from matheur.studies.tuning.summary import percent

_EVERY = 10.0  # seconds between notices, where no trial ends


class Reporter:
    """Logs a study's progress. It reads the store, so that the work of other processes counts too."""

    def __init__(self, study: Study, store: Store) -> None:
        self._study, self._store, self._say = study, store, logging.getLogger("matheur").info
        trials = store.trials()
        self._ended = {trial.number for trial in trials if trial.state.is_finished()}
        self._first_count = self._count = sum(len(runs_of(trial)) for trial in trials)
        self._started = self._said = time.monotonic()
        self._checks = 2 * len(study.fresh_seeds) * len(study.held_out or study.training)
        self._first_checks: int | None = None
        self._say(
            f"{len(self._ended)} of {study.trials} trials done, each of up to "
            f"{counted(len(study.steps), 'run')}; {counted(self._count, 'run')} in the store"
        )

    def trials(self) -> None:
        trials, steps = self._store.trials(), len(self._study.steps)
        counts = {trial.number: len(runs_of(trial)) for trial in trials}
        self._count = sum(counts.values())
        ended = [trial for trial in trials if trial.state.is_finished()]
        typical = fmean([counts[trial.number] for trial in ended[1:]] or [steps])
        unfinished = set(range(self._study.trials)) - {trial.number for trial in ended}
        left = sum(max(1, typical - counts.get(number, 0)) for number in unfinished) + self._checks
        for trial in ended:
            if trial.number not in self._ended:
                self._ended.add(trial.number)
                done = f"{len(self._ended)} of {self._study.trials} done"
                self._notice(f"{_verdict(trial, ended)}; {done}", self._count, left)
        if time.monotonic() - self._said > _EVERY:
            self._notice(f"{self._count} runs done", self._count, left)

    def comparison(self, left: int) -> None:
        first = self._first_checks is None
        self._first_checks = left if self._first_checks is None else self._first_checks
        if left and (first or time.monotonic() - self._said > _EVERY):
            text = f"tuned against default parameters: {self._checks - left} of {self._checks} runs done"
            self._notice(text, self._count + self._first_checks - left, left)

    def _notice(self, text: str, count: int, left: float) -> None:
        self._said = time.monotonic()
        if left and count > self._first_count:
            seconds = left * (self._said - self._started) / (count - self._first_count)
            text += f", about {timedelta(seconds=round(seconds))} left"
        self._say(text)


def _verdict(trial: FrozenTrial, ended: list[FrozenTrial]) -> str:
    if trial.state != TrialState.COMPLETE or trial.value is None:
        return f"trial {trial.number}: {trial.state.name.lower()} after {len(runs_of(trial))} runs"
    best = min(each.value or 0.0 for each in ended if each.state == TrialState.COMPLETE)
    return f"trial {trial.number}: {percent(trial.value)}, best {percent(best)}"
