"""Column types that keep decimals and times exact on SQLite and PostgreSQL alike."""

from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from sqlalchemy import JSON, BigInteger, DateTime, Dialect, Integer, Numeric, String, TypeDecorator
from sqlalchemy.types import TypeEngine
from sqlmodel import Field

from workbench.rules.basics.numbers import plain

# The open ends of a dated row. `valid_to` is the first day on which the row no longer holds.
ALWAYS = date(1900, 1, 1)
FOREVER = date(9999, 12, 31)

# SQLite counts up only a key declared INTEGER, which is 64 bits there.
BigKey = BigInteger().with_variant(Integer(), "sqlite")


class ExactDecimal(TypeDecorator[Decimal]):
    """Text on SQLite, whose NUMERIC is a float; NUMERIC on PostgreSQL. Compare and add in Python."""

    impl = String
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        return dialect.type_descriptor(String() if dialect.name == "sqlite" else Numeric())

    def process_bind_param(self, value: Decimal | None, dialect: Dialect) -> str | Decimal | None:
        if value is not None and not isinstance(value, Decimal):
            raise TypeError(f"an exact column takes a Decimal, not {value!r}")
        return plain(value) if value is not None and dialect.name == "sqlite" else value

    def process_result_value(self, value: str | Decimal | None, dialect: Dialect) -> Decimal | None:
        return None if value is None else Decimal(value)


class UtcTime(TypeDecorator[datetime]):
    """Stored as UTC without a zone, and read back with it."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


def _column(kind: Any, **options: Any) -> Any:
    return Field(sa_type=kind, **options)


def key() -> Any:
    """A key that the database gives on flush."""
    return _column(BigKey, default=None, primary_key=True)


def exact(**options: Any) -> Any:
    return _column(ExactDecimal, **options)


def moment(**options: Any) -> Any:
    return _column(UtcTime, **options)


def big(**options: Any) -> Any:
    return _column(BigInteger, **options)


def word(**options: Any) -> Any:
    """Plain text for the value of a StrEnum. It is read back as `str`: compare it with `==`."""
    return _column(String, **options)


def document(**options: Any) -> Any:
    """JSON, in which decimals are strings. Assign a new value to change it."""
    return _column(JSON(none_as_null=True), **options)
