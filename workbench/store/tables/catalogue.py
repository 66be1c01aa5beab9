"""Products and series, with their terms through time."""

from datetime import date
from decimal import Decimal
from typing import Any

from sqlmodel import Field, SQLModel

from workbench.store.columns import ALWAYS, FOREVER, big, document, exact, key, word


class ProductVersion(SQLModel, table=True):
    """A product's terms from `valid_from` up to, but not including, `valid_to`."""

    __tablename__ = "product_version"
    id: int = key()
    product: str = Field(index=True)
    valid_from: date = ALWAYS
    valid_to: date = FOREVER
    family: str = word()
    underlying: str = Field(index=True)
    name: str
    currency: str
    size: Decimal = exact()
    isin: str | None = Field(default=None, index=True)
    group: str | None = None
    market: str | None = None
    tick: Decimal | None = exact(default=None)
    strike_decimals: int | None = None
    price_decimals: int | None = None
    style: str | None = word(default=None)
    block_size: int | None = big(default=None)
    enlight_block_size: int | None = big(default=None)
    max_term_months: int | None = big(default=None)
    thresholds: list[dict[str, str]] | None = document(default=None)
    basket: dict[str, str] | None = document(default=None)


class CatalogueChange(SQLModel, table=True):
    """Append-only: why a product changed on a day. `source` is a case, a file or an amendment."""

    __tablename__ = "catalogue_change"
    id: int = key()
    product: str = Field(index=True)
    effective_date: date
    before: dict[str, Any] | None = document(default=None)
    after: dict[str, Any] | None = document(default=None)
    source: str
    assumed: str | None = None
    case_id: int | None = big(default=None, foreign_key="case_file.id")


class SeriesIdentity(SQLModel, table=True):
    """What stays the same when a series is adjusted. Prices, positions and bookings point here."""

    __tablename__ = "series"
    id: int = key()
    expiry: date
    type: str | None = word(default=None)
    lepo: bool = False


class SeriesVersion(SQLModel, table=True):
    """A series' terms through time. A version replaced on its first day has no days at all."""

    __tablename__ = "series_version"
    id: int = key()
    series_id: int = big(foreign_key="series.id", index=True)
    product: str = Field(index=True)
    valid_from: date = ALWAYS
    valid_to: date = FOREVER
    strike: Decimal | None = exact(default=None)
    version: int = big(default=0)
    size: Decimal = exact()
    # The last settlement price as the case that made this version adjusted it.
    price: Decimal | None = exact(default=None)
    case_id: int | None = big(default=None, foreign_key="case_file.id")
    merged_into: int | None = big(default=None, foreign_key="series.id")
    deleted: bool | None = None  # the exchange deleted the series at `valid_to`; no case ended it


class Adjustment(SQLModel, table=True):
    """Append-only: written up to store format 0012, and kept for its seals. `DueProduct` has taken over."""

    __tablename__ = "adjustment"
    id: int = key()
    product: str = Field(index=True)
    effective_date: date
    case_id: int = big(foreign_key="case_file.id", index=True)
    r_factor: Decimal | None = exact(default=None)
    is_reversal: bool = False
    index_rebased: bool = False
