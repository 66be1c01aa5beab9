"""A series as a calculation sees it."""

from datetime import date
from decimal import Decimal
from typing import Literal, Self

from pydantic import model_validator

from workbench.rules.basics.model import (
    Code,
    Count,
    Currency,
    Day,
    Expiry,
    FieldError,
    Model,
    Number,
    Places,
    Positive,
)
from workbench.rules.basics.numbers import plain
from workbench.rules.contracts.expiries import MONTHLY, expiry_week, own_expiry
from workbench.rules.contracts.families import Family, OptionType, Style

HOUSE = "HOUSE"


class Position(Model):
    member: Code
    account: Code
    long: Count = 0
    short: Count = 0


class OpenInterest(Model):
    long: int
    short: int


class EarlierBooking(Model):
    """What earlier cases on the same distribution, or the same offer, booked to an account."""

    member: Code
    account: Code
    amount: Number
    distribution: Literal["regular", "special"] = "regular"


class HistoryDay(Model):
    """A day before the announcement, on that day's own terms."""

    date: Day
    price: Number
    close: Positive | None = None  # of the share, or of the basket
    currency: Currency | None = None  # of the close, if not the request's
    strike: Positive | None = None  # if it has been adjusted since
    r_factor: Positive | None = None  # the product of the R-factors since


class Series(Model):
    """A series gives only what its calculation needs."""

    product: Code
    family: Family
    size: Positive
    expiry: Expiry | None = None
    type: OptionType | None = None
    strike: Positive | None = None
    version: Count = 0
    lepo: bool = False
    price: Number | None = None
    spread: Number | None = None
    accrued_distributions: Number | None = None
    accrued_funding: Number | None = None
    distribution: Number | None = None  # an ETRF's on the effective date, if not that of the day's events
    currency: Currency | None = None  # if not the request's
    group: Code | None = None
    style: Style = Style.AMERICAN
    strike_decimals: Places | None = None
    price_decimals: Places | None = None
    basket: dict[Code, Positive] | None = None
    volatility: Positive | None = None
    history: tuple[HistoryDay, ...] = ()
    positions: tuple[Position, ...] | None = None
    earlier_bookings: tuple[EarlierBooking, ...] = ()
    # A stored case keeps its positions and bookings in the store, and gives their totals here.
    id: int | None = None
    open_interest: OpenInterest | None = None
    earlier_credits: Number | None = None

    @model_validator(mode="after")
    def _fits_its_family(self) -> Self:
        if self.family is Family.OPTION and self.strike is None:
            raise FieldError("strike", "is required for an option")
        for name in ("strike", "type", "lepo"):
            if self.family is not Family.OPTION and getattr(self, name):
                raise FieldError(
                    name, f"belongs to options only, and this series is of the family {self.family}"
                )
        if self.family is not Family.ETRF and self.price is not None and self.price < 0:
            raise FieldError("price", f"must be 0 or more, found {plain(self.price)}")
        if self.family is not Family.ETRF and any(day.price < 0 for day in self.history):
            raise FieldError("history", "holds a price below 0")
        try:
            _ = self.expiry_day
        except ValueError as error:
            raise FieldError("expiry", str(error)) from None
        accounts = [(position.member, position.account) for position in self.positions or ()]
        if len(set(accounts)) < len(accounts):
            raise FieldError("positions", "names one account twice")
        if any(member == HOUSE for member, _ in accounts):
            raise FieldError("positions", f"the member {HOUSE} is kept for rounding and open differences")
        return self

    def day_of(self, expiry: str) -> date:
        """A month means the product's own expiry in it."""
        week = expiry_week(self.product, self.group) if self.family is Family.OPTION else MONTHLY
        return own_expiry(expiry, self.product, self.group, week)

    @property
    def expiry_day(self) -> date | None:
        return self.day_of(self.expiry) if self.expiry else None

    def expired_before(self, day: date) -> bool:
        return self.expiry_day is not None and self.expiry_day < day

    @property
    def interest(self) -> OpenInterest | None:
        """None where no positions are known, which never means that nobody holds any."""
        if self.positions is None:
            return self.open_interest
        return OpenInterest(
            long=sum(p.long for p in self.positions), short=sum(p.short for p in self.positions)
        )

    @property
    def is_held(self) -> bool:
        interest = self.interest
        return interest is not None and bool(interest.long or interest.short)

    @property
    def name(self) -> str:
        return series_name(self.product, self.expiry_day, self.type, self.strike, self.version)


def series_name(
    product: str, expiry: date | None, option_type: str | None, strike: Decimal | None, version: int | None
) -> str:
    """`BAY 2018-12-21 call 48.00 v1`, for messages."""
    parts = [product, expiry, option_type, plain(strike), f"v{version}" if version else ""]
    return " ".join(str(part) for part in parts if part)
