"""One conversion between spread and price, with its working: what every calculator shows."""

from datetime import date
from fractions import Fraction
from typing import Literal, Self

from pydantic import Field, model_validator

from workbench.errors import InvalidInput, MissingData
from workbench.rules.basics.calendar import expiry_day, previous_exchange_day
from workbench.rules.basics.model import Expiry, FieldError, Figure, Frozen, Model, Number, Positive
from workbench.rules.basics.numbers import from_units, rounded
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Standing, Step
from workbench.rules.etrf.accrual import AccruedDay
from workbench.rules.etrf.funding import RATE_PLACES
from workbench.rules.etrf.marks import Input, Marks, fallbacks
from workbench.rules.etrf.money_market import MoneyMarket
from workbench.rules.etrf.prices import (
    STEPS_IN_A_POINT,
    check_spread,
    convert,
    implied_steps,
    to_spread,
    to_steps,
)
from workbench.rules.etrf.quotes import CLOSE_PLACES
from workbench.rules.etrf.underlying import Underlying
from workbench.rules.etrf.units import Units, nearest, to_decimal, to_units
from workbench.rules.terms import check_exchange_day

_IMPLIED_PLACES = 4


class Order(Model):
    """What to convert: a spread or a price, at the close or at an agreed level."""

    expiry: Expiry = Field(title="Expiry")
    spread: Number | None = Field(None, title="Spread in basis points")
    price: Number | None = Field(None, title="Price")
    level: Positive | None = Field(None, title="Agreed level")

    @model_validator(mode="after")
    def _converts_one_way(self) -> Self:
        if self.spread is not None and self.price is not None:
            raise FieldError("price", "give a spread or a price, not both")
        check_exchange_day("expiry", expiry_day(self.expiry))
        return self


class Quote(Frozen):
    """From a price, `spread` is the nearest that can be traded, and `price` is that spread's."""

    expiry: date
    date: date
    currency: str
    modality: Literal["at_close", "at_market", "final_settlement"]
    level: Figure
    spread: Figure | None = None
    implied_spread: Figure | None = None
    days_to_maturity: int
    accrued_distributions: Figure
    accrued_funding: Figure
    basis: Figure
    price: Figure
    fallbacks: list[str]


def quote(
    on: AccruedDay,
    order: Order,
    currency: str,
    price_decimals: int | None,
    earlier: Marks = (),
    group: str | None = None,
) -> Quote:
    """`earlier` are the marks of the days before, on which the accruals rest."""
    expiry, market = expiry_day(order.expiry, group), on.market
    places = market.price_places(price_decimals)
    if expiry < on.day:
        raise InvalidInput.at("expiry", f"the contract expired on {expiry}, before {on.day}")
    level = on.close if order.level is None else to_units(order.level)
    if level is None:
        raise MissingData(str(on.stop))
    days = market.days_to_maturity(on.day, expiry)
    spread, implied = _spread(on, order, level, days, market.days_in_a_year)
    basis, price = convert(level, on.accrued, spread or 0, days, market, places)
    marks = tuple(mark for mark in on.marks if order.level is None or mark.input is not Input.CLOSE)
    return Quote(
        date=on.day,
        expiry=expiry,
        currency=currency,
        modality="at_market" if order.level else "at_close" if days else "final_settlement",
        level=to_decimal(level, CLOSE_PLACES),
        spread=None if spread is None else to_spread(spread),
        implied_spread=None if implied is None else rounded(implied / STEPS_IN_A_POINT, _IMPLIED_PLACES),
        days_to_maturity=days,
        accrued_distributions=to_decimal(on.accrued_distributions, market.accrual_places),
        accrued_funding=to_decimal(on.accrued_funding, market.accrual_places),
        basis=to_decimal(basis, market.basis_places),
        price=from_units(price, places),
        fallbacks=fallbacks(earlier + marks),
    )


def _spread(
    on: AccruedDay, order: Order, level: Units, days: int, year: int
) -> tuple[Units | None, Fraction | None]:
    if order.spread is not None:
        try:
            check_spread(order.spread, on.market.spread_step)
        except ValueError as error:
            raise InvalidInput.at("spread", str(error)) from None
        return to_steps(order.spread), None
    if order.price is None:
        if days:
            raise InvalidInput.at("spread", "is required, or a price in its place")
        return None, None
    if not days:
        raise InvalidInput.at("price", "on the day of expiry the basis is zero, so a price implies no spread")
    implied = implied_steps(level, on.accrued, to_units(order.price), days, year)
    step = to_steps(on.market.spread_step)
    return nearest(implied / step) * step, implied


def working_of(on: AccruedDay, quoted: Quote, underlying: Underlying) -> list[Step]:
    market = on.market
    conversions = underlying.conversions(
        ([previous_exchange_day(on.day)] if on.funding else [])
        + ([] if quoted.modality == "at_market" else [on.day]),
        [on.day] if on.daily_distributions else [],
    )
    maturity = Step(
        title=say("Days to maturity"),
        formula=say(
            "(expiry + {n} {calendar} days) − (day + {n} {calendar} days)",
            n=market.settlement_days,
            calendar=market.calendar,
        ),
        figures=say(
            "{expiry} − {day} = {days}",
            expiry=market.settlement_day(quoted.expiry),
            day=market.settlement_day(on.day),
            days=quoted.days_to_maturity,
        ),
        rule="1.26.6.5",
        standing=Standing.CONVENTION,
    )
    basis = Step(
        title=say("Traded basis"),
        formula=say("level × spread × 0.0001 × days to maturity ÷ {year}", year=market.days_in_a_year),
        figures=say(
            "{level} × {spread} × 0.0001 × {days} ÷ {year} = {basis}",
            year=market.days_in_a_year,
            level=quoted.level,
            spread=quoted.spread or 0,
            days=quoted.days_to_maturity,
            basis=quoted.basis,
        ),
        rule="1.26.8.1",
        standing=market.standing,
    )
    price = Step(
        title=say("Price"),
        formula=say("level + accrued distributions − accrued funding + basis"),
        figures=say(
            "{level} + {distributions} − ({funding}) + ({basis}) = {price}",
            level=quoted.level,
            distributions=quoted.accrued_distributions,
            funding=quoted.accrued_funding,
            basis=quoted.basis,
            price=quoted.price,
        ),
        rule="1.26.8.5" if quoted.modality == "final_settlement" else "1.26.8.3",
    )
    amended = (each.step for each in market.departures)
    return [*amended, *conversions, *_funding_step(on, market), maturity, basis, price]


def _funding_step(on: AccruedDay, market: MoneyMarket) -> list[Step]:
    if on.funding is None or on.previous_close is None or on.daily_funding is None:
        return []
    figures = say(
        "{close} × {rate} ÷ 100 × {days} ÷ {year} = {funding}",
        year=market.days_in_a_year,
        close=to_decimal(on.previous_close, CLOSE_PLACES),
        rate=to_decimal(on.funding.rate, RATE_PLACES),
        days=on.funding.days,
        funding=to_decimal(on.daily_funding, market.accrual_places),
    )
    formula = say(
        "previous close × previous {name} ÷ 100 × funding days ÷ {year}",
        name=market.rate_name,
        year=market.days_in_a_year,
    )
    return [
        Step(
            title=say("Funding of the day"),
            formula=formula,
            figures=figures,
            rule="1.26.8.2.2",
            standing=market.standing,
        )
    ]
