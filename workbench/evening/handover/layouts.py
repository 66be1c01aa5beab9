"""The columns of the four files, as they are written and as the clearing system may send them back."""

from dataclasses import replace
from fractions import Fraction

from workbench.intake.loaders.common import LEPO, SERIES_COLUMNS
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.rules.basics.numbers import plain, read_number, shown

PRODUCTS, SERIES, POSITIONS, CASH = "products", "series", "positions", "cash"
MANIFEST = "manifest.json"

NEW_TERMS = ("product", "expiry", "type", "strike", "version", "size", "lepo")
OLD_TERMS = ("old_product", "old_strike", "old_version", "old_size")
HEADERS = {
    SERIES: (*NEW_TERMS, *OLD_TERMS, "case", "change", "price", "old_price"),
    POSITIONS: (
        *("clearing_member", "member", "account", *NEW_TERMS, "long", "short"),
        *(*OLD_TERMS, "old_long", "old_short", "case", "change"),
    ),
    CASH: ("clearing_member", "currency", "booking_date", "value_date", "amount"),
    PRODUCTS: (
        *("product", "underlying", "name", "isin", "currency", "basket"),
        *("old_product", "old_underlying", "case", "family", "size"),
    ),
}


def basket_in_order(text: str) -> str:
    """One spelling for each basket, whatever the order of its shares and the places of its weights."""
    parts = [part.split(maxsplit=1) for part in text.split(" + ")]
    if any(len(part) != 2 for part in parts):
        raise ValueError(f"expected a basket such as 1 OLDCO + 0.5 NEWCO, found {text}")
    weights = sorted((share.strip(), read_number(weight)) for weight, share in parts)
    return " + ".join(f"{plain(shown(Fraction(weight), 0, 18))} {share}" for share, weight in weights)


_TERMS = (
    *(replace(each, may_be_empty=each.name != "product") for each in SERIES_COLUMNS),
    LEPO,
    Column("old_product", cells.CODE, optional=True),
    Column("old_strike", cells.POSITIVE, optional=True),
    Column("old_version", cells.COUNT, optional=True),
    Column("old_size", cells.POSITIVE, optional=True),
    Column("case", cells.COUNT, optional=True),
)
# In the order in which a file is tried: one of positions has the columns of a series too.
LAYOUTS = {
    CASH: Layout(
        (
            Column("clearing_member", cells.CODE),
            Column("currency", cells.CURRENCY),
            Column("booking_date", cells.DAY, optional=True),
            Column("value_date", cells.DAY),
            Column("amount", cells.NUMBER),
        )
    ),
    POSITIONS: Layout(
        (
            Column("clearing_member", cells.CODE, optional=True),
            Column("member", cells.CODE),
            Column("account", cells.CODE),
            *_TERMS,
            Column("size", cells.POSITIVE, optional=True),
            Column("long", cells.COUNT),
            Column("short", cells.COUNT),
        )
    ),
    SERIES: Layout(
        (
            *_TERMS,
            Column("size", cells.POSITIVE, may_be_empty=True),
            Column("price", cells.NUMBER, optional=True),
        )
    ),
    PRODUCTS: Layout(
        (
            Column("product", cells.CODE),
            Column("underlying", cells.CODE),
            Column("name", cells.TEXT, optional=True),
            Column("isin", cells.ISIN, optional=True),
            Column("currency", cells.CURRENCY, optional=True),
            Column("basket", cells.textual(basket_in_order), optional=True),
            Column("old_product", cells.CODE, optional=True),
            Column("old_underlying", cells.CODE, optional=True),
            Column("case", cells.COUNT, optional=True),
            Column("family", cells.CODE, optional=True),
            Column("size", cells.POSITIVE, optional=True),
        )
    ),
}


def file_name(layout: str) -> str:
    return f"{layout}.csv"
