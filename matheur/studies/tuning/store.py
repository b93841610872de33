"""A study's Optuna store: opening it, making sure that it is this study's, and the runs in it."""

import importlib.util
import json
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import optuna
import sqlalchemy as sql
from optuna.exceptions import StorageInternalError
from optuna.storages import BaseStorage, RDBStorage
from optuna.trial import FrozenTrial
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from matheur.errors import InputError
from matheur.files.disk import check_writable
from matheur.studies.tuning.leases import TABLE, Leases
from matheur.studies.tuning.scoring import Outcome
from matheur.studies.tuning.space import Declared, Values

STORE_FORMAT = "matheur-tuning-store/1"
RUN_PREFIX = "run "
_ATTEMPTS = 4


@dataclass(frozen=True)
class Store:
    database: RDBStorage
    storage: BaseStorage  # the database behind a cache of finished trials
    study: optuna.Study
    declared: Declared  # when the study began
    leases: Leases

    def trials(self) -> list[FrozenTrial]:
        return self.study.get_trials(deepcopy=False)


def runs_of(trial: FrozenTrial) -> dict[int, Outcome]:
    """A trial's finished runs, by their position in the study's steps."""
    return {
        int(key.removeprefix(RUN_PREFIX)): Outcome(**value)
        for key, value in trial.user_attrs.items()
        if key.startswith(RUN_PREFIX)
    }


def locate(storage: str, base: Path) -> sql.URL:
    if "://" in storage:
        try:
            url = sql.make_url(storage)
        except (ArgumentError, ValueError):
            raise InputError("storage: is not a valid database URL") from None
    else:
        url = sql.URL.create("sqlite", database=storage)
    if url.get_backend_name() == "sqlite":
        if url.database in (None, "", ":memory:"):
            raise InputError("storage: must name a file")
        check_writable(path := base / str(url.database), may_be_open=True)  # workers share it
        return url.set(database=str(path.absolute()))
    if "@" in (url.host or ""):
        raise InputError("storage: write an @ in a user name or a password as %40")
    if url.drivername in ("postgres", "postgresql"):
        older = importlib.util.find_spec("psycopg2") and not importlib.util.find_spec("psycopg")
        return url.set(drivername="postgresql+psycopg2" if older else "postgresql+psycopg")
    return url


@contextmanager
def open_store(
    url: sql.URL, name: str, identity: Callable[[Declared], Values], declared: Declared
) -> Iterator[Store]:
    """Open a store. A database error, in the block too, becomes an InputError without the password."""
    backend = url.get_backend_name()
    shown = f"storage {Path(str(url.database)).name if backend == 'sqlite' else f'({backend})'}"
    with ExitStack() as stack:
        stack.callback(optuna.logging.set_verbosity, optuna.logging.get_verbosity())
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            database = _connect(url, shown)
            stack.callback(database.engine.dispose)
            storage = optuna.storages.get_storage(database)
            study = optuna.create_study(storage=storage, study_name=name, load_if_exists=True)
            declared = _require_same(study, identity, declared, shown)
            yield Store(
                database, storage, study, declared, stack.enter_context(Leases(database.engine, name))
            )
        except (SQLAlchemyError, StorageInternalError) as error:
            raise InputError(f"{shown}: {_cause(error, url)}") from None


def _connect(url: sql.URL, shown: str, attempt: int = 1) -> RDBStorage:
    sqlite = url.get_backend_name() == "sqlite"
    options = {"connect_args": {"timeout": 60}} if sqlite else {"pool_pre_ping": True}
    try:
        storage = RDBStorage(url.render_as_string(hide_password=False), engine_kwargs=options)
        TABLE.create(storage.engine, checkfirst=True)
    except ImportError as error:
        missing = getattr(error.__cause__ or error, "name", None) or "its driver"
        package = "'matheur[postgres]'" if url.get_backend_name() == "postgresql" else missing
        raise InputError(f"{shown}: needs {missing}; install it with pip install {package}") from None
    except (DBAPIError, StorageInternalError, RuntimeError, AssertionError) as error:
        # Processes that start together race to create the tables.
        if attempt == _ATTEMPTS:
            raise InputError(f"{shown}: {_cause(error, url)}") from None
        time.sleep(0.1 * attempt**2)
        return _connect(url, shown, attempt + 1)
    return storage


def _cause(error: BaseException, url: sql.URL) -> str:
    while error.__cause__ is not None and not isinstance(error, DBAPIError):
        error = error.__cause__
    text = str(getattr(error, "orig", error)).strip().split("\n")[0] or type(error).__name__
    for secret in (url.password, *url.normalized_query.get("password", ())):
        text = text.replace(secret, "***") if secret else text
    return text


def _require_same(
    study: optuna.Study, identity: Callable[[Declared], Values], declared: Declared, shown: str
) -> Declared:
    advice = "give this study another `storage` or `name`"
    used = bool(study.get_trials(deepcopy=False))
    if "matheur" not in study.user_attrs:
        if used:
            raise InputError(f"{shown}: holds a study {study.study_name!r} of another program; {advice}")
        study.set_user_attr(
            "matheur", {"format": STORE_FORMAT, "declared": vars(declared), **identity(declared)}
        )
    stored = study.user_attrs["matheur"]
    if (tag := stored.get("format") if isinstance(stored, dict) else None) != STORE_FORMAT:
        raise InputError(f"{shown}: format: this version reads {STORE_FORMAT!r}, not {tag!r}")
    try:
        declared = Declared(**stored["declared"])
    except (KeyError, TypeError):
        raise InputError(f"{shown}: lacks the defaults that its study began with; {advice}") from None
    expected = json.loads(json.dumps(identity(declared)))
    if changed := [key for key, value in expected.items() if stored.get(key) != value]:
        raise InputError(f"{shown}: was made for a study that differs in its {', '.join(changed)}; {advice}")
    return declared
