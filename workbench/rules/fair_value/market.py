"""The day, the share's value, the rate and the dividends that a fair value starts from."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Context, Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from workbench.errors import MissingData, Refusal
from workbench.rules.calendar import ten_days_before
from workbench.rules.currency import fixed_rate
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.numbers import plain, rounded, shown
from workbench.rules.series import HistoryDay, Series
from workbench.rules.terms import Request
from workbench.rules.valuation import Valuation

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
    """What the series of one expiry and one currency have in common. Amounts are in that currency."""

    day: date
    expiry: date
    share: Fraction
    unit: Fraction  # of this currency, for one of the request's
    dividends: tuple[tuple[date, Fraction], ...]  # those that count
    known_rate: Fraction | None

    @property
    def days(self) -> int:
        return (self.expiry - self.day).days

    @property
    def rate(self) -> Fraction:
        assert self.known_rate is not None  # `inputs.check` has asked for it
        return self.known_rate

    @cached_property
    def present_value(self) -> Fraction:
        """Of the dividends, all at the series' one rate."""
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
    request: Request
    event: Offer | Withdrawal
    _terms: dict[tuple[str | None, str | None, str | None], Term] = field(default_factory=dict)

    @cached_property
    def valuation(self) -> Valuation:
        return self.request.valuation or Valuation()

    @cached_property
    def ten_days(self) -> list[date]:
        """Empty while the day of the announcement is not known."""
        return ten_days_before(self.event.announced_on) if self.event.announced_on else []

    @cached_property
    def share_value(self) -> Fraction:
        """V, in the request's currency."""
        if isinstance(self.event, Offer):
            return self.event.cash_part(self.request.share) + self.event.share_part(self.request.share)
        if self.event.share_price is None:
            raise MissingData("no share price set by the board, which the options need (share_price)")
        return self.event.converted(self.event.share_price, self.request.currency)

    def unit(self, series: Series) -> Fraction:
        """Units of the series' currency for one of the request's."""
        own, currency = series.currency or self.request.currency, self.request.currency
        if rate := fixed_rate(currency, own):
            return rate
        if self.event.fx_rate and (rate := fixed_rate(self.event.currency or currency, own)):
            return rate / Fraction(self.event.fx_rate)
        raise Refusal(
            f"fx_rate: {series.product} is in {own} and the share in {currency}; state the "
            f"{self.event.kind} in {own}, with the units of {currency} for one {own} as its rate"
        )

    def term(self, series: Series) -> Term:
        key = (series.expiry, series.group, series.currency)
        if key not in self._terms:
            day, expiry, unit = self.request.day, series.expiry_day, self.unit(series)
            assert expiry is not None  # `inputs.check` has asked for it
            dividends = tuple(
                (dividend.ex_date, Fraction(dividend.amount) * unit)
                for dividend in self.valuation.dividends
                if day < dividend.ex_date <= expiry
            )
            rate = rate_for(self.valuation, (expiry - day).days)
            self._terms[key] = Term(day, expiry, self.share_value * unit, unit, dividends, rate)
        return self._terms[key]

    def history(self, series: Series) -> dict[date, HistoryDay]:
        """Those of the ten days that the series has a price for, oldest first."""
        given: dict[date, HistoryDay] = {}
        for day in series.history:
            first = given.setdefault(day.date, day)
            if first is not day and first != day and day.date in self.ten_days:
                raise Refusal(f"history: {series.name} has two different entries for {day.date}")
        return {day: given[day] for day in self.ten_days if day in given}

    def days_without_price(self, series: Series) -> tuple[date, ...]:
        history = self.history(series)
        return tuple(day for day in self.ten_days if day not in history)
