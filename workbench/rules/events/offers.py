"""Events that end a share: takeovers, mergers, delistings and insolvencies."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal, Self

from pydantic import Field, model_validator

from workbench.errors import MissingData
from workbench.rules.events.base import EventWithAmounts, Ratio, Share
from workbench.rules.model import Code, Day, FieldError, Model, NotNegative, Percent, Positive, Text
from workbench.rules.phrases import Phrase, say
from workbench.rules.working import Standing


class Offer(EventWithAmounts):
    """Cash, the bidder's shares or both, for each share of the target."""

    cash: NotNegative | None = Field(None, title="Cash per share")
    shares_before: Positive | None = Field(None, title="Target shares given")
    shares_after: Positive | None = Field(None, title="Bidder's shares received")
    bidder: Code | None = Field(None, title="Bidder's share", description="Its code or ISIN.")
    bidder_close: Positive | None = Field(
        None, title="Bidder's close", description="If empty, the stored close of the cum day."
    )
    bidder_eligible: bool = Field(
        True,
        title="The bidder's share is eligible",
        description="Derivatives can be traded on it, and it trades on an accepted exchange.",
    )
    announced_on: Day | None = Field(None, title="First announced on", description="Sets the ten days.")

    @model_validator(mode="after")
    def _offers_something(self) -> Self:
        if (self.shares_before is None) != (self.shares_after is None):
            absent = "shares_before" if self.shares_before is None else "shares_after"
            raise FieldError(absent, "is required: a ratio is always two share counts")
        if not self.cash and self.shares_after is None:
            raise FieldError("cash", "the offer needs cash, shares or both")
        return self

    @property
    def bidder_shares(self) -> Fraction:
        """The bidder's shares for one of the target's."""
        return Fraction(self.shares_after or 0) / Fraction(self.shares_before or 1)

    def cash_part(self, share: Share) -> Fraction:
        return self.converted(self.cash or Decimal(0), share.currency)

    def bidder_price(self, share: Share) -> Fraction:
        if self.bidder_close is not None:
            return self.converted(self.bidder_close, share.currency)
        if self.bidder in share.closes:
            return Fraction(share.closes[self.bidder])
        raise MissingData(
            f"no close for the bidder's share{f' {self.bidder}' if self.bidder else ''} (bidder_close)"
        )

    def share_part(self, share: Share) -> Fraction:
        return self.bidder_shares * self.bidder_price(share) if self.bidder_shares else Fraction(0)

    def essence(self, currency: str) -> tuple[object, ...]:
        return "offer", self.converted(self.cash or Decimal(0), currency), self.bidder_shares

    def amounts(self) -> dict[str, Decimal]:
        return {"cash": self.cash} if self.cash else {}

    def describe(self, currency: str) -> Phrase:
        cash: dict[str, Decimal | str] = {
            "currency": self.currency or currency,
            "cash": self.cash or Decimal(0),
        }
        if self.shares_before is None or self.shares_after is None:
            return say("The bidder pays {currency} {cash} per share.", **cash)
        shares = {"before": self.shares_before, "after": self.shares_after}
        if not self.cash:
            return say("For every {before} held, holders get {after} of the bidder's shares.", **shares)
        return say(
            "For every {before} held, holders get {after} of the bidder's shares, "
            "plus {currency} {cash} per share.",
            **shares,
            **cash,
        )

    def ratio(self, share: Share) -> Ratio:
        formula = say("1 ÷ (shares after ÷ shares before + cash ÷ bidder's close)")
        if not self.cash:
            value = 1 / self.bidder_shares
            figures = say("{a} ÷ {b} = {ratio}", a=1, b=self.bidder_shares, ratio=value)
            return Ratio(value, formula, figures, Standing.PUBLISHED)
        cash, price = self.cash_part(share), self.bidder_price(share)
        value = 1 / (self.bidder_shares + cash / price)
        figures = say(
            "1 ÷ ({shares} + {cash} ÷ {price}) = {ratio}",
            shares=self.bidder_shares,
            cash=cash,
            price=price,
            ratio=value,
        )
        return Ratio(value, formula, figures, Standing.PUBLISHED)


