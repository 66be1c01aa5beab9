"""The kinds of table, in the order in which a new instance needs them."""

from workbench.errors import NotFound
from workbench.intake.kind import Kind
from workbench.intake.loaders.accruals import ACCRUALS
from workbench.intake.loaders.closes import CLOSED_DAYS, CLOSES
from workbench.intake.loaders.dividends import DIVIDENDS, PAYMENTS
from workbench.intake.loaders.fx import FX
from workbench.intake.loaders.members import MEMBERS
from workbench.intake.loaders.positions import POSITIONS
from workbench.intake.loaders.prices import PRICES
from workbench.intake.loaders.products import PRODUCTS
from workbench.intake.loaders.rates import RATES
from workbench.intake.loaders.series import SERIES
from workbench.intake.loaders.shares import SHARES
from workbench.intake.loaders.trades import TRADES
from workbench.rules.basics.model import suggestion

KINDS: dict[str, Kind] = {
    "members": MEMBERS,
    "shares": SHARES,
    "products": PRODUCTS,
    "series": SERIES,
    "closes": CLOSES,
    "prices": PRICES,
    "positions": POSITIONS,
    "rates": RATES,
    "fx": FX,
    "accruals": ACCRUALS,
    "closed_days": CLOSED_DAYS,
    "dividends": DIVIDENDS,
    "payments": PAYMENTS,
    "trades": TRADES,
}


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        raise NotFound(f"There is no kind of table {name[:64]!r}{suggestion(name, KINDS) or '.'}")
    return KINDS[name]
