"""The day, the share's value, the rate and the dividends that a fair value starts from."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Context, Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from workbench.errors import MissingData, Refusal
from workbench.rules.adjusting.basket import Basket, basket_price, prices_at_the_end
from workbench.rules.adjusting.chain import after, in_order
from workbench.rules.adjusting.valuation import ExpectedDividend, Valuation
from workbench.rules.basics.calendar import ten_days_before
from workbench.rules.basics.currency import Money, Rates
from workbench.rules.basics.numbers import plain, rounded, shown
from workbench.rules.basics.working import Working
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.series import HistoryDay, Series
from workbench.rules.events.base import Share
from workbench.rules.events.baskets import SpinOff
from workbench.rules.events.distributions import CashDistribution, ShareDistribution
from workbench.rules.events.offers import Insolvency, Offer, Withdrawal
from workbench.rules.parameters.edition import Edition
from workbench.rules.terms import Request

DAYS_IN_A_YEAR = 365
SHOWN_PLACES = 6


def growth(rate: Fraction, days: int) -> Fraction:
    """e^(rT) for a rate in percent. Decimal's exp is correctly rounded, so every machine gives the same."""
    exponent, context = rate * days / (100 * DAYS_IN_A_YEAR), Context(prec=60)
    return Fraction(context.exp(context.divide(exponent.numerator, exponent.denominator)))


def rate_for(valuation: Valuation, days: int) -> Fraction | None:
    """In percent: the flat rate, or the curve, linear between its points and flat beyond them."""
    if not valuation.curve:
        return None if valuation.rate is None else Fraction(valuation.rate)
    points = sorted((point.days, Fraction(point.rate)) for point in valuation.curve)
    for (near, near_rate), (far, far_rate) in pairwise(points):
        if near <= days <= far:
            return near_rate + (far_rate - near_rate) * (days - near) / (far - near)
    return points[0][1] if days < points[0][0] else points[-1][1]


@dataclass(frozen=True)
class Term:
    """What the series of one market and one expiry have in common."""

    day: date
    expiry: date
    share: Fraction
    dividends: tuple[tuple[date, Fraction], ...]  # those that count
    known_rate: Fraction | None

    @property
    def days(self) -> int:
        return (self.expiry - self.day).days

    @property
    def rate(self) -> Fraction:
        assert self.known_rate is not None  # `inputs.lacking` has asked for it
        return self.known_rate

    @cached_property
    def present_value(self) -> Fraction:
        """The dividends' present value, all at the series' one rate."""
        discounted = (amount * growth(self.rate, (self.day - day).days) for day, amount in self.dividends)
        return sum(discounted, Fraction(0))

    @property
    def is_certain(self) -> bool:
        """No time is left, or the share is worth nothing, so its price cannot move."""
        return not self.days or not (self.share or self.dividends)

    def check_dividends(self) -> None:
        if self.present_value > self.share:
            raise Refusal(
                f"valuation.dividends: those up to {self.expiry} are worth "
                f"{plain(self.figures['dividends'])} on {self.day}, which is more than the share's "
                f"{plain(self.figures['share'])}; leave out any that will not be paid"
            )

    @cached_property
    def figures(self) -> dict[str, Decimal]:
        """The places that the formulas of futures and options share."""
        return {
            "share": shown(self.share, least=2),
            "dividends": shown(self.present_value, most=SHOWN_PLACES),
            "rate": shown(self.rate, most=SHOWN_PLACES),
            "days": rounded(self.days, 0),
        }


