"""`bench`: runs what a suite still lacks, and reports on all of it."""

import logging
import os
import time
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

from matheur.errors import InputError
from matheur.files.disk import FilePath, as_path, check_writable, naming
from matheur.model.validation import suggestion
from matheur.parallel.workers import Workers
from matheur.report.text import counted, number
from matheur.studies.design import Task, design
from matheur.studies.jobs import Record, failed, run_job
from matheur.studies.peers import run_peer
from matheur.studies.shipped import suite_path
from matheur.studies.store import Store
from matheur.studies.suite import read_suite

_LOG = logging.getLogger("matheur")
_REPORT_FILES = ("runs.csv", "summary.csv", "report.md", "convergence.png", "profile.png")


@dataclass(frozen=True, kw_only=True)
class Campaign:
    r"""The outcome of `bench`.

    Attributes:
        folder: The folder with the stored runs, the tables and the report.
        interrupted: Whether Ctrl-C ended the campaign, so that runs may be missing.
        runs: The rows of runs.csv, one for each run.
        summary: The rows of summary.csv, one for each class of instances and method.
        tests: The paired tests of the first method against each other one.

    Examples:
        >>> from pathlib import Path
        >>> matheur.write(matheur.generate(customers=5), "day.json")
        >>> _ = Path("suite.toml").write_text("instances = ['day.json']\niterations = 10")
        >>> campaign = matheur.bench("suite.toml", processes=1)
        >>> campaign.runs[0]["status"], (campaign.folder / "report.md").exists()
        ('feasible', True)
    """

    folder: Path
    interrupted: bool
    runs: list[dict[str, Any]] = field(repr=False)
    summary: list[dict[str, Any]] = field(repr=False)
    tests: list[dict[str, Any]] = field(repr=False)

    def _repr_markdown_(self) -> str:
        from matheur.studies.campaign_report import headline

        return headline(self.summary, self.tests)


