"""Runs a study's trials, storing each run as it ends, beside any other process that does the same."""

import random
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import asdict, dataclass
from statistics import fmean

import optuna
from optuna.exceptions import UpdateFinishedTrialError
from optuna.trial import FrozenTrial, TrialState

from matheur.errors import InputError
from matheur.parallel.workers import Workers
from matheur.studies.jobs import Record, failed, run_job
from matheur.studies.tuning.definition import Study
from matheur.studies.tuning.pruning import PairedPruner
from matheur.studies.tuning.scoring import Outcome
from matheur.studies.tuning.space import Values
from matheur.studies.tuning.store import RUN_PREFIX, Store, runs_of

POLL_SECONDS = 0.5


@dataclass
class _Active:
    trial: optuna.Trial
    parameters: Values
    runs: dict[int, Outcome]
    reported: set[int]
    waiting: list[int]
    running: int = 0
    pruned: bool = False


def record_of(future: Future[Record]) -> Record:
    error = future.exception()
    return future.result() if error is None else failed(error)


class Trials:
    """Runs the trials. All scores are relative to the first trial, so none is scored before that ends."""

    def __init__(self, study: Study, store: Store, workers: Workers, on_progress: Callable[[], None]) -> None:
        self._study, self._store, self._workers, self._on_progress = study, store, workers, on_progress
        self._steps, self._cells = study.steps, study.space.cells()
        self._active: dict[int, _Active] = {}
        self._calls: dict[Future[Record], tuple[_Active, int]] = {}
        self._reference: dict[int, Outcome] = {}
        self._prunes = study.settings.prune and not study.space.levels

    def run(self) -> None:
        """Run trials until all have ended, those of other processes too."""
        while True:
            self._advance()
            for future in self._workers.finished():
                self._keep(*self._calls.pop(future), record_of(future))
                self._advance()
            trials = self._store.trials()[: self._study.trials]
            if len(trials) == self._study.trials and all(trial.state.is_finished() for trial in trials):
                return
            time.sleep(POLL_SECONDS)

    def _advance(self) -> None:
        capacity = self._workers.capacity
        self._judge_all()
        while self._workers.pending < capacity:
            if active := next((each for each in self._active.values() if each.waiting), None):
                step = active.waiting.pop()
                job = self._study.job(*self._steps[step], active.parameters)
                self._calls[self._workers.submit(run_job, job)] = active, step
                active.running += 1
            elif self._lease_trial():
                self._judge_all()
            else:
                break
        self._on_progress()

    def _lease_trial(self) -> bool:
        """Lease a trial that was left unfinished, or else a new one."""
        trials = self._store.trials()
        numbers = [trial.number for trial in trials if not trial.state.is_finished()]
        for candidate in (*numbers, len(trials)):
            if candidate >= self._study.trials or candidate in self._active:
                continue
            if self._store.leases.acquire(f"trial {candidate}"):
                # Only the holder of a number's lease creates that trial, which keeps the total exact.
                if len(self._store.trials()) == candidate:
                    self._store.study.enqueue_trial(self._prescribed(candidate))
                self._start(self._store.trials()[candidate])
                return True
        return False

    def _prescribed(self, number: int) -> Values:
        if self._study.space.levels:
            return self._cells[number]
        return self._study.space.first() if number == 0 else {}

    def _start(self, stored: FrozenTrial) -> None:
        store, space, number = self._store, self._study.space, stored.number
        if stored.state.is_finished():
            store.leases.release(f"trial {number}")
            return
        study_id = store.storage.get_study_id_from_name(store.study.study_name)
        trial_id = store.storage.get_trial_id_from_study_id_trial_number(study_id, number)
        store.storage.set_trial_state_values(trial_id, TrialState.RUNNING)
        # Seeded by trial, so that a continued study does not draw its first points again.
        sampler = optuna.samplers.TPESampler(seed=number)
        # A new Study, because one keeps its view of the trials until `ask` is called.
        view = optuna.Study(store.study.study_name, store.storage, sampler, PairedPruner())
        trial = optuna.Trial(view, trial_id)
        parameters = space.fixed | {key: space.suggest(trial, key) for key in space.varied}
        runs = runs_of(stored)
        # Each trial shuffles its runs, so that pruning does not favour what suits the first instances.
        order = random.Random(number).sample(range(len(self._steps)), len(self._steps))
        waiting = [step for step in order if step not in runs]
        self._active[number] = _Active(trial, parameters, runs, set(stored.intermediate_values), waiting)

    def _keep(self, active: _Active, step: int, record: Record) -> None:
        if record.error is not None and active.trial.number == 0:
            raise InputError(f"{self._steps[step][0].label}: a run of the first trial failed: {record.error}")
        active.running -= 1
        active.runs[step] = Outcome.of(record)
        with suppress(UpdateFinishedTrialError):  # see `_judge_all`
            active.trial.set_user_attr(f"{RUN_PREFIX}{step}", asdict(active.runs[step]))
            active.trial.set_user_attr("machine", record.machine)

    def _judge_all(self) -> None:
        if self._active and not self._reference:
            first = self._store.trials()[0]
            if len(runs := runs_of(first)) == len(self._steps):
                self._reference = runs
            elif first.state.is_finished():
                raise InputError("storage: the first trial was ended from outside, so nothing can be scored")
        for number, active in sorted(self._active.items()):
            try:
                ended = bool(self._reference) and self._judge(active)
            except UpdateFinishedTrialError:  # this process stood still for so long that another took over
                ended = True
            if ended:
                del self._active[number]
                self._store.leases.release(f"trial {number}")

    def _judge(self, active: _Active) -> bool:
        """Say whether the trial has ended."""
        gaps = {
            step: self._steps[step][0].scale.gap(run, self._reference[step])
            for step, run in active.runs.items()
        }
        if new := gaps.keys() - active.reported:
            for step in new:
                active.trial.report(gaps[step], step)
            active.reported |= new
            if self._prunes and active.waiting and active.trial.should_prune():
                active.pruned, active.waiting = True, []
        if active.waiting or active.running:
            return False
        score = fmean(gaps.values())
        active.trial.set_user_attr("mean gap", score)
        if active.pruned:
            # The sampler ranks pruned trials by their last step and its value, so all get the same last step.
            active.trial.report(score, len(self._steps))
        value, state = (None, TrialState.PRUNED) if active.pruned else (score, TrialState.COMPLETE)
        self._store.study.tell(active.trial, value, state, skip_if_finished=True)
        return True
