"""Events that end a share: takeovers, mergers, delistings, terminations and insolvencies."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal, Self

from pydantic import Field, model_validator

from workbench.errors import MissingData
from workbench.rules.basics.model import Code, Day, FieldError, Model, NotNegative, Percent, Positive, Text
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Standing
from workbench.rules.events.base import EventWithAmounts, InCurrency, Ratio, Role, Share, Worth


class Extra(InCurrency):
    """Cash that comes with an offer, such as a special dividend on its completion."""

    amount: Positive = Field(title="Amount per share")
    reason: Text = Field(title="What it is")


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
    lapsed: bool = Field(False, title="The offer has lapsed", description="Its own conditions failed.")
    extras: tuple[Extra, ...] = Field((), title="Extras", description="Cash that comes with the offer.")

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

    @property
    def has_cash(self) -> bool:
        return bool(self.cash or self.extras)

    def cash_part(self, share: Share, target: str) -> Fraction:
        """With the extras. One that states no rate takes the offer's, if it is in the offer's currency."""
        offered = replace(share, rates=self.rates(share))
        extras = (extra.converted(extra.amount, offered, target) for extra in self.extras)
        return sum(extras, self.converted(self.cash or 0, share, target))

    def bidder_price(self, share: Share, target: str) -> Fraction:
        if self.bidder_close is not None:
            return self.converted(self.bidder_close, share, target)
        if self.bidder and self.bidder in share.closes:
            return self.rates(share).convert(share.closes[self.bidder], target)
        raise MissingData(
            f"no close for the bidder's share{f' {self.bidder}' if self.bidder else ''} (bidder_close)"
        )

    def value(self, share: Share, target: str) -> Fraction:
        """V: all that a holder gets for one share."""
        shares = self.bidder_shares * self.bidder_price(share, target) if self.bidder_shares else 0
        return self.cash_part(share, target) + shares

    def essence(self, worth: Worth) -> tuple[object, ...]:
        return "offer", worth(self.cash or 0), self.bidder_shares, self.lapsed

    def amounts(self, share: Share) -> Iterator[tuple[Role, Fraction]]:
        if self.bidder_shares:
            yield Role.LOW_PRICE, self.converted(self.cash or 0, share)
        offered = replace(share, rates=self.rates(share))
        yield from ((Role.PAYOUT, extra.converted(extra.amount, offered)) for extra in self.extras)
        yield Role.PRICE, self.value(share, share.currency)

    def remarks(self, currency: str) -> Iterator[Phrase]:
        for extra in self.extras:
            yield say(
                "Holders also get {currency} {amount} per share: {reason}.",
                currency=extra.currency or currency,
                amount=extra.amount,
                reason=extra.reason.removesuffix("."),
            )
        if self.lapsed:
            yield say("The offer has lapsed.")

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
        if not self.has_cash:
            value = 1 / self.bidder_shares
            figures = say("{a} ÷ {b} = {ratio}", a=1, b=self.bidder_shares, ratio=value)
            return Ratio(value, formula, figures, Standing.PUBLISHED)
        currency = share.product_currency
        cash, price = self.cash_part(share, currency), self.bidder_price(share, currency)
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
        follows = self.period_ends is not None or self.lapsed
        if self.shares_percent is None and (not follows or self.votes_percent is not None):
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


Basis = Literal["fair_value", "intrinsic"]
_BASIS = "fair_value settles as after an offer; intrinsic needs no rate or volatility."
_DIVIDENDS_PAID = (
    "Per share, in the running dividend year. At intrinsic value the nearest dividend future gets this."
)


class Withdrawal(EventWithAmounts):
    """The contracts end with no offer for the share."""

    share_price: NotNegative | None = None
    announced_on: Day | None = Field(None, title="First announced on", description="Sets the ten days.")
    basis: Basis | None = Field(None, title="Basis", description=_BASIS)
    dividends_paid: NotNegative | None = Field(
        None, title="Dividends already paid", description=_DIVIDENDS_PAID
    )

    def value(self, share: Share, target: str) -> Fraction:
        """V, as the board sets it."""
        if self.share_price is None:
            raise MissingData("no share price set by the board (share_price)")
        return self.converted(self.share_price, share, target)

    def amounts(self, share: Share) -> Iterator[tuple[Role, Fraction]]:
        yield Role.PRICE, self.converted(self.share_price or 0, share)

    def _price(self, currency: str) -> dict[str, Decimal | str]:
        return {"currency": self.currency or currency, "price": self.share_price or Decimal(0)}


class Delisting(Withdrawal):
    label = say("Delisting")
    hint = "The share leaves its cash market. The series end at fair value."
    rule = "1.27.10"
    kind: Literal["delisting"] = "delisting"
    share_price: NotNegative | None = Field(
        None, title="Share price set by the board", description="Usually the last close or a tender price."
    )

    @model_validator(mode="after")
    def _can_be_valued(self) -> Self:
        if self.basis != "intrinsic" and self.announced_on is None:
            raise FieldError("announced_on", "is required")
        if self.basis is not None and self.share_price is None:
            raise FieldError("share_price", f"is required for the basis {self.basis}")
        return self

    def describe(self, currency: str) -> Phrase:
        if self.announced_on is None:
            return say("The share is delisted.")
        return say("The share is delisted, as first announced on {day}.", day=self.announced_on)

    def remarks(self, currency: str) -> Iterator[Phrase]:
        if self.share_price is not None:
            yield say("The board sets the share's price at {currency} {price}.", **self._price(currency))


class Termination(Withdrawal):
    label = say("Termination")
    hint = "The board ends the products for another reason, such as sanctions, at a price that it sets."
    rule = "1.26.11 (7), 1.27.8 (8)"
    kind: Literal["termination"] = "termination"
    share_price: NotNegative = Field(title="Share price set by the board")
    reason: Text = Field(title="The board's reason", description="Members see this in the notice.")

    def describe(self, currency: str) -> Phrase:
        return say(
            "The board ends the contracts at a share price of {currency} {price}. Reason: {reason}",
            **self._price(currency),
            reason=self.reason,
        )


class Insolvency(Withdrawal):
    label = say("Insolvency")
    hint = "The company is wound up. The series end at their intrinsic value, at a price that the board sets."
    rule = "1.27.10"
    kind: Literal["insolvency"] = "insolvency"
    share_price: NotNegative = Field(title="Share price set by the board")
    dividends_paid: NotNegative = Field(
        Decimal(0), title="Dividends already paid", description=_DIVIDENDS_PAID
    )
    reason: Text = Field(title="The board's reason for the price")

    def amounts(self, share: Share) -> Iterator[tuple[Role, Fraction]]:
        yield Role.LOW_PRICE, self.converted(self.share_price, share)

    def describe(self, currency: str) -> Phrase:
        return say(
            "The company is insolvent. The board sets the share's price at {currency} {price}.",
            **self._price(currency),
        )
