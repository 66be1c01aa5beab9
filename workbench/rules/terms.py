"""A case's terms, and the request that adds the market data to them."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator

from workbench import limits
from workbench.rules.adjusting.valuation import Valuation
from workbench.rules.basics.calendar import is_exchange_day, next_exchange_day, previous_exchange_day
from workbench.rules.basics.currency import Money, Rates
from workbench.rules.basics.ex_dates import exchange_day_from
from workbench.rules.basics.model import Code, Count, Currency, Day, FieldError, Model, Positive, Text
from workbench.rules.basics.phrases import Phrase
from workbench.rules.basics.working import Working
from workbench.rules.contracts.series import Series
from workbench.rules.events import AnyEvent
from workbench.rules.events.base import Event, Share
from workbench.rules.events.baskets import ComponentRemoval, SpinOff
from workbench.rules.events.board import ReferenceChange
from workbench.rules.events.distributions import DividendShortfall, RegularDividend
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.parameters.checking import StatedRules
from workbench.rules.parameters.edition import Edition
from workbench.rules.parameters.rulebook import shipped_rulebook
from workbench.rules.revisions import LATEST, REVISIONS, Revision

E = TypeVar("E", bound=Event)

# The events that can call for another method than the R-factor.
Deciding = Offer | Withdrawal | SpinOff | ComponentRemoval


def check_exchange_day(field: str, day: date) -> None:
    if not is_exchange_day(day):
        raise FieldError(field, f"{day} is not an exchange day; the next one is {next_exchange_day(day)}")


class BoardMethod(Model):
    method: Literal["none", "r_factor", "basket", "fair_value"] = Field(title="Method")
    reason: Text = Field(title="The board's reason")


class NewCodes(Model):
    product: Code = Field(title="Product")
    successor: Code | None = Field(None, title="Code of a standard product listed beside it")
    basket_code: Code | None = Field(None, title="New code as a basket")
    size: Positive | None = Field(
        None, title="New standard size", description="Of series listed from then on: the successor's, if any."
    )

    @model_validator(mode="after")
    def _gives_a_code(self) -> Self:
        if self.successor is None and self.basket_code is None and self.size is None:
            raise FieldError("successor", "give a successor, a basket code or a size")
        return self


class Terms(Model):
    """A list of events on one share on one day: the case file."""

    underlying: Code | None = Field(None, title="Share")
    effective_date: Day | None = Field(None, title="Effective date")
    ex_date: Day | None = Field(
        None, title="Issuer's ex-date", description="If the exchange is shut on it, as on 1 May."
    )
    events: tuple[AnyEvent, ...] = Field(min_length=1, max_length=limits.EVENTS_IN_A_CASE)
    close: Positive | None = Field(
        None, title="Close of the cum day", description="Leave empty to use the stored close."
    )
    currency: Currency | None = Field(
        None,
        title="Currency",
        description="Of a stated close and of amounts that name none, if not the share's.",
    )
    index_rebased: bool = Field(False, title="The provider rebases the distribution index")
    partial_book: Text | None = Field(
        None,
        title="Reason for a partial book",
        description="Only if longs and shorts are known not to match. The difference goes to HOUSE.",
    )
    note: Text | None = Field(None, title="Internal note", description="Not shown to members.")
    board_method: BoardMethod | None = Field(None, title="Another method, chosen by the board")
    end_baskets: Text | None = Field(
        None,
        title="Reason to end the baskets",
        description="Baskets that hold the share end at fair value. Without it they go on without the share.",
    )
    valuation: Valuation | None = Field(None, title="Valuation")
    new_codes: tuple[NewCodes, ...] = Field((), title="Successor products, basket codes and standard sizes")

    def of_kind(self, kind: type[E]) -> list[E]:
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def deciding_event(self) -> Deciding | None:
        """The offer or withdrawal, else the first spin-off or removal. The board's method is for this one."""
        deciding = [event for event in self.events if isinstance(event, Deciding)]
        return min(deciding, key=lambda event: not isinstance(event, Offer | Withdrawal), default=None)

    @property
    def moves_cash_only(self) -> bool:
        """Such a case falls on the terms of the cum day, whatever has been adjusted since."""
        return all(isinstance(event, RegularDividend | DividendShortfall) for event in self.events)

    @property
    def day(self) -> date:
        """The effective date. A recovery is booked on the exchange day after its determination."""
        if self.effective_date is not None:
            return self.effective_date
        if shortfalls := self.of_kind(DividendShortfall):
            return next_exchange_day(max(event.determined_on for event in shortfalls))
        assert self.ex_date is not None
        return exchange_day_from(self.ex_date)

    @property
    def ex_day(self) -> date:
        """The first exchange day on which the share trades ex."""
        shortfalls = self.of_kind(DividendShortfall)
        return shortfalls[0].ex_day if shortfalls else self.day

    @property
    def cum_day(self) -> date:
        return previous_exchange_day(self.ex_day)

    @model_validator(mode="after")
    def _events_fit_together(self) -> Self:
        if shortfalls := self.of_kind(DividendShortfall):
            if len(shortfalls) < len(self.events) or len({event.ex_day for event in shortfalls}) > 1:
                raise FieldError("events", "a recovery case holds only shortfalls of one ex-date")
            if len({event.distribution for event in shortfalls}) < len(shortfalls):
                raise FieldError("events", "names one distribution twice")
        endings = [event for event in self.events if isinstance(event, Offer | Withdrawal)]
        if len(endings) > 1:
            raise FieldError("events", "a case holds one offer, delisting, termination or insolvency at most")
        if self.end_baskets and not endings:
            raise FieldError("end_baskets", "needs an offer, delisting, termination or insolvency")
        if len(self.of_kind(ReferenceChange)) > 1:
            raise FieldError("events", "a case holds one change of name or ISIN at most")
        if self.board_method and not isinstance(self.deciding_event, Offer | SpinOff):
            raise FieldError(
                "board_method", "the board chooses a method for a takeover, merger or spin-off only"
            )
        return self

    @model_validator(mode="after")
    def _dates_fit_together(self) -> Self:
        shortfalls = self.of_kind(DividendShortfall)
        if self.effective_date is None and self.ex_date is None and not shortfalls:
            raise FieldError("effective_date", "is required, unless ex_date is given")
        check_exchange_day("effective_date", self.day)
        if self.ex_date and (follows := exchange_day_from(self.ex_date)) != self.ex_day:
            raise FieldError("ex_date", f"{self.ex_date} takes effect on {follows}, not on {self.ex_day}")
        if any(self.day < event.determined_on for event in shortfalls):
            raise FieldError("effective_date", f"the booking day {self.day} is before the determination")
        event = self.deciding_event
        if isinstance(event, Offer | Withdrawal) and event.announced_on and event.announced_on > self.day:
            raise FieldError(
                "effective_date", f"{self.day} is before the announcement on {event.announced_on}"
            )
        return self


