"""Closes, prices, rates and position snapshots."""

from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from workbench.store.columns import big, document, exact, key, moment


class Close(SQLModel, table=True):
    __tablename__ = "close"
    __table_args__ = {"sqlite_with_rowid": False}  # keeps a share's days together on disk
    underlying: str = Field(primary_key=True)
    day: date = Field(primary_key=True)
    close: Decimal | None = exact(default=None)  # the index is published before the close
    distribution_index: Decimal | None = exact(default=None)
    isin: str | None = None  # that the close came under, if not under the code
    currency: str | None = None  # the share's, where the file stated one


class ClosedDay(SQLModel, table=True):
    """A cash market is shut although the exchange is open."""

    __tablename__ = "closed_day"
    market: str = Field(primary_key=True)
    day: date = Field(primary_key=True)


class Price(SQLModel, table=True):
    """A daily settlement price, on the series' terms of that day. An ETRF may have a spread alone."""

    __tablename__ = "price"
    __table_args__ = {"sqlite_with_rowid": False}
    series_id: int = big(primary_key=True, foreign_key="series.id")
    day: date = Field(primary_key=True)
    price: Decimal | None = exact(default=None)
    spread: Decimal | None = exact(default=None)


class Rate(SQLModel, table=True):
    """A currency's overnight rate in percent: €STR, SONIA and so on."""

    __tablename__ = "rate"
    currency: str = Field("EUR", primary_key=True)
    day: date = Field(primary_key=True)
    rate: Decimal = exact()


class ExchangeRate(SQLModel, table=True):
    """Units of the currency for one euro, as the ECB quotes them. Pence have none of their own."""

    __tablename__ = "exchange_rate"
    __table_args__ = {"sqlite_with_rowid": False}
    currency: str = Field(primary_key=True)
    day: date = Field(primary_key=True)
    rate: Decimal = exact()


class Accrual(SQLModel, table=True):
    """An ETRF's opening balances, as at the end of `day`."""

    __tablename__ = "accrual"
    product: str = Field(primary_key=True)
    day: date = Field(primary_key=True)
    accrued_distributions: Decimal = exact()
    accrued_funding: Decimal = exact()


class Snapshot(SQLModel, table=True):
    """Append-only: one product's closing positions on one day. The highest id counts."""

    __tablename__ = "snapshot"
    __table_args__ = (Index("ix_snapshot_product_day", "product", "day"),)
    id: int = key()
    product: str
    day: date = Field(index=True)
    digest: str
    open_interest: dict[str, list[int]] = document()  # long and short by series id
    loaded_at: datetime = moment()
    loaded_by: str

    @property
    def is_held(self) -> bool:
        return any(map(any, self.open_interest.values()))


class PositionRow(SQLModel, table=True):
    """Append-only. `store.positions` reads and writes these in bulk."""

    __tablename__ = "position"
    __table_args__ = {"sqlite_with_rowid": False}
    snapshot_id: int = big(primary_key=True, foreign_key="snapshot.id")
    series_id: int = big(primary_key=True)
    member: str = Field(primary_key=True)
    account: str = Field(primary_key=True)
    long: int = big()
    short: int = big()
