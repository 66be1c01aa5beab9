"""What every kind of event defines. Its form, JSON schema and validation follow from its class."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import ClassVar

from pydantic import Field

from workbench.errors import Refusal
from workbench.rules.currency import fixed_rate
from workbench.rules.families import Family
from workbench.rules.model import Currency, Model, Positive
from workbench.rules.numbers import plain
from workbench.rules.phrases import Phrase
from workbench.rules.working import Standing


@dataclass(frozen=True)
class Share:
    """The share before a step. Its price is None until the cum day's close is known."""

    currency: str
    price: Fraction | None
    closes: dict[str, Decimal]  # of other shares, in the same currency


@dataclass(frozen=True)
class Ratio:
    """Price after ÷ price before. The value is None where it needs a price that is not known."""

    value: Fraction | None
    formula: Phrase
    figures: Phrase | None = None
    standing: Standing = Standing.RULEBOOK
    uses_price: bool = False


class Event(Model):
    label: ClassVar[Phrase]
    hint: ClassVar[str]
    rule: ClassVar[str]

    kind: str

    @classmethod
    def kind_name(cls) -> str:
        """The `kind` that every event of this class has."""
        return str(cls.model_fields["kind"].default)

    def describe(self, currency: str) -> Phrase:
        """The event in plain words."""
        raise NotImplementedError

    def ratio(self, share: Share) -> Ratio | None:
        """The step that takes the share's price from cum to ex, if the event is one."""
        return None

    def essence(self, currency: str) -> tuple[object, ...]:
        """Equal for two events that are the same, however they are written."""
        return self.kind, *(value for _, value in self)

    def adjusts(self, family: Family) -> bool:
        """Whether the ratio goes into this family's R-factor."""
        return True


class EventWithAmounts(Event):
    currency: Currency | None = Field(
        None, title="Currency", description="If not the product's. GBX is pence."
    )
    fx_rate: Positive | None = Field(
        None,
        title="Exchange rate",
        description="Units of the product's currency for one of this: the issuer's, else the clearer's.",
    )

    def amounts(self) -> dict[str, Decimal]:
        """The amounts per share to compare with the close for a likely slip, by field."""
        raise NotImplementedError

    def converted(self, amount: Decimal, currency: str) -> Fraction:
        """An amount of this event in the product's currency, unrounded (1.27.9 (6))."""
        source = self.currency or currency
        rate = fixed_rate(source, currency)
        if rate is None and self.fx_rate is None:
            raise Refusal(
                f"fx_rate: the {self.kind} is in {source} and the product in {currency}; state the rate"
            )
        if rate is not None and self.fx_rate is not None and self.fx_rate != rate:
            raise Refusal(
                f"fx_rate: {source} to {currency} needs no rate, but {plain(self.fx_rate)} is given; "
                "state the currency of the amounts or leave the rate out"
            )
        return Fraction(amount) * Fraction(self.fx_rate or rate or 1)