@dataclass
class Market:
    """The underlying of some series, the share or a basket. Every amount that it gives is in `currency`."""

    request: Request
    event: Offer | Withdrawal
    currency: str
    basket: Basket | None
    working: Working
    _terms: dict[date | None, Term] = field(default_factory=dict)

    @cached_property
    def share(self) -> Share:
        return self.request.share(self.working)

    @cached_property
    def rates(self) -> Rates:
        return self.event.rates(self.share)

    @cached_property
    def is_intrinsic(self) -> bool:
        if isinstance(self.event, Insolvency) and self.event.basis is None:
            return not self.request.revised.insolvency_has_time_value
        return isinstance(self.event, Withdrawal) and self.event.basis == "intrinsic"

    @cached_property
    def valuation(self) -> Valuation:
        return self.request.valuation or Valuation()

    @cached_property
    def ten_days(self) -> list[date]:
        """Empty while the day of the announcement is not known."""
        announced_on = self.event.announced_on
        return ten_days_before(announced_on, self.edition["fair_value.days"]) if announced_on else []

    @cached_property
    def edition(self) -> Edition:
        return self.request.edition

    @cached_property
    def places(self) -> int:
        """The decimal places of a fair value."""
        return int(self.edition["fair_value.decimals"])

    @cached_property
    def fewest_usable_days(self) -> int:
        return int(self.edition["fair_value.usable_days"])

    @cached_property
    def share_value(self) -> Fraction:
        """V."""
        if self.basket is None:
            return self.event.value(self.share, self.currency)
        prices = prices_at_the_end(self.request, self.event, self.currency, self.working)
        return basket_price(self.basket, prices, self.rates, self.currency)

    def weight(self, share: str | None = None) -> Fraction:
        """How many of this share, by default the case's, one unit of the underlying holds."""
        own = self.request.underlying or ""
        return Fraction((self.basket or {own: Decimal(1)}).get(share or own, 0))

    @cached_property
    def dividends(self) -> tuple[ExpectedDividend, ...]:
        """The dividends expected on one unit of the underlying."""
        expected = []
        for each in self.valuation.dividends:
            quoted = self.share.closes.get(each.underlying or "")
            money = Money(each.amount, each.currency or (quoted.currency if quoted else self.share.currency))
            if amount := self.rates.convert(money * self.weight(each.underlying), self.currency):
                expected.append(
                    ExpectedDividend.model_construct(ex_date=each.ex_date, amount=shown(amount, most=18))
                )
        return tuple(expected)

    @cached_property
    def distribution(self) -> Fraction:
        """What the earlier events of the day pay out through an ETRF's distribution index."""
        share, paid = self.request.share(), Fraction(0)
        for event in in_order(self.request.earlier_events):
            ratio = None
            with suppress(MissingData):  # a step that cannot be known has stopped the case already
                ratio = event.ratio(share)
            if isinstance(event, CashDistribution | ShareDistribution) and not event.adjusts(Family.ETRF):
                paid += event.converted(event.amount, self.share, self.currency)
            elif ratio and ratio.value and not isinstance(event, SpinOff):
                paid *= ratio.value
            share = after(share, ratio)
        return paid * self.weight()

    def close_of(self, day: HistoryDay) -> Fraction:
        return self.rates.convert(Money(day.close or 0, day.currency or self.share.currency), self.currency)

    def term(self, series: Series) -> Term:
        day, expiry = self.request.day, series.expiry_day
        if expiry not in self._terms:
            assert expiry is not None  # `inputs.lacking` has asked for it
            dividends = tuple(
                (each.ex_date, Fraction(each.amount))
                for each in self.dividends
                if day < each.ex_date <= expiry
            )
            rate = rate_for(self.valuation, (expiry - day).days)
            self._terms[expiry] = Term(day, expiry, self.share_value, dividends, rate)
        return self._terms[expiry]

    def history(self, series: Series) -> dict[date, HistoryDay]:
        """The days, among the ten, for which the series has a price, oldest first."""
        given: dict[date, HistoryDay] = {}
        for day in series.history:
            first = given.setdefault(day.date, day)
            if first is not day and first != day and day.date in self.ten_days:
                raise Refusal(f"history: {series.name} has two different entries for {day.date}")
        return {day: given[day] for day in self.ten_days if day in given}

    def days_without_price(self, series: Series) -> tuple[date, ...]:
        history = self.history(series)
        return tuple(day for day in self.ten_days if day not in history)