class Merger(Offer):
    label = say("Merger")
    hint = "The company merges into another. No stake has to be reached."
    rule = "1.26.11 (6), 1.27.8 (7)"
    kind: Literal["merger"] = "merger"


class Stake(Model):
    """What the bidder held on a day, as the bidder, the target or an authority published it."""

    held_on: Day = Field(title="Held on")
    shares_percent: Percent = Field(title="Shares in percent")
    votes_percent: Percent | None = Field(None, title="Votes in percent")
    source: Text = Field(title="Source")


class Takeover(Offer):
    label = say("Takeover")
    hint = "A public offer. Record it when it is announced, and add periods and stakes as they are published."
    rule = "1.26.11 (6), 1.27.8 (7)"
    kind: Literal["takeover"] = "takeover"
    mandatory: bool = Field(False, title="A mandatory offer")
    partial: bool = Field(False, title="A partial offer")
    period_ends: Day | None = Field(None, title="First offer period ends")
    extended_to: Day | None = Field(None, title="Extended to")
    shares_percent: Percent | None = Field(
        None,
        title="Final stake: percent of shares",
        description="If empty, it comes from the reported stakes.",
    )
    votes_percent: Percent | None = Field(None, title="Final stake: percent of votes")
    extension_counts: bool = Field(False, title="The board takes the end of the extension")
    stakes: tuple[Stake, ...] = Field((), title="Reported stakes")

    @model_validator(mode="after")
    def _can_be_decided(self) -> Self:
        if self.shares_percent is None and (self.period_ends is None or self.votes_percent is not None):
            raise FieldError(
                "shares_percent", "is required, unless period_ends is given and stakes are to follow"
            )
        if self.extended_to and not (self.period_ends and self.period_ends < self.extended_to):
            raise FieldError("extended_to", "must be after period_ends")
        if self.extension_counts and self.extended_to is None:
            raise FieldError("extended_to", "is required if the board takes the end of the extension")
        if len({stake.held_on for stake in self.stakes}) < len(self.stakes):
            raise FieldError("stakes", "gives two stakes for one day")
        return self

    @property
    def decisive_day(self) -> date | None:
        return self.extended_to if self.extension_counts else self.period_ends


class Withdrawal(EventWithAmounts):
    """The share leaves the market with no offer for it."""

    share_price: NotNegative | None = None
    announced_on: Day | None = None

    def amounts(self) -> dict[str, Decimal]:
        return {}


class Delisting(Withdrawal):
    label = say("Delisting")
    hint = "The share leaves its cash market. The series end at fair value."
    rule = "1.27.10"
    kind: Literal["delisting"] = "delisting"
    announced_on: Day = Field(title="First announced on", description="Sets the ten days.")
    share_price: NotNegative | None = Field(
        None, title="Share price set by the board", description="Needed to value options."
    )

    def describe(self, currency: str) -> Phrase:
        return say("The share is delisted, as first announced on {day}.", day=self.announced_on)


class Insolvency(Withdrawal):
    label = say("Insolvency")
    hint = "The company is wound up. The series end at a price that the board sets."
    rule = "1.27.10"
    kind: Literal["insolvency"] = "insolvency"
    share_price: NotNegative = Field(title="Share price set by the board")
    dividends_paid: NotNegative = Field(
        Decimal(0),
        title="Dividends already paid",
        description="Per share, in the running dividend year. The nearest dividend future settles at this.",
    )
    announced_on: Day | None = Field(
        None, title="First announced on", description="Sets the ten days for options."
    )
    reason: Text = Field(title="The board's reason for the price")

    def describe(self, currency: str) -> Phrase:
        return say(
            "The company is insolvent. The board sets the share's price at {currency} {price}.",
            currency=self.currency or currency,
            price=self.share_price,
        )
