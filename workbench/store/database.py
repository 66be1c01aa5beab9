"""Opens an instance's database, and gives each use case its one transaction."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError, IntegrityError, ProgrammingError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlmodel import Session

from workbench.errors import StoreUnavailable
from workbench.settings import Settings, load_settings

DATABASE_FILE = "workbench.sqlite"
WAIT_SECONDS = 60.0  # for another writer; the largest import takes a fraction of this
_WRITER_LOCK = 0x574F524B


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
            session.commit()

    @contextmanager
    def _session(self) -> Iterator[Session]:
        try:
            with Session(self.engine, expire_on_commit=False) as session:
                yield session
        except (IntegrityError, ProgrammingError):
            raise
        except (DBAPIError, PoolTimeout) as error:
            cause = str(getattr(error, "orig", error)).strip().splitlines()[0]
            raise StoreUnavailable(
                f"The database is not available ({cause}). Nothing was changed."
            ) from error

    def close(self) -> None:
        self.engine.dispose()


def _take_turn(connection: Connection, wait_seconds: float) -> None:
    milliseconds = max(int(wait_seconds * 1000), 1)
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {milliseconds}")
        try:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        finally:
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {int(WAIT_SECONDS * 1000)}")
    else:
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = {milliseconds}")
        connection.execute(text("SELECT pg_advisory_xact_lock(:lock)"), {"lock": _WRITER_LOCK})


def _sqlite_engine(file: Path) -> Engine:
    # With no isolation level the driver begins nothing itself, so the BEGIN above is the only one.
    engine = create_engine(
        URL.create("sqlite", database=str(file.absolute())),
        connect_args={"isolation_level": None, "timeout": WAIT_SECONDS},
        max_overflow=-1,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        for pragma in (
            "journal_mode = WAL",
            "synchronous = FULL",
            "foreign_keys = ON",
            "cache_size = -32000",
        ):
            connection.execute(f"PRAGMA {pragma}")

    return engine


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
        connect_args={"connect_timeout": 10},
    )
