"""Opens an instance's database, and gives each use case its one transaction."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import (
    ArgumentError,
    DataError,
    DBAPIError,
    DisconnectionError,
    IntegrityError,
    ProgrammingError,
)
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.pool import ConnectionPoolEntry
from sqlmodel import Session

from workbench.errors import InvalidInput, StoreUnavailable
from workbench.settings import Settings, load_settings

DATABASE_FILE = "workbench.sqlite"
WAIT_SECONDS = 60.0  # for another writer; the largest import takes a fraction of this
MOVED = 1  # the `user_version` of a SQLite file whose instance has moved to PostgreSQL
MOVED_TO = "moved_to"  # the fact in that file which says where to, and when
_STATEMENTS = 2000  # kept compiled; a server uses more than the default of 500
_WRITER_LOCK = 0x574F524B
_SILENT_WRITER = "15min"  # after which a host that vanished in its turn no longer holds up the others

_PRAGMAS = (
    "journal_mode = WAL",
    "synchronous = FULL",
    "foreign_keys = ON",
    "cache_size = -32000",
    f"journal_size_limit = {64 * 2**20}",  # gives back the space of a large import's log
)
# In seconds: how soon a database that no longer answers becomes an error. The URL may set others.
_PATIENCE = {"connect_timeout": 10, "keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}

_BUSY = "The database is locked by another change that has not finished"
_FULL = "The database's disk is full"
_DAMAGED = "The database is damaged"
_DENIED = "The database refuses access"
# By SQLite's name for an error, or PostgreSQL's SQLSTATE.
_DIAGNOSES = {
    **dict.fromkeys(("SQLITE_BUSY", "SQLITE_BUSY_RECOVERY", "55P03"), _BUSY),
    **dict.fromkeys(("SQLITE_FULL", "53100"), _FULL),
    **dict.fromkeys(("SQLITE_CORRUPT", "SQLITE_NOTADB", "XX001", "XX002"), _DAMAGED),
    **dict.fromkeys(("SQLITE_READONLY", "42501"), _DENIED),
    **dict.fromkeys(
        ("SQLITE_IOERR", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE"),
        "The database cannot be written; its disk may be full",
    ),
}


class Damaged(StoreUnavailable):
    """The database's files cannot be read."""


class Moved(StoreUnavailable):
    """The instance lives in PostgreSQL now, and its old SQLite file is neither read nor changed."""


class Store:
    """An instance: its folder, settings and database."""

    def __init__(self, folder: Path, url: str | None = None) -> None:
        self.folder = folder
        self.settings: Settings = load_settings(folder)
        self.engine = _postgresql_engine(url) if url else _sqlite_engine(folder / DATABASE_FILE)

    @classmethod
    def from_environment(cls) -> "Store":
        folder = Path(os.environ.get("WORKBENCH_INSTANCE") or "instance")
        return cls(folder, os.environ.get("WORKBENCH_DATABASE_URL"))

    @property
    def file(self) -> Path | None:
        """The SQLite file, or None on PostgreSQL."""
        return self.folder / DATABASE_FILE if self.engine.dialect.name == "sqlite" else None

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """One consistent view, which no writer blocks. Nothing done in it is saved."""
        with self._session() as session:
            if self.file:
                session.connection().exec_driver_sql("BEGIN")
                _refuse_moved(session.connection())
            else:
                session.connection().exec_driver_sql(
                    "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
                )
            yield session

    @contextmanager
    def writing(self, wait_seconds: float | None = None) -> Iterator[Session]:
        """The only writer until the block ends, when all of it is committed or none.

        Writers take turns across processes and hosts: the audit chain has one end, and what a
        use case has checked cannot change before it commits.
        """
        with self._session() as session:
            _take_turn(session.connection(), WAIT_SECONDS if wait_seconds is None else wait_seconds)
            yield session
            session.flush()
            _commit(session)

    def run_alone(self, statement: str, *parameters: str) -> None:
        """A SQLite statement that cannot be part of a transaction, such as VACUUM."""
        with self._session() as session:
            session.connection().exec_driver_sql(statement, parameters)

    @contextmanager
    def _session(self) -> Iterator[Session]:
        try:
            with Session(self.engine, expire_on_commit=False) as session:
                yield session
        except DataError as error:
            raise InvalidInput.at("", f"The database cannot hold a value ({_cause(error)}).") from error
        except (DBAPIError, PoolTimeout) as error:
            if isinstance(error, IntegrityError | ProgrammingError) and _code(error) not in _DIAGNOSES:
                raise  # a fault of ours, and no state of the database
            raise _unavailable(error) from error

    def close(self) -> None:
        self.engine.dispose()


