"""The kinds of fact that figures rest on, and the rows that hold them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, select
from sqlmodel import SQLModel

import workbench.store.tables  # noqa: F401
from workbench.rules.basics.numbers import plain
from workbench.store.columns import ALWAYS

Value = dict[str, Any]  # by column, without the empty ones


class Kind(StrEnum):
    POSITIONS = "positions"
    CLOSE = "close"
    INDEX = "index"
    CLOSED_DAY = "closed_day"
    FX = "fx"
    PRICE = "price"
    RATE = "rate"
    ACCRUALS = "accruals"
    DIVIDEND = "dividend"
    PAYMENT = "payment"
    TRADE = "trade"
    SERIES = "series"
    PRODUCT = "product"
    SHARE = "share"
    SETTLER = "settler"


class Key(NamedTuple):
    kind: str
    subject: str  # a share, product, currency, market or member, or a series' id
    day: date
    detail: str = ""


@dataclass(frozen=True)
class Holder:
    """A table, and the columns that name its facts and give their values."""

    name: str
    subject: str
    day: str | None
    figures: Mapping[Kind, tuple[str, ...]]
    detail: tuple[str, ...] = ()

    @property
    def table(self) -> Table:
        return SQLModel.metadata.tables[self.name]

    def facts_in(self, row: Mapping[Any, Any]) -> Iterator[tuple[Key, Value]]:
        day = row[self.day] if self.day else ALWAYS
        detail = " ".join(str(row[name]) for name in self.detail)
        for kind, names in self.figures.items():
            if value := {name: row[name] for name in names if row[name] is not None}:
                yield Key(kind, str(row[self.subject]), day, detail), value

    def rows(self, connection: Connection, *conditions: Any, values: Any = None) -> list[Mapping[Any, Any]]:
        """In the order of their keys: of two versions that begin on one day, the later one counts."""
        query = select(self.table).where(*conditions).order_by(*self.table.primary_key)
        return list(connection.execute(query, values).mappings())


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_DECLARED = (
    "amount currency stated_value shares_held new_shares share vwap other_close issuer_rate clearing_rate"
)
_PRODUCT = "family underlying isin currency size group market strike_decimals price_decimals style basket"
# Positions are not here: their snapshots are their own history.
HOLDERS = {
    each.name: each
    for each in (
        Holder("close", "underlying", "day", {Kind.CLOSE: ("close",), Kind.INDEX: ("distribution_index",)}),
        Holder("closed_day", "market", "day", {Kind.CLOSED_DAY: ("market",)}),
        Holder("exchange_rate", "currency", "day", {Kind.FX: ("rate",)}),
        Holder("price", "series_id", "day", {Kind.PRICE: ("price", "spread")}),
        Holder("rate", "currency", "day", {Kind.RATE: ("rate",)}),
        Holder("accrual", "product", "day", {Kind.ACCRUALS: ("accrued_distributions", "accrued_funding")}),
        Holder("dividend", "underlying", "ex_date", {Kind.DIVIDEND: _names(_DECLARED)}, ("distribution",)),
        Holder(
            "dividend_paid",
            "underlying",
            "ex_date",
            {Kind.PAYMENT: ("paid", "percent", "index_correction")},
            ("distribution", "day"),
        ),
        Holder(
            "trade",
            "product",
            "day",
            {Kind.TRADE: _names("buyer seller contracts spread level")},
            ("reference",),
        ),
        Holder("series_version", "series_id", "valid_from", {Kind.SERIES: ("strike", "size")}),
        Holder("product_version", "product", "valid_from", {Kind.PRODUCT: _names(_PRODUCT)}),
        Holder("share", "underlying", None, {Kind.SHARE: ("currency",)}),
        Holder("member", "member", None, {Kind.SETTLER: ("clearing_member", "successor", "left_on")}),
    )
}
HOLDER_OF: dict[str, Holder] = {kind: each for each in HOLDERS.values() for kind in each.figures}


def in_json(value: Value | None) -> Value | None:
    def text(each: Any) -> Any:
        return plain(each) if isinstance(each, Decimal) else str(each) if isinstance(each, date) else each

    return value and {name: text(each) for name, each in value.items()}
