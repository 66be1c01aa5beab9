"""Reads and writes many rows without making an object of each."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import chain, islice
from typing import Any

from sqlalchemy import Executable
from sqlalchemy.exc import DBAPIError
from sqlmodel import Session

from workbench.store import gate, journal, seals

Row = Sequence[Any]
Group = tuple[Row, Iterable[Row]]

_BATCH = 64


@contextmanager
def _driver_errors(session: Session) -> Iterator[None]:
    """Raise the driver's errors as SQLAlchemy would, so that the store treats them alike."""
    base = session.connection().dialect.loaded_dbapi.Error
    try:
        yield
    except base as error:
        raise DBAPIError.instance(None, None, error, base) from error


def insert_rows(session: Session, table: str, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Values are int, None or text: days as ISO text, decimals as `numbers.plain` writes them."""
    insert_groups(session, table, columns, [((), rows)])


def insert_groups(session: Session, table: str, columns: Sequence[str], groups: Iterable[Group]) -> None:
    """Each group is the values of the first columns, and rows with the values of the others."""
    session.flush()
    seals.before_insert(session.connection(), table)
    connection = session.connection()
    gate.note_write(connection, table)
    groups = (
        (shared, journal.inserting(connection, table, columns, shared, rows)) for shared, rows in groups
    )
    names = ", ".join(f'"{column}"' for column in columns)
    target = f'"{table}" ({names})'
    driver: Any = session.connection().connection.driver_connection
    with _driver_errors(session):
        if isinstance(driver, sqlite3.Connection):
            for shared, rows in groups:
                _insert_group(driver, target, len(columns), shared, iter(rows))
            return
        with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
            for shared, rows in groups:
                for row in rows:
                    copy.write_row((*shared, *row))


def _insert_group(
    driver: sqlite3.Connection, target: str, width: int, shared: Row, rows: Iterator[Row]
) -> None:
    """Binding values is most of the cost, so a statement takes many rows and each shared value once."""
    while batch := list(islice(rows, _BATCH)):
        if len(batch) == _BATCH:
            values = [*shared, *chain.from_iterable(batch)]
            driver.execute(_statement(target, width, len(shared), _BATCH), values)
        else:
            driver.executemany(_statement(target, width, 0, 1), [(*shared, *row) for row in batch])


@cache
def _statement(target: str, width: int, shared: int, rows: int) -> str:
    first, own = ["?"] * width, ["?"] * (width - shared)
    later = [*(f"?{place + 1}" for place in range(shared)), *own]
    return f"INSERT INTO {target} VALUES " + ",".join(
        f"({','.join(row)})" for row in [first, *[later] * (rows - 1)]
    )


def fetch_rows(session: Session, query: Executable) -> list[Any]:
    """Plain tuples as the driver gives them. Days and decimals are text on SQLite only."""
    session.flush()
    with session.connection().execute(query) as result, _driver_errors(session):
        return list(result.cursor.fetchall())