def _cause(error: Exception) -> str:
    return str(getattr(error, "orig", error)).strip().partition("\n")[0]


def _code(error: Exception) -> str:
    original = getattr(error, "orig", None)
    return getattr(original, "sqlite_errorname", None) or getattr(original, "sqlstate", None) or ""


def _unavailable(error: Exception) -> StoreUnavailable:
    diagnosis = _DIAGNOSES.get(_code(error), "The database is not available")
    kind = Damaged if diagnosis == _DAMAGED else StoreUnavailable
    return kind(f"{diagnosis} ({_cause(error)}). Nothing was changed.")


def _commit(session: Session) -> None:
    try:
        session.commit()
    except DBAPIError as error:
        if not error.connection_invalidated:
            raise
        # The commit may have arrived and only its answer been lost.
        raise StoreUnavailable(
            f"The database was lost while saving ({_cause(error)}). The change is saved wholly or not at "
            "all: look whether it is there before you try again."
        ) from error


def _refuse_moved(connection: Connection) -> None:
    if connection.exec_driver_sql("PRAGMA user_version").scalar() == MOVED:
        query = "SELECT value FROM instance_fact WHERE name = ?"
        where = connection.exec_driver_sql(query, (MOVED_TO,)).scalar()  # older releases did not note it
        raise Moved(
            f"This instance has moved to PostgreSQL{f' ({where})' if where else ''}, and {DATABASE_FILE} "
            "is out of date. Set WORKBENCH_DATABASE_URL. Nothing was changed."
        )


def _take_turn(connection: Connection, wait_seconds: float) -> None:
    milliseconds = max(int(wait_seconds * 1000), 1)
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {milliseconds}")
        try:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        finally:
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {int(WAIT_SECONDS * 1000)}")
        _refuse_moved(connection)
    else:
        # At any stricter level, a writer would see the store as it was before it waited for its turn.
        connection.exec_driver_sql(
            "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; "
            f"SET LOCAL lock_timeout = {milliseconds}; "
            f"SET LOCAL idle_in_transaction_session_timeout = '{_SILENT_WRITER}'; "
            f"SELECT pg_advisory_xact_lock({_WRITER_LOCK})"
        )


def _sqlite_engine(file: Path) -> Engine:
    # With no isolation level the driver begins nothing itself, so the BEGIN above is the only one.
    # A file that is gone is an error, and is not made anew.
    file = file.absolute()
    engine = create_engine(
        URL.create("sqlite", database=file.as_uri(), query={"uri": "true", "mode": "rw"}),
        connect_args={"isolation_level": None, "timeout": WAIT_SECONDS},
        max_overflow=-1,
        query_cache_size=_STATEMENTS,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, pooled: ConnectionPoolEntry) -> None:
        pooled.info["file"] = _identity(file)
        for pragma in _PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "checkout")
    def follow_the_name(_: object, pooled: ConnectionPoolEntry, __: object) -> None:
        # SQLite would go on saving into a file that was deleted or replaced, where nobody finds it.
        if pooled.info["file"] != _identity(file):
            raise DisconnectionError

    return engine


def _identity(file: Path) -> int | None:
    try:
        return file.stat().st_ino
    except OSError:
        return None


def _postgresql_engine(url: str) -> Engine:
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        parsed = None
    if parsed is None or parsed.get_backend_name() not in ("postgresql", "postgres"):
        raise StoreUnavailable(
            "WORKBENCH_DATABASE_URL must look like postgresql://user:password@host/database"
        )
    return create_engine(
        parsed.set(drivername="postgresql+psycopg"),
        pool_pre_ping=True,
        max_overflow=30,
        query_cache_size=_STATEMENTS,
        # A plan made for one snapshot or case can be ruinous for another, so nothing is prepared.
        connect_args={"prepare_threshold": None, "client_encoding": "utf8"}
        | {name: value for name, value in _PATIENCE.items() if name not in parsed.query},
    )
