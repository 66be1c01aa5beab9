"""What every kind of event defines. Its form, JSON schema and validation follow from its class."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from fractions import Fraction
from typing import ClassVar

from pydantic import Field

from workbench.errors import Refusal
from workbench.rules.basics.currency import PENCE, Money, Rates, StatedRate, fixed_rate, major
from workbench.rules.basics.model import Currency, Model, Positive
from workbench.rules.basics.numbers import Exact, plain
from workbench.rules.basics.phrases import Phrase
from workbench.rules.basics.working import Standing
from workbench.rules.contracts.families import Family

# Gives an event's amount in a form that can be compared with another event's.
Worth = Callable[[Exact], object]


@dataclass(frozen=True)
class Share:
    """The share before a step. Its price is None until the cum day's close is known."""

    currency: str  # of its price, and of amounts that name none
    price: Fraction | None = None
    closes: Mapping[str, Money] = field(default_factory=dict)  # of other shares
    rates: Rates = field(default_factory=Rates)
    product_currencies: tuple[str, ...] = ()  # if they are not all the share's

    @property
    def product_currency(self) -> str:
        """In which to add up what holds for all products alike."""
        currencies = self.product_currencies or (self.currency,)
        return self.currency if self.currency in currencies else currencies[0]


class Role(Enum):
    """What an amount is, which says how it should compare with the share's price."""

    PAYOUT = auto()
    PRICE = auto()  # of the whole share
    LOW_PRICE = auto()  # it may well be far below the market's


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

    def remarks(self, currency: str) -> Iterator[Phrase]:
        """Further sentences, after `describe`."""
        return iter(())

    def ratio(self, share: Share) -> Ratio | None:
        """The step that takes the share's price from cum to ex, if the event is one."""
        return None

    def essence(self, worth: Worth) -> tuple[object, ...]:
        """Equal for two events that are the same, however they are written."""
        return self.kind, *(value for _, value in self)

    def adjusts(self, family: Family) -> bool:
        """Whether the ratio goes into this family's R-factor."""
        return True


class InCurrency(Model):
    """Amounts in one currency, with the rate that may be stated for it (1.27.9 (6))."""

    currency: Currency | None = Field(None, title="Currency", description="If not the share's. GBX is pence.")
    fx_rate: Positive | None = Field(
        None,
        title="Exchange rate",
        description="Units of the product's currency for one of this. If empty, the stored rate.",
    )

    def money(self, amount: Exact, share: Share) -> Money:
        return Money(amount, self.currency or share.currency)

    def converted(self, amount: Exact, share: Share, target: str | None = None) -> Fraction:
        """Unrounded, in the share's currency unless another is named."""
        return self.rates(share).convert(self.money(amount, share), target or share.currency)

    def rates(self, share: Share) -> Rates:
        stated = self.stated_rate(share)
        return share.rates.stating(stated) if stated else share.rates

    def stated_rate(self, share: Share) -> StatedRate | None:
        if self.fx_rate is None:
            return None
        source, currencies = self.currency or share.currency, share.product_currencies or (share.currency,)
        foreign = [each for each in currencies if fixed_rate(source, each) is None]
        if share.currency in foreign:
            return StatedRate(source, share.currency, self.fx_rate)
        if len({major(each) for each in foreign}) > 1:
            raise Refusal(
                f"fx_rate: the products are in {' and '.join(foreign)}; "
                "give the case's currency, to say which of them the rate leads to"
            )
        if foreign:
            return StatedRate(source, PENCE if PENCE in foreign else foreign[0], self.fx_rate)
        if all(self.fx_rate != fixed_rate(source, each) for each in currencies):
            raise Refusal(
                f"fx_rate: {source} to {share.product_currency} needs no rate, but {plain(self.fx_rate)} is "
                "given; state the currency of the amounts or leave the rate out"
            )
        return None


class EventWithAmounts(InCurrency, Event):
    def amounts(self, share: Share) -> Iterator[tuple[Role, Fraction]]:
        """Per share and in its currency, to compare with its price for a likely slip."""
        raise NotImplementedError
