"""The layouts of the table `products`: our own, and Eurex's product list and product definitions."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from workbench.catalogue.shares.registrar import Registrar
from workbench.intake.loaders.common import PRODUCT, SIZE, UNDERLYING, VALID_FROM
from workbench.intake.loaders.eurex_products import DEFINITIONS, EUREX, eurex_rows
from workbench.intake.plan import Plan
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Row, Table
from workbench.rules.contracts.families import Family, Style
from workbench.store.tables.catalogue import ProductVersion

_FAMILIES = {
    Family.OPTION: "option,options,equity option,Optionen,Aktienoption,OSTK",
    Family.FUTURE: "future,futures,single stock future,single stock futures,Aktien-Future,FSTK",
    Family.DIVIDEND_FUTURE: "dividend_future,dividend futures,Dividenden-Future",
    Family.ETRF: "etrf,equity total return future,equity total return futures",
    Family.STOCK_TRACKING_FUTURE: "stock_tracking_future,stock tracking futures",
}
_STYLES = {Style.AMERICAN: "american,a,amerikanisch", Style.EUROPEAN: "european,e,europäisch"}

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
    others=(EUREX, DEFINITIONS),
)


def own_rows(
    table: Table, plan: Plan, shares: Registrar, listed: Mapping[str, ProductVersion]
) -> Iterable[Row]:
    """The rows in our layout. `listed` has the latest version of each stored product."""
    return eurex_rows(table, plan, shares, listed) if table.layout in (EUREX, DEFINITIONS) else table.rows()
