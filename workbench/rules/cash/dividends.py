"""A declared dividend, and its worth per share when it is in kind or in another currency (1.27.9)."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal, Self

from pydantic import model_validator

from workbench import limits
from workbench.errors import MissingData, Refusal
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.currency import Money, fixed_rate
from workbench.rules.basics.model import Code, Currency, Day, FieldError, Model, Positive
from workbench.rules.basics.numbers import Exact, shown, times
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Step, convention
from workbench.rules.events.base import Share
from workbench.rules.events.distributions import RegularDividend
from workbench.rules.parameters.edition import Edition
from workbench.rules.terms import check_exchange_day

Kind = Literal["regular", "special"]

# These value a dividend and arrive late, like a close; the other fields are what the company declared.
MARKET_FIELDS = ("vwap", "other_close", "issuer_rate", "clearing_rate")


class Declaration(Model):
    """`amount` and `stated_value` are per share in `currency`; prices are in the share's currency."""

    underlying: Code
    ex_date: Day  # an exchange day
    issuer_ex_date: Day | None = None  # if the exchange was shut on it
    distribution: Kind = "regular"
    pay_date: Day | None = None
    currency: Currency | None = None
    amount: Positive | None = None  # gross cash
    stated_value: Positive | None = None  # of the part in kind, as the issuer states it
    shares_held: Positive | None = None
    new_shares: Positive | None = None
    share: Code | None = None  # what is handed out, if not the company's own share
    choice: bool | None = None  # holders take the cash or the part in kind, not both
    vwap: Positive | None = None
    other_close: Positive | None = None
    issuer_rate: Positive | None = None
    clearing_rate: Positive | None = None

    @model_validator(mode="after")
    def _says_what_is_paid(self) -> Self:
        check_exchange_day("ex_date", self.ex_date)
        if (self.shares_held is None) != (self.new_shares is None):
            raise FieldError("new_shares", "give both shares_held and new_shares, or neither")
        if self.amount is None and not self.in_kind:
            raise FieldError("amount", "give an amount, a stated_value, or shares_held and new_shares")
        if self.amount is not None and self.in_kind and self.choice is None:
            raise FieldError("choice", "write yes if holders choose cash or shares, and no if they get both")
        if self.choice and self.amount is None:
            raise FieldError("amount", "is required where holders can choose cash")
        if self.currency is None and (self.issuer_rate or self.clearing_rate):
            raise FieldError("currency", "is required with an exchange rate")
        return self

    @property
    def in_kind(self) -> bool:
        return self.stated_value is not None or self.new_shares is not None

    @property
    def needs_price(self) -> bool:
        return self.new_shares is not None and self.stated_value is None and not self.choice

    @property
    def terms(self) -> Self:
        """What a board approves: neither the market's figures nor the pay date."""
        idle = () if self.amount and self.in_kind else ("choice",)
        return self.model_copy(update=dict.fromkeys((*MARKET_FIELDS, "pay_date", "issuer_ex_date", *idle)))

    @property
    def cum_day(self) -> date:
        return previous_exchange_day(self.ex_date)


@dataclass(frozen=True)
class Valued:
    """The dividend as an event of a case, and how its amount came about."""

    event: RegularDividend
    steps: tuple[Step, ...]


def value_dividend(declared: Declaration, market: Share, close: Money | None, edition: Edition) -> Valued:
    """`close` is the cum day's close of the share that is handed out."""
    share, steps = declared.underlying, list[Step]()
    stated = Fraction(declared.amount or 0)
    if declared.choice:
        title = say("{share}: holders can choose, so the cash dividend counts.", share=share)
        steps.append(Step(title=title, rule="1.27.9 (5)"))
    elif declared.stated_value is not None:
        stated += Fraction(declared.stated_value)
        title = say("{share}: the dividend in kind is worth what the issuer states.", share=share)
        steps.append(
            Step(title=title, figures=say("{value}", value=declared.stated_value), rule="1.27.9 (4)")
        )
    elif declared.needs_price:
        in_kind = _in_kind(declared, close, market.currency, edition["dividend.in_kind_decimals"], steps)
        worth, currency = Fraction(in_kind.amount), in_kind.currency
        if stated:
            cash, currency = _event(declared, stated, market, steps), market.product_currency
            worth = market.rates.convert(in_kind, currency) + cash.converted(cash.amount, market, currency)
        return Valued(RegularDividend(amount=_amount(declared, worth), currency=currency), tuple(steps))
    return Valued(_event(declared, stated, market, steps), tuple(steps))


def _in_kind(
    declared: Declaration, close: Money | None, currency: str, places: int, steps: list[Step]
) -> Money:
    share = declared.underlying
    sources: list[tuple[Exact | None, Phrase]] = [
        (
            close.amount if close else None,
            say("{share}: the dividend in kind is valued at the cum day's close.", share=share),
        ),
        (
            declared.vwap,
            say(
                "{share}: with no close, the volume-weighted average price values the dividend.", share=share
            ),
        ),
        (
            declared.other_close,
            say("{share}: with no trading, another market's close values the dividend.", share=share),
        ),
    ]
    for price, title in sources:
        if price is not None and declared.new_shares and declared.shares_held:
            exact = times(price, declared.new_shares) / Fraction(declared.shares_held)
            worth = shown(exact, 2, places)
            figures = say(
                "{price} × {new} ÷ {held} = {worth}",
                price=price,
                new=declared.new_shares,
                held=declared.shares_held,
                worth=worth,
            )
            steps.append(
                Step(title=title, formula=say("price × new ÷ held"), figures=figures, rule="1.27.9 (4)")
            )
            if worth != exact:
                steps.append(
                    convention(say("A dividend in kind is valued to {n} places per share.", n=places))
                )
            return Money(worth, close.currency if close else currency)
    raise MissingData(
        f"no close of {declared.share or share} for {declared.cum_day} to value the dividend in kind, "
        "and no vwap or other_close in the calendar"
    )


def _event(declared: Declaration, amount: Fraction, market: Share, steps: list[Step]) -> RegularDividend:
    """With no rate in the calendar, the case converts it at the stored one."""
    share, source = declared.underlying, declared.currency or market.currency
    is_foreign = any(
        fixed_rate(source, each) is None for each in market.product_currencies or [market.currency]
    )
    rate = (declared.issuer_rate or declared.clearing_rate) if is_foreign else None
    event = RegularDividend(amount=_amount(declared, amount), currency=source, fx_rate=rate)
    if stated := event.stated_rate(market):
        title = (
            say("{share}: the dividend is converted at the issuer's rate.", share=share)
            if declared.issuer_rate
            else say("{share}: the dividend is converted at the clearing house's rate.", share=share)
        )
        figures = say(
            "{source} {amount} × {rate} = {currency} {converted}",
            source=source,
            amount=event.amount,
            rate=stated.rate,
            currency=stated.target,
            converted=shown(times(amount, stated.rate), 2),
        )
        steps.append(Step(title=title, figures=figures, rule="1.27.9 (6)"))
    return event


def _amount(declared: Declaration, worth: Fraction) -> Decimal:
    amount = shown(worth, 2, limits.DIGITS)
    if not 0 < amount < 10**limits.DIGITS:
        raise Refusal(
            f"The dividend of {declared.underlying} comes out at {amount:f} per share; check its terms."
        )
    return amount
