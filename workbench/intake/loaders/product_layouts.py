"""The layouts of the table `products`: our own, and Eurex's product list."""

import re
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

from workbench.intake.loaders.common import PRODUCT, SIZE, UNDERLYING, VALID_FROM
from workbench.intake.plan import Plan
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Row, Table, name_rows
from workbench.rules.families import Family, Style
from workbench.rules.model import FieldError, read_currency, read_isin

_FAMILIES = {
    Family.OPTION: "option,options,equity option,Optionen,Aktienoption,OSTK",
    Family.FUTURE: "future,futures,single stock future,single stock futures,Aktien-Future,FSTK",
    Family.DIVIDEND_FUTURE: "dividend_future,dividend futures,Dividenden-Future",
    Family.ETRF: "etrf,equity total return future,equity total return futures",
    Family.STOCK_TRACKING_FUTURE: "stock_tracking_future,stock tracking futures",
}
_STYLES = {Style.AMERICAN: "american,a,amerikanisch", Style.EUROPEAN: "european,e,europäisch"}

# The list also holds index, bond and other products, so its cells are checked only in rows that we keep.
EUREX = Layout(
    (
        Column("product", cells.CODE, "PRODUCT_ID"),
        Column("product_type", cells.CODE),
        Column("name", cells.TEXT, "PRODUCT_NAME"),
        Column("product_group", cells.TEXT, optional=True),
        Column("currency", cells.CODE, may_be_empty=True),
        Column("underlying_isin", cells.CODE, may_be_empty=True),
        Column("share_isin", cells.CODE, optional=True),
        Column("size", cells.NOT_NEGATIVE, "CONTRACT_SIZE", may_be_empty=True),
        Column("max_term_months", cells.COUNT, "CONTRACT_MONTHS", optional=True),
        Column("tick", cells.NOT_NEGATIVE, "MIN_PRICE_CHANGE", optional=True),
        Column("group", cells.CODE, "GROUP_ID", optional=True),
        Column("market", cells.CODE, "CASH_MARKET_ID", optional=True),
    ),
    title="Eurex's product list",
    rows_outrun_header=True,
)
LAYOUT = Layout(
    (
        PRODUCT,
        Column(
            "family", cells.one_of(_FAMILIES), "product type,Familie,Produktart,Produktfamilie,Produkttyp"
        ),
        UNDERLYING,
        Column("name", cells.TEXT, "product name,company,Bezeichnung,Produktname,Unternehmen"),
        Column("currency", cells.CURRENCY, "ccy,Währung"),
        SIZE,
        *(
            replace(column, optional=True)
            for column in (
                Column("isin", cells.ISIN, "share isin,underlying isin"),
                Column("group", cells.CODE, "group id,Gruppe,Gruppenkennung"),
                Column("market", cells.CODE, "cash market,cash market id,Markt,Kassamarkt,Kassamarkt-ID"),
                Column("tick", cells.POSITIVE, "tick size,minimum price change,minimale Preisveränderung"),
                Column("strike_decimals", cells.PLACES, "Nachkommastellen Basispreis"),
                Column("price_decimals", cells.PLACES, "Nachkommastellen Preis"),
                Column("style", cells.one_of(_STYLES), "exercise style,Ausübungsart,Stil"),
                VALID_FROM,
                Column("block_size", cells.COUNT, "minimum block size"),
                Column("enlight_block_size", cells.COUNT),
                Column("max_term_months", cells.COUNT, "maximale Laufzeit"),
            )
        ),
    ),
    others=(EUREX,),
)


def eurex_rows(table: Table, plan: Plan, stored: Sequence[Mapping[str, Any]]) -> Iterator[Row]:
    """The rows in our layout. `stored` has the terms of every product version, oldest first."""
    shares = {terms["isin"]: terms["underlying"] for terms in stored if terms["isin"]}
    kept, others = [], []
    for row in table.rows():
        if (family := _eurex_family(row.pop("product_type"), row.pop("product_group", None) or "")) is None:
            others.append(row.number)
            continue
        try:
            _check_eurex_row(row)
        except FieldError as error:
            table.fault(row.number, error.field, str(error))
            continue
        row["family"] = family
        kept.append(row)
    # Products that we list already go first: they tell the share of their ISIN to the others.
    listed = {terms["product"]: terms["underlying"] for terms in stored}
    for row in sorted(kept, key=lambda row: row["product"] not in listed):
        if row["isin"] not in shares:
            code = listed.get(row["product"]) or _derived_code(row, stored, set(shares.values()))
            shares[row["isin"]] = code
            fate = "joins the listed share" if code in listed.values() else "is a new share, with the code"
            plan.notes.append(f"{row['name']} ({row['isin']}) {fate} {code}.")
        row["underlying"] = shares[row["isin"]]
        yield row
    if others:
        plan.notes.append(f"Left out, as they are not products on one share: {name_rows(others)}.")


def _derived_code(row: Row, stored: Sequence[Mapping[str, Any]], with_isin: Set[str]) -> str:
    """That of the one share of this name that has no ISIN yet, else one made from the name.

    The annexes give no ISINs, and their codes are made from names too.
    """
    name = cells.folded(row["name"])
    namesakes = {terms["underlying"] for terms in stored if cells.folded(terms["name"]) == name} - with_isin
    if len(namesakes) == 1:
        return str(namesakes.pop())
    code = "".join(re.findall("[A-Z0-9]", cells.unaccented(row["name"]).upper()))[:24]
    return code if code and code not in with_isin else str(row["isin"])


def _eurex_family(product_type: str, group: str) -> Family | None:
    if product_type.upper() != "FSTK":
        return Family.OPTION if product_type.upper() == "OSTK" else None
    words = {
        "dividend": Family.DIVIDEND_FUTURE,
        "total return": Family.ETRF,
        "tracking": Family.STOCK_TRACKING_FUTURE,
    }
    return next((family for word, family in words.items() if word in group.casefold()), Family.FUTURE)


def _check_eurex_row(row: Row) -> None:
    """A dividend future's underlying is the dividend, and its share has a column of its own."""
    underlying_isin = row.pop("underlying_isin")
    row["isin"] = row.pop("share_isin", None) or underlying_isin
    for name, read in (("isin", read_isin), ("currency", read_currency)):
        try:
            row[name] = read(row[name] or "")
        except ValueError as error:
            raise FieldError(name, str(error)) from None
    for name in ("size", "tick"):
        if row.get(name) == 0 or row["size"] is None:
            raise FieldError(name, "must be more than 0")
