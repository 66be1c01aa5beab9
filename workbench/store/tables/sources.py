"""Which audit entry brought each fact in, which changed it, and what was doubted of it."""

from datetime import date
from typing import Any

from sqlalchemy import Index
from sqlmodel import SQLModel

from workbench.store.columns import big, document, key


class FactArrival(SQLModel, table=True):
    """Append-only: the facts of one kind and day that came with one audit entry."""

    __tablename__ = "fact_arrival"
    __table_args__ = (Index("ix_fact_arrival_kind_day", "kind", "day"),)
    id: int = key()
    kind: str
    day: date
    entry: int = big()
    subjects: bytes  # joined by tabs and compressed with zlib: a day has a price for every series


class FactChange(SQLModel, table=True):
    """Append-only: a stored fact as it was before an audit entry, and after. None is no value."""

    __tablename__ = "fact_change"
    __table_args__ = (Index("ix_fact_change_kind_day", "kind", "day"),)
    id: int = key()
    kind: str
    day: date
    entry: int = big(index=True)
    subject: str
    detail: str  # tells apart the facts of one subject and day, such as a regular and a special dividend
    was: dict[str, Any] | None = document(default=None)
    now: dict[str, Any] | None = document(default=None)


class FactDoubt(SQLModel, table=True):
    """Append-only: what an import doubted of a fact. It holds until the fact changes."""

    __tablename__ = "fact_doubt"
    __table_args__ = (Index("ix_fact_doubt_kind_day", "kind", "day"),)
    id: int = key()
    kind: str
    day: date
    entry: int = big()
    subject: str
    text: str
