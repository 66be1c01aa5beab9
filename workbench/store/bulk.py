"""Reads and writes many rows without making an object of each."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Executable
from sqlalchemy.exc import DBAPIError
from sqlmodel import Session


@contextmanager
def _driver_errors(session: Session) -> Iterator[None]:
    """Raise the driver's errors as SQLAlchemy would, so that the store treats them alike."""
    base = session.connection().dialect.loaded_dbapi.Error
    try:
        yield
    except base as error:
        raise DBAPIError.instance(None, None, error, base) from error


def insert_rows(session: Session, table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Values are int, None or text: days as ISO text, decimals as `numbers.plain` writes them."""
    session.flush()
    names = ", ".join(f'"{column}"' for column in columns)
    driver: Any = session.connection().connection.driver_connection
    with _driver_errors(session):
        if isinstance(driver, sqlite3.Connection):
            driver.executemany(
                f'INSERT INTO "{table}" ({names}) VALUES ({", ".join("?" * len(columns))})', rows
            )
            return
        with driver.cursor() as cursor, cursor.copy(f'COPY "{table}" ({names}) FROM STDIN') as copy:
            for row in rows:
                copy.write_row(row)


def fetch_rows(session: Session, query: Executable) -> list[Any]:
    """Plain tuples as the driver gives them. Days and decimals are text on SQLite only."""
    session.flush()
    with session.connection().execute(query) as result, _driver_errors(session):
        return list(result.cursor.fetchall())
