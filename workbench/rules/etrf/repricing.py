"""Reprices a day's trades after an amended index or close (1.26.9.2 (2) a and c)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from workbench.rules.basics.currency import EURO, as_booked
from workbench.rules.basics.model import Figure, Frozen
from workbench.rules.basics.numbers import from_units, rounded, times
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Step
from workbench.rules.cash.bookings import Account, SeriesBookings, balanced, to_cents
from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.products import ProductTerms
from workbench.rules.etrf.money_market import MoneyMarket, money_market
from workbench.rules.etrf.prices import convert, to_steps
from workbench.rules.etrf.units import to_units
from workbench.rules.parameters.checking import StatedRules
from workbench.rules.parameters.rulebook import shipped_rulebook
from workbench.rules.result import Contract, Outcome, Reason

REPRICED = Step(
    title=say("Difference"),
    formula=say("(new price − old price) × size × contracts: the buyer pays a rise, and the seller a fall"),
    rule="1.26.9.2 (2)",
)


class PricedTrade(Frozen):
    """`price` is the one that the trade stands at, after any earlier repricing."""

    id: int
    reference: str
    series_id: int
    expiry: date
    size: Figure
    buyer: Account
    seller: Account
    contracts: int
    spread: Figure
    level: Figure | None = None
    agreed: Figure | None = None  # the price that it was made at
    price: Figure


class TradePrices(Frozen):
    """One product's trades of a day, each at the price that is due."""

    terms: ProductTerms
    trades: tuple[PricedTrade, ...]


class TradingDay(Frozen):
    """One product's conversion parameters of a day as they stand now, and its trades."""

    day: date
    terms: ProductTerms
    close: Figure | None = None
    accrued_distributions: Figure
    accrued_funding: Figure
    fallbacks: tuple[str, ...] = ()
    trades: tuple[PricedTrade, ...] = ()
    funded_in: str = EURO  # a case that does not say was applied when every product had the euro's day counts
    conversions: tuple[Step, ...] = ()
    stop: str | None = None  # why there is no close
    rules: StatedRules = {}
    revision: int = 2  # a case that does not say was applied before the rules had parameters

    @property
    def market(self) -> MoneyMarket:
        return money_market(self.funded_in, shipped_rulebook(self.revision).stating(self.rules).on(self.day))

    def price_of(self, expiry: date, spread: Decimal, level: Decimal | None) -> Decimal:
        """A trade at close has no level of its own, so the day must have a close."""
        underlying, places = (
            level or self.close,
            self.market.price_places(self.terms.price_decimals),
        )
        assert underlying is not None
        accrued = to_units(self.accrued_distributions) - to_units(self.accrued_funding)
        market = self.market
        days = market.days_to_maturity(self.day, expiry)
        _, price = convert(to_units(underlying), accrued, to_steps(spread), days, market, places)
        return from_units(price, places)

    def moved(self) -> list[tuple[PricedTrade, Decimal]]:
        """The trades whose price is another now, each with its new price."""
        prices = ((trade, self.price_of(trade.expiry, trade.spread, trade.level)) for trade in self.trades)
        return [(trade, price) for trade, price in prices if price != trade.price]

    def repriced(self) -> TradePrices:
        """A case that was applied up to store format 0012 knew only the price that a trade stood at."""
        prices = {trade.id: price for trade, price in self.moved()}
        trades = (
            each.model_copy(
                update={"agreed": each.agreed or each.price, "price": prices.get(each.id, each.price)}
            )
            for each in self.trades
        )
        return TradePrices(terms=self.terms, trades=tuple(trades))

    def fits_amendment(self, index: bool, close: bool) -> bool:
        """An index moves all prices alike, but for rounding; a close moves none of a trade at market."""
        moves = {trade.id: Fraction(difference(trade, price)) for trade, price in self.moved()}
        alike = [moves.get(trade.id, 0) for trade in self.trades if trade.level or not close]
        alike += [] if index else [0]
        tick = Fraction(1, 10 ** self.market.price_places(self.terms.price_decimals))
        return max(alike, default=0) - min(alike, default=0) <= tick


def difference(trade: PricedTrade, price: Decimal) -> Decimal:
    places = max(-int(each.as_tuple().exponent) for each in (price, trade.price))
    return rounded(Fraction(price) - Fraction(trade.price), max(places, 0))


def repricing_bookings(days: Sequence[TradePrices]) -> Iterator[SeriesBookings]:
    """What is due in all: the buyer owes the rise in price. An account's trades are netted, then rounded."""
    for day in days:
        moved = [trade for trade in day.trades if trade.price != trade.agreed]
        for series_id, series in {trade.series_id: trade for trade in moved}.items():
            due: dict[Account, Fraction] = defaultdict(Fraction)
            for trade in moved:
                if trade.series_id == series_id:
                    rise = times(trade.size, trade.contracts) * (
                        Fraction(trade.price) - Fraction(trade.agreed or 0)
                    )
                    due[trade.buyer] -= rise
                    due[trade.seller] += rise
            unit, currency = as_booked(Fraction(1), day.terms.currency)
            lines = [(*account, to_cents(amount * unit)) for account, amount in sorted(due.items())]
            contract = Contract(product=day.terms.product, size=series.size)
            outcome = Outcome(
                series_id=series_id,
                family=Family.ETRF,
                expiry=series.expiry,
                currency=day.terms.currency,
                method=Method.CASH,
                before=contract,
                after=contract,
            )
            yield SeriesBookings(outcome, Reason.REPRICING, currency, balanced(lines))
