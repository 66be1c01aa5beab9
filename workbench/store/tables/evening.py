"""Files from the drop folder, and what was handed over to clearing."""

from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import UniqueConstraint
from sqlmodel import Field, SQLModel

from workbench.store.columns import big, document, exact, key, moment


class Arrival(SQLModel, table=True):
    """A file of the drop folder. It is written in the transaction that takes the file in."""

    __tablename__ = "arrival"
    id: int = key()
    claim: str = Field(unique=True)  # part of the file's name while it is being taken
    kind: str
    name: str
    sha256: str | None = None  # None if it could not be read
    kept_as: str = Field(index=True)  # its path within the drop folder
    refused: bool
    report: str
    questions: list[dict[str, object]] = document()  # what an ambiguous file leaves open
    taken_by: str
    at: datetime = moment()
    needs_attention: bool = Field(index=True)
    settlement: str | None = None  # what ended the need for attention


class Handover(SQLModel, table=True):
    """Append-only: one set of files for clearing. Number 0 is the day's first; the others are supplements."""

    __tablename__ = "handover"
    __table_args__ = (UniqueConstraint("day", "number"),)
    id: int = key()
    day: date
    number: int
    manifest: str  # the very text of manifest.json
    written_by: str
    at: datetime = moment()


class HandoverFile(SQLModel, table=True):
    """Append-only: a file as it was first written, compressed with zlib."""

    __tablename__ = "handover_file"
    handover_id: int = big(primary_key=True, foreign_key="handover.id")
    name: str = Field(primary_key=True)
    packed: bytes


class HandoverCase(SQLModel, table=True):
    """Append-only: the one hand-over that holds an applied case."""

    __tablename__ = "handover_case"
    case_id: int = big(primary_key=True, foreign_key="case_file.id")
    handover_id: int = big(foreign_key="handover.id", index=True)


class HandedSeries(SQLModel, table=True):
    """Append-only: the terms that a hand-over gave a series, as of the last case that had changed it."""

    __tablename__ = "handed_series"
    series_id: int = big(primary_key=True, foreign_key="series.id")
    handover_id: int = big(primary_key=True, foreign_key="handover.id", index=True)
    case_id: int = big(foreign_key="case_file.id")
    product: str
    strike: Decimal | None = exact(default=None)
    version: int = big(default=0)
    size: Decimal = exact()
    price: Decimal | None = exact(default=None)


class HandedProduct(SQLModel, table=True):
    """Append-only: the terms of `day` that a hand-over gave a product. With none, it has ended."""

    __tablename__ = "handed_product"
    product: str = Field(primary_key=True)
    handover_id: int = big(primary_key=True, foreign_key="handover.id")
    day: date
    terms: dict[str, str | None] | None = document(default=None)


class HandoverPickup(SQLModel, table=True):
    """Append-only: when a hand-over's files first left the workbench whole."""

    __tablename__ = "handover_pickup"
    handover_id: int = big(primary_key=True, foreign_key="handover.id")
    user_name: str
    at: datetime = moment()


class ClearingCheck(SQLModel, table=True):
    """Append-only: a file from the clearing system was held against these hand-overs of a day."""

    __tablename__ = "clearing_check"
    id: int = key()
    day: date = Field(index=True)
    layout: str
    numbers: list[int] = document()
    file_name: str
    sha256: str
    breaks: int
    checked_by: str
    at: datetime = moment()


class ClearingBreak(SQLModel, table=True):
    """Where the clearing system did something other than what was handed over."""

    __tablename__ = "clearing_break"
    id: int = key()
    check_id: int = big(foreign_key="clearing_check.id")
    day: date = Field(index=True)
    layout: str
    subject: str
    expected: str
    found: str
    explanation: str | None = None
    explained_by: str | None = None
