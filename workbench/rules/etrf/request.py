"""`workbench calc etrf`: a price from a request that carries its own market data."""

from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any, Self

from pydantic import Field, model_validator

from workbench.errors import Fault, InvalidInput, MissingData
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.basics.currency import EURO, Rates, StatedRate, fixed_rate
from workbench.rules.basics.model import Currency, Day, FieldError, Model, Number, Places, Positive, parse
from workbench.rules.etrf.accrual import accrue
from workbench.rules.etrf.funding import FundingRates
from workbench.rules.etrf.lines import day_line, marks_in_balances
from workbench.rules.etrf.quote import Order, quote, working_of
from workbench.rules.etrf.quotes import Converter, Quotes
from workbench.rules.etrf.underlying import Rebasing, Rescaling, Underlying
from workbench.rules.etrf.units import to_units
from workbench.rules.parameters.checking import StatedRules, fitting
from workbench.rules.parameters.rulebook import Rulebook, shipped_rulebook
from workbench.rules.report import jsonable
from workbench.rules.terms import check_exchange_day

_SHARE = "the share"


class MarketDay(Model):
    """`r_factor` is that of a case that takes effect on this day.

    `fx_rate` is in units of the product's currency for one of the share's.
    """

    date: Day
    close: Positive | None = None
    distribution_index: Number | None = None
    rate: Number | None = None
    fx_rate: Positive | None = None
    r_factor: Positive | None = None
    index_rebased: bool = False

    @model_validator(mode="after")
    def _is_a_trading_day(self) -> Self:
        check_exchange_day("date", self.date)
        if self.index_rebased and self.r_factor is None:
            raise FieldError("index_rebased", "needs the r_factor that the index was rebased by")
        return self


class PriceRequest(Order):
    """The balances are those at the end of the first day, and the price is the last day's."""

    days: tuple[MarketDay, ...] = Field(min_length=1)
    accrued_distributions: Number = Decimal(0)
    accrued_funding: Number = Decimal(0)
    price_decimals: Places | None = None
    currency: Currency = EURO
    share_currency: Currency | None = None  # of the closes and the index, by default the product's
    rules: StatedRules = {}  # for all of the days


def calculate_etrf(
    data: object, _: Progress | None = None, rulebook: Rulebook | None = None
) -> dict[str, Any]:
    request = parse(PriceRequest, data)
    days = request.days
    _check_days(request)
    underlying = _underlying(request)
    published = {day.date: to_units(day.rate) for day in days if day.rate is not None}
    rulebook = (rulebook or shipped_rulebook()).stating(request.rules)
    fitting(rulebook.on(days[-1].date))
    rates = FundingRates(request.currency, rulebook, published)
    opening = (to_units(request.accrued_distributions), to_units(request.accrued_funding))
    run = accrue({days[0].date: opening}, underlying, rates, days[-1].date)
    if run.stops:
        raise MissingData(*(f"days: {cause}" for cause in run.stops.values()))
    quoted = quote(
        run.days[-1], request, request.currency, request.price_decimals, marks_in_balances(run.days)
    )
    return quoted.as_json() | {
        "working": jsonable(working_of(run.days[-1], quoted, underlying)),
        "days": jsonable([day_line(on, underlying) for on in run.days]),
    }


def _check_days(request: PriceRequest) -> None:
    days = request.days
    faults = [
        Fault(
            f"days[{place}].date",
            f"expected {next_exchange_day(before.date)}, the next exchange day, found {day.date}",
        )
        for place, (before, day) in enumerate(pairwise(days), start=1)
        if day.date != next_exchange_day(before.date)
    ]
    faults += [
        Fault(
            f"days[{place}].distribution_index",
            f"is missing, which stops the prices of {day.date} (1.26.9.2)",
        )
        for place, day in enumerate(days)
        if day.distribution_index is None
    ]
    if fixed_rate(request.share_currency or request.currency, request.currency) is not None:
        faults += [
            Fault(f"days[{place}].fx_rate", "is not used unless share_currency is one that needs a rate")
            for place, day in enumerate(days)
            if day.fx_rate is not None
        ]
    if days[0].r_factor is not None:
        faults.append(
            Fault("days[0].r_factor", "the balances are those at the end of this day: start a day earlier")
        )
    if faults:
        raise InvalidInput(faults)


def _underlying(request: PriceRequest) -> Underlying:
    days, quoted_in = request.days, request.share_currency or request.currency
    quotes = Quotes(
        _SHARE,
        quoted_in,
        closes={day.date: to_units(day.close) for day in days if day.close is not None},
        index={
            day.date: to_units(day.distribution_index) for day in days if day.distribution_index is not None
        },
    )
    rescalings = {
        day.date: [Rescaling(Fraction(r), Rebasing(_SHARE, r) if day.index_rebased else None)]
        for day in days
        if (r := day.r_factor)
    }
    rates = {
        day.date: Rates(day=day.date).stating(StatedRate(quoted_in, request.currency, day.fx_rate))
        for day in days
        if day.fx_rate is not None
    }
    into = Converter(request.currency, rates)
    return Underlying({_SHARE: quotes}, [days[0].date], [{_SHARE: 1}], rescalings, into)