class Quote(Model):
    close: Positive
    currency: Currency


class Request(Terms):
    """All that a calculation needs. `workbench calc case` reads one; a stored case builds one."""

    currency: Currency
    previous_close: Positive | None = None
    closes: dict[Code, Positive | Quote] = {}  # of a bidder or of components; a bare one is in `currency`
    fx: dict[Currency, Positive] = {}  # the cum day's rates, in units for one euro
    series: tuple[Series, ...] = ()
    earlier_events: tuple[AnyEvent, ...] = ()  # of cases already applied to this share on this day
    revision: Annotated[Count, Field(ge=1, le=LATEST)] = LATEST
    rules: StatedRules = {}  # a stored case has all that its figures can rest on
    # What only a stored case knows:
    product_currencies: tuple[Currency, ...] = ()  # if they are not all `currency`
    unheld: tuple[Code, ...] = ()  # products with no series that nobody is stated to hold
    credited: tuple[RegularDividend, ...] | None = None  # what the ledger holds of a recovery's dividend
    determined: DividendShortfall | None = None  # what stands as paid of a dividend that is booked late
    futures_price: Quote | None = None  # the latest, to judge amounts by where there is no close

    @property
    def revised(self) -> Revision:
        return REVISIONS[self.revision]

    @property
    def edition(self) -> Edition:
        return shipped_rulebook(self.revision).stating(self.rules).on(self.day)

    def share(self, working: Working | None = None) -> Share:
        """At the cum day's close. Its conversions go into `working`."""
        closes = {
            name: Money(each.close, each.currency) if isinstance(each, Quote) else Money(each, self.currency)
            for name, each in self.closes.items()
        }
        close = None if self.close is None else Fraction(self.close)
        rates = Rates(self.fx, self.cum_day, working=working)
        return Share(self.currency, close, closes, rates, self.product_currencies)

    def currency_of(self, series: Series) -> str:
        return series.currency or self.currency

    def sentences(self) -> Iterator[Phrase]:
        for event in self.events:
            yield event.describe(self.currency)
            yield from event.remarks(self.currency)