def bench(
    suite: FilePath,
    *,
    quick: bool = False,
    output: FilePath | None = None,
    data: FilePath | None = None,
    processes: int | None = None,
    scheduler: str | None = None,
    redo: Iterable[str] = (),
) -> Campaign:
    r"""Run each method of a suite on each instance with each seed, and write a report.

    Runs that `output` already holds are not repeated. Progress goes to the `matheur` logger.

    Args:
        suite: A suite file in TOML, or the name of a suite that comes with matheur, such as "cvrp".
        quick: Whether to apply the suite's `[quick]` table.
        output: The results folder. The default is `results/NAME` or `results/NAME-quick` beside the suite,
            or for a name in the current folder.
        data: The folder of public instances. The default is `$MATHEUR_DATA`, or else those downloaded.
        processes: Runs at a time. The default is the number of cores over the threads of a run.
        scheduler: The address of a Dask cluster to run on.
        redo: Methods whose stored runs are discarded first. "failed" stands for the runs that failed.

    Returns:
        The tables. After Ctrl-C they hold the runs that had ended.

    Raises:
        InputError: The suite, an instance or an argument is invalid, or a file cannot be written. A run that
            fails is only recorded as failed.

    Examples:
        >>> from pathlib import Path
        >>> matheur.write(matheur.generate(customers=5), "day.json")
        >>> _ = Path("suite.toml").write_text("instances = ['day.json']\niterations = 10\nseeds = [1, 2]")
        >>> len(matheur.bench("suite.toml", processes=1).runs)
        2
    """
    path = suite_path(suite)
    definition = read_suite(path, quick)
    with naming(path):
        tasks = design(definition, path.parent, None if data is None else as_path(data))
    again, names = {redo} if isinstance(redo, str) else set(redo), [each.name for each in definition.methods]
    if unknown := again - {*names, "failed"}:
        raise InputError(f"redo: {path} has no method {min(unknown)!r}{suggestion(min(unknown), names)}")
    if processes is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        processes = max(1, cores // max(each.threads or 1 for each in definition.methods))
    workers = Workers(processes, scheduler)
    home = as_path(suite).parent  # a shipped suite reports to the current folder
    folder = home / "results" / (path.stem + "-quick" * quick) if output is None else as_path(output)
    store = Store(folder / "runs")
    for name in _REPORT_FILES:
        check_writable(folder / name)

    records: dict[str, Record] = {}
    planned, interrupted = len(tasks), False
    try:
        _complete([task for task in tasks if task.time_of is None], workers, store, records, again)
        if timed := _timed(tasks, records):
            tasks = [timed.get(task, task) for task in tasks]
            _complete(list(timed.values()), Workers(processes, scheduler), store, records, again)
        if untimed := [task for task in tasks if task.time_of is not None]:
            _LOG.warning(
                "%s left out: %s failed, and sets the time", counted(len(untimed), "run"), untimed[0].time_of
            )
    except KeyboardInterrupt:
        interrupted = True

    from matheur.studies.campaign_report import write_report

    ended = [(task, records[task.key]) for task in tasks if task.key in records and task.time_of is None]
    tables = write_report(folder, definition.title or path.stem, definition, ended, planned)
    return Campaign(folder=folder, interrupted=interrupted, **tables)


def _timed(tasks: list[Task], records: dict[str, Record]) -> dict[Task, Task]:
    """The runs that take another's time, each with that limit. Where the other failed, there is no run."""
    others = {
        (task.case, task.seed, task.method): records[task.key] for task in tasks if task.time_of is None
    }
    return {
        task: task.limited_to(max(round(other.seconds, 3), 0.001))
        for task in tasks
        if task.time_of is not None and (other := others[task.case, task.seed, task.time_of]).error is None
    }


def _complete(
    tasks: list[Task], workers: Workers, store: Store, records: dict[str, Record], again: set[str]
) -> None:
    """Add the tasks' records: from the store, unless they are to be run `again`."""
    for task in tasks:
        record = store.load(task)
        if record and (task.method in again or (record.status == "failed" and "failed" in again)):
            store.discard(task)
            records.pop(task.key, None)
        elif record:
            records[task.key] = record
    missing = list({task.key: task for task in tasks if task.key not in records}.values())
    _LOG.info("%s stored, %d to go", counted(len(records), "run"), len(missing))
    if failures := sum(records[task.key].status == "failed" for task in tasks if task.key in records):
        _LOG.info("%d of those failed; --redo failed runs them again", failures)
    if missing:
        with workers:
            _run(missing, workers, store, records)


def _run(tasks: list[Task], workers: Workers, store: Store, records: dict[str, Record]) -> None:
    queued, total, estimate = deque(tasks), len(records) + len(tasks), _TimeEstimate(tasks)
    running: dict[Future[Record], Task] = {}

    def fill() -> None:
        # A few at a time, since each carries a copy of its problem.
        room = 2 * workers.capacity
        while queued and workers.pending < room:
            task = queued.popleft()
            if task.adapter is None:
                running[workers.submit(run_job, task.job)] = task
            else:
                running[workers.submit(run_peer, task.job, task.adapter)] = task

    fill()
    for future in workers.finished():
        task, error = running.pop(future), future.exception()
        record = failed(error) if error else future.result()
        if record.took_place:
            store.save(task, record)
        records[task.key] = record
        fill()
        name = " ".join(filter(None, (task.case.instance, task.case.setting, task.method)))
        left = estimate.left_after(task, record, workers.capacity)
        _LOG.info("[%d/%d] %s, seed %d: %s%s", len(records), total, name, task.seed, _outcome(record), left)


class _TimeEstimate:
    """Estimates the time left from the time limits, and from how much of them runs have used so far."""

    def __init__(self, tasks: list[Task]) -> None:
        self._left, self._count = sum(map(self._weight, tasks)), len(tasks)
        self._done = self._spent = 0.0
        self._started = time.monotonic()

    def left_after(self, task: Task, record: Record, capacity: int) -> str:
        self._done += self._weight(task)
        self._left -= self._weight(task)
        self._spent += record.seconds
        self._count -= 1
        if not self._count:
            return ""
        # Short runs are mostly overhead, which only the wall clock sees.
        spent = max(self._spent / min(capacity, self._count), 0.5 * (time.monotonic() - self._started))
        return f"; about {timedelta(seconds=round(self._left * spent / self._done))} left"

    @staticmethod
    def _weight(task: Task) -> float:
        return task.job.arguments.get("time_limit") or 10.0


def _outcome(record: Record) -> str:
    if record.error is not None:
        return f"{record.status}: {record.error}"
    value = record.lower_bound if record.cost is None else record.cost
    shown = "" if value is None else f", {'bound' if record.cost is None else 'cost'} {number(value)}"
    left_out = f", {len(record.unserved)} unserved" if record.unserved else ""
    return f"{record.status}{shown}{left_out}, {record.seconds:.1f} s"
