"""Events that pay something out: dividends, repayments, shares of another company, and shortfalls."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal, Self

from pydantic import Field, model_validator

from workbench.rules.basics.ex_dates import exchange_day_from
from workbench.rules.basics.model import Day, FieldError, NotNegative, Number, Positive, Text
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Standing
from workbench.rules.contracts.families import Family
from workbench.rules.events.base import EventWithAmounts, Ratio, Role, Share, Worth


class CashDistribution(EventWithAmounts):
    amount: Positive = Field(title="Amount per share", description="Gross, before any withholding tax.")
    reference: Text | None = Field(
        None, title="Reference", description="Only to tell two equal payments of one day apart."
    )

    def amounts(self, share: Share) -> Iterator[tuple[Role, Fraction]]:
        yield Role.PAYOUT, self.converted(self.amount, share)

    def essence(self, worth: Worth) -> tuple[object, ...]:
        return self.kind, worth(self.amount), self.reference

    def ratio(self, share: Share) -> Ratio:
        amount = self.converted(self.amount, share)
        formula = say("(S − amount) ÷ S")
        if share.price is None:
            return Ratio(None, formula, uses_price=True)
        value = (share.price - amount) / share.price
        figures = say("({s} − {amount}) ÷ {s} = {ratio}", s=share.price, amount=amount, ratio=value)
        return Ratio(value, formula, figures, uses_price=True)

    def adjusts(self, family: Family) -> bool:
        return family is not Family.ETRF  # 1.26.11 (1)


class RegularDividend(CashDistribution):
    label = say("Regular dividend")
    hint = "Paid to holders of stock tracking futures. Includes a repayment or shares in place of a dividend."
    rule = "1.27.7, 1.27.9"
    kind: Literal["regular_dividend"] = "regular_dividend"

    def describe(self, currency: str) -> Phrase:
        return say(
            "The company pays a regular dividend of {currency} {amount} per share.",
            currency=self.currency or currency,
            amount=self.amount,
        )

    def adjusts(self, family: Family) -> bool:
        return False  # 1.27.8 (1)


class SpecialDividend(CashDistribution):
    label = say("Special dividend")
    hint = (
        "A payment outside the regular dividend policy. Add a regular dividend of that day to the same case."
    )
    rule = "1.26.11 (1), 1.27.8 (2)"
    kind: Literal["special_dividend"] = "special_dividend"

    def describe(self, currency: str) -> Phrase:
        return say(
            "The company pays a special dividend of {currency} {amount} per share.",
            currency=self.currency or currency,
            amount=self.amount,
        )


class CapitalRepayment(CashDistribution):
    label = say("Capital repayment")
    hint = "Capital paid back in cash. If it stands in for a dividend, record a regular dividend."
    rule = "1.26.11 (1), 1.27.8 (2)"
    kind: Literal["capital_repayment"] = "capital_repayment"

    def describe(self, currency: str) -> Phrase:
        return say(
            "The company repays capital of {currency} {amount} per share.",
            currency=self.currency or currency,
            amount=self.amount,
        )


class ShareDistribution(EventWithAmounts):
    label = say("Share distribution")
    hint = "Holders get shares of another listed company, valued at its price."
    rule = "1.26.11 (7), 1.27.8 (2)"
    kind: Literal["share_distribution"] = "share_distribution"
    shares_held: Positive = Field(title="Shares held")
    new_shares: Positive = Field(title="Shares received")
    price: Positive = Field(title="Price of a share received")
    in_distribution_index: bool = Field(
        False, title="The distribution index carries it", description="Then ETRFs are not adjusted."
    )

    def amounts(self, share: Share) -> Iterator[tuple[Role, Fraction]]:
        yield Role.PAYOUT, self.converted(self.amount, share)

    def describe(self, currency: str) -> Phrase:
        return say(
            "For every {held} held, holders get {new} of another company, at {currency} {price} a share.",
            held=self.shares_held,
            new=self.new_shares,
            currency=self.currency or currency,
            price=self.price,
        )

    @property
    def amount(self) -> Fraction:
        """What is handed out for one share."""
        return Fraction(self.price) * Fraction(self.new_shares) / Fraction(self.shares_held)

    def essence(self, worth: Worth) -> tuple[object, ...]:
        return self.kind, worth(self.amount)

    def ratio(self, share: Share) -> Ratio:
        return distributed_shares_ratio(share, self.converted(self.amount, share))

    def adjusts(self, family: Family) -> bool:
        return not (family is Family.ETRF and self.in_distribution_index)


def distributed_shares_ratio(share: Share, worth: Fraction) -> Ratio:
    """The step of a share that sheds other shares of this `worth`."""
    formula = say("(S − price × new ÷ held) ÷ S")
    if share.price is None:
        return Ratio(None, formula, standing=Standing.PUBLISHED, uses_price=True)
    value = (share.price - worth) / share.price
    figures = say("({s} − {amount}) ÷ {s} = {ratio}", s=share.price, amount=worth, ratio=value)
    return Ratio(value, formula, figures, Standing.PUBLISHED, uses_price=True)


class DividendShortfall(EventWithAmounts):
    label = say("Distribution recovery")
    hint = "A declared distribution was cut, cancelled, raised, or paid late after all."
    rule = "1.26.10, 1.27.9 (7)"
    kind: Literal["dividend_shortfall"] = "dividend_shortfall"
    ex_date: Day = Field(title="Ex-date of the distribution")
    declared: NotNegative = Field(title="Declared per share")
    paid: NotNegative = Field(title="Paid per share", description="In total so far; 0 if it was cancelled.")
    determined_on: Day = Field(title="Determined on")
    distribution: Literal["regular", "special"] = Field("regular", title="Distribution")
    index_correction: Number | None = Field(
        None,
        title="Index correction",
        description="What the index provider has already taken back, per share.",
    )
    credited_elsewhere: bool = Field(
        False,
        title="Stock tracking futures were credited outside the workbench",
        description="Then only the gap is booked on them, and not what was paid.",
    )

    @model_validator(mode="after")
    def _follows_the_ex_date(self) -> Self:
        if self.determined_on < self.ex_date:
            raise FieldError("determined_on", f"{self.determined_on} is before the ex-date {self.ex_date}")
        return self

    @property
    def ex_day(self) -> date:
        """A distribution is the same under the issuer's ex-date and the exchange day that it leads to."""
        return exchange_day_from(self.ex_date)

    def amounts(self, share: Share) -> Iterator[tuple[Role, Fraction]]:
        return ((Role.PAYOUT, self.converted(each, share)) for each in (self.declared, self.paid))

    def essence(self, worth: Worth) -> tuple[object, ...]:
        amounts = (self.declared, self.paid, self.index_correction or 0)
        return self.kind, self.ex_day, self.distribution, *map(worth, amounts)

    def describe(self, currency: str) -> Phrase:
        figures: dict[str, Decimal | str] = {
            "currency": self.currency or currency,
            "declared": self.declared,
            "paid": self.paid,
        }
        if self.distribution == "special":
            return say(
                "Of the special distribution of {currency} {declared} per share with ex-date {day}, "
                "{currency} {paid} has been paid in total.",
                day=self.ex_date,
                **figures,
            )
        return say(
            "Of the regular dividend of {currency} {declared} per share with ex-date {day}, "
            "{currency} {paid} has been paid in total.",
            day=self.ex_date,
            **figures,
        )
