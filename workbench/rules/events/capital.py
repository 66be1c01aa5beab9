"""Events that change the number of a company's shares."""

from collections.abc import Iterator
from fractions import Fraction
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from workbench.rules.basics.model import FieldError, NotNegative, Positive
from workbench.rules.basics.numbers import plain
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Standing
from workbench.rules.events.base import Event, EventWithAmounts, Ratio, Role, Share, Worth


class ShareCountChange(Event):
    raises_the_count: ClassVar[bool] = True

    shares_before: Positive = Field(title="Shares before")
    shares_after: Positive = Field(title="Shares after", description="The whole holding afterwards.")

    @model_validator(mode="after")
    def _goes_the_right_way(self) -> Self:
        before, after = self.shares_before, self.shares_after
        if after == before or (after > before) != self.raises_the_count:
            raise FieldError(
                "shares_after",
                f"a {str(self.label).lower()} must {'raise' if self.raises_the_count else 'lower'} "
                f"the number of shares, but {plain(before)} would become {plain(after)}",
            )
        return self

    def describe(self, currency: str) -> Phrase:
        if self.shares_before == 1:
            return say("1 share becomes {after}.", after=self.shares_after)
        return say("{before} shares become {after}.", before=self.shares_before, after=self.shares_after)

    def essence(self, worth: Worth) -> tuple[object, ...]:
        """Sources call one event a split or a bonus issue."""
        return "share count", Fraction(self.shares_after) / Fraction(self.shares_before)

    def ratio(self, share: Share) -> Ratio:
        value = Fraction(self.shares_before) / Fraction(self.shares_after)
        figures = say("{a} ÷ {b} = {ratio}", a=self.shares_before, b=self.shares_after, ratio=value)
        return Ratio(value, say("shares before ÷ shares after"), figures)


class Split(ShareCountChange):
    label = say("Split")
    hint = "Each share becomes several."
    rule = "1.26.11 (4), 1.27.8 (5)"
    kind: Literal["split"] = "split"


class BonusIssue(ShareCountChange):
    label = say("Bonus issue")
    hint = "Free shares out of reserves. One new for ten held is 10 before and 11 after."
    rule = "1.26.11 (3), 1.27.8 (4)"
    kind: Literal["bonus_issue"] = "bonus_issue"


class Consolidation(ShareCountChange):
    label = say("Consolidation")
    hint = "Several shares become one: a reverse split, or a redemption of shares."
    rule = "1.26.11 (3), 1.27.8 (4)"
    raises_the_count = False
    kind: Literal["consolidation"] = "consolidation"


class NominalReduction(Event):
    label = say("Nominal reduction")
    hint = "The nominal value falls and nothing is paid. No contract changes."
    rule = "1.26.11 (3), 1.27.8 (4)"
    kind: Literal["nominal_reduction"] = "nominal_reduction"

    def describe(self, currency: str) -> Phrase:
        return say("The company reduces the nominal value of its shares.")

    def ratio(self, share: Share) -> Ratio:
        return Ratio(Fraction(1), say("The ratio is 1."))


class RightsIssue(EventWithAmounts):
    label = say("Rights issue")
    hint = "Holders may buy new shares at a set price."
    rule = "1.26.11 (2), 1.27.8 (3)"
    kind: Literal["rights_issue"] = "rights_issue"
    shares_held: Positive = Field(title="Shares held")
    new_shares: Positive = Field(title="New shares")
    subscription_price: NotNegative = Field(title="Subscription price")
    dividend_disadvantage: NotNegative | None = Field(
        None, title="Dividend disadvantage", description="The dividend that a new share does not get."
    )

    def amounts(self, share: Share) -> Iterator[tuple[Role, Fraction]]:
        yield Role.LOW_PRICE, self.converted(self.subscription_price, share)
        yield Role.PAYOUT, self.converted(self.dividend_disadvantage or 0, share)

    def describe(self, currency: str) -> Phrase:
        return say(
            "For every {held} held, holders may subscribe to {new} new at {currency} {price} per share.",
            held=self.shares_held,
            new=self.new_shares,
            currency=self.currency or currency,
            price=self.subscription_price,
        )

    @property
    def _cost(self) -> Fraction:
        return Fraction(self.subscription_price) + Fraction(self.dividend_disadvantage or 0)

    def essence(self, worth: Worth) -> tuple[object, ...]:
        return self.kind, Fraction(self.new_shares) / Fraction(self.shares_held), worth(self._cost)

    def ratio(self, share: Share) -> Ratio:
        cost = self.converted(self._cost, share)
        formula = say(
            "(held × S + new × E) ÷ ((held + new) × S), where E is the subscription price "
            "plus any dividend disadvantage"
        )
        if share.price is None:
            return Ratio(None, formula, standing=Standing.PUBLISHED, uses_price=True)
        if cost >= share.price:
            worthless = say("E = {e} is not below S = {s}", e=cost, s=share.price)
            return Ratio(
                Fraction(1), say("A worthless right has the ratio 1."), worthless, Standing.CONVENTION, True
            )
        held, new = Fraction(self.shares_held), Fraction(self.new_shares)
        value = (held * share.price + new * cost) / ((held + new) * share.price)
        figures = say(
            "({held} × {s} + {new} × {e}) ÷ (({held} + {new}) × {s}) = {ratio}",
            held=held,
            new=new,
            s=share.price,
            e=cost,
            ratio=value,
        )
        return Ratio(value, formula, figures, Standing.PUBLISHED, uses_price=True)
