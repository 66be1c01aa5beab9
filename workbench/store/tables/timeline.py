"""The book "as due": the terms that each applied case should give. See `workbench.timeline`."""

from datetime import date
from decimal import Decimal
from typing import Any

from sqlmodel import Field, SQLModel

from workbench.store.columns import big, document, exact, key


class DueEntry(SQLModel, table=True):
    """Append-only: a case's terms hold from `day`. Its newest entry counts, and an empty one cancels it."""

    __tablename__ = "due_entry"
    id: int = key()
    case_id: int = big(foreign_key="case_file.id", index=True)
    by_case: int = big(foreign_key="case_file.id", index=True)  # the case itself, or one that restated it
    day: date
    traded_from: date = Field(index=True)  # the effective day of `by_case`
    rebased_share: str | None = None  # the provider has multiplied its distribution index by `rebased_by`
    rebased_by: Decimal | None = exact(default=None)


class DueProduct(SQLModel, table=True):
    """Append-only: what an entry does to one product."""

    __tablename__ = "due_product"
    entry_id: int = big(primary_key=True, foreign_key="due_entry.id")
    product: str = Field(primary_key=True, index=True)
    adjusts: bool  # its series or accruals, and not only its row of the catalogue
    r_factor: Decimal | None = exact(default=None)  # if its sizes change
    moved_to: str | None = None  # the basket's code, under which its contracts go on
    change: dict[str, Any] | None = document(default=None)  # of the catalogue: `before` and `after`


class DueSeries(SQLModel, table=True):
    """Append-only: the terms that an entry leaves one series with."""

    __tablename__ = "due_series"
    __table_args__ = {"sqlite_with_rowid": False}
    entry_id: int = big(primary_key=True, foreign_key="due_entry.id")
    series_id: int = big(primary_key=True)
    product: str
    strike: Decimal | None = exact(default=None)
    version: int = big()
    size: Decimal = exact()
    price: Decimal | None = exact(default=None)  # a future's last settlement price, adjusted
    ends: bool


class SameSeries(SQLModel, table=True):
    """Append-only: up to format 0012, a future got a further id after each case that had missed it."""

    __tablename__ = "same_series"
    series_id: int = big(primary_key=True, foreign_key="series.id")
    same_as: int = big(foreign_key="series.id")
