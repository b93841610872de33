"""Leases, which give each trial or comparison run of a shared study to one process at a time.

Optuna can fail a dead process's trial, but not hand it on with its finished runs. That takes an atomic
exchange, and so a table of our own beside Optuna's.
"""

import hashlib
import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Self

import sqlalchemy as sql
from sqlalchemy.exc import IntegrityError, SQLAlchemyError

LEASE_SECONDS = 60.0
_HEARTBEAT_SECONDS = 5.0

TABLE = sql.Table(
    "matheur_claims",  # Released stores have this name.
    sql.MetaData(),
    sql.Column("study", sql.String(128), primary_key=True),
    sql.Column("task", sql.String(64), primary_key=True),
    sql.Column("owner", sql.String(128), nullable=False),
    sql.Column("beat", sql.Integer, nullable=False),
)


class Leases:
    """This process's leases, as a context manager that renews them by heartbeat and releases them on exit."""

    def __init__(self, engine: sql.Engine, study: str) -> None:
        self._engine, self._study, self._machine = engine, study, _machine()
        self._owner = f"{self._machine} {os.getpid()} {uuid.uuid4().hex}"
        self._mine = TABLE.c.owner == self._owner
        self._seen: dict[tuple[str, str, int], float] = {}
        self._closing = threading.Event()
        self._heartbeat = threading.Thread(target=self._renew, daemon=True)

    def __enter__(self) -> Self:
        self._heartbeat.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._heartbeat.join()
        with suppress(SQLAlchemyError):
            self._write(TABLE.delete().where(self._mine))

    def acquire(self, task: str) -> bool:
        """Try to lease a task. Another owner's lease is taken over only once it expires or its owner ends."""
        this = (TABLE.c.study == self._study) & (TABLE.c.task == task)
        with self._engine.connect() as connection:
            held = connection.execute(sql.select(TABLE.c.owner, TABLE.c.beat).where(this)).first()
        if held is None:
            try:
                self._write(TABLE.insert().values(study=self._study, task=task, owner=self._owner, beat=0))
            except IntegrityError:
                return False
            return True
        if held.owner == self._owner:
            return True
        # Timed by our own clock, since those of two machines may differ.
        since = self._seen.setdefault((task, held.owner, held.beat), time.monotonic())
        if time.monotonic() - since < LEASE_SECONDS and not self._has_ended(held.owner):
            return False
        return self._write(TABLE.update().where(this, TABLE.c.owner == held.owner).values(owner=self._owner))

    def release(self, task: str) -> None:
        self._write(TABLE.delete().where(self._mine, TABLE.c.task == task))

    def _has_ended(self, owner: str) -> bool:
        machine, process, _ = owner.split()
        # On Windows, signal 0 would disturb the process and not just test for it.
        if machine != self._machine or os.name != "posix":
            return False
        try:
            os.kill(int(process), 0)
        except OSError as error:
            return isinstance(error, ProcessLookupError)
        return False

    def _renew(self) -> None:
        while not self._closing.wait(_HEARTBEAT_SECONDS):
            with suppress(SQLAlchemyError):  # the main thread reports a lost database
                self._write(TABLE.update().where(self._mine).values(beat=TABLE.c.beat + 1))

    def _write(self, statement: sql.Executable) -> bool:
        with self._engine.begin() as connection:
            return connection.execute(statement).rowcount > 0


def _machine() -> str:
    """Identify the namespace of process ids. The host name is not enough, since containers can share it."""
    marks = [socket.gethostname()]
    with suppress(OSError):
        marks += [
            str(Path("/proc/self/ns/pid").readlink()),
            Path("/proc/sys/kernel/random/boot_id").read_text(),
        ]
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:16]
