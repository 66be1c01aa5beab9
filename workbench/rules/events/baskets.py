"""Events that make a basket or take from one."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Literal, Self

from pydantic import Field, model_validator

from workbench.errors import MissingData
from workbench.rules.basics.model import Code, Currency, FieldError, Model, Positive
from workbench.rules.basics.numbers import plain
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.events.base import Event, EventWithAmounts, Ratio, Role, Share, Worth
from workbench.rules.events.distributions import distributed_shares_ratio


class Component(Model):
    underlying: Code = Field(title="Code of the new share")
    shares_held: Positive = Field(title="Shares held")
    new_shares: Positive = Field(title="Shares received")
    price: Positive | None = Field(
        None, title="Price", description="For the R-factor method, or a later event that uses the price."
    )

    @property
    def per_share(self) -> Fraction:
        return Fraction(self.new_shares) / Fraction(self.shares_held)


class SpinOff(EventWithAmounts):
    label = say("Spin-off")
    hint = "Holders get shares of a part of the company. The underlying becomes a basket."
    rule = "1.26.11 (8), 1.27.8 (9)"
    kind: Literal["spin_off"] = "spin_off"
    components: tuple[Component, ...] = Field(title="Components", min_length=1)

    @model_validator(mode="after")
    def _names_each_component_once(self) -> Self:
        if len({component.underlying for component in self.components}) < len(self.components):
            raise FieldError("components", "names one share twice")
        return self

    def essence(self, worth: Worth) -> tuple[object, ...]:
        return self.kind, frozenset(
            (component.underlying, component.per_share) for component in self.components
        )

    def amounts(self, share: Share) -> Iterator[tuple[Role, Fraction]]:
        stated = [each for each in self.components if each.price is not None]
        return ((Role.PAYOUT, self._worth(each, share)) for each in stated)

    def describe(self, currency: str) -> Phrase:
        ratios = (f"{plain(c.shares_held)} → {plain(c.new_shares)} {c.underlying}" for c in self.components)
        return say("The company spins off shares (held → received): {ratios}.", ratios="; ".join(ratios))

    def ratio(self, share: Share) -> Ratio:
        """Where the board chooses the R-factor method, or a later step needs the price."""
        worth = sum((self._worth(each, share) for each in self.components), Fraction(0))
        return distributed_shares_ratio(share, worth)

    def _worth(self, component: Component, share: Share) -> Fraction:
        if component.price is not None:
            price = self.money(component.price, share)
        elif component.underlying in share.closes:
            price = share.closes[component.underlying]
        else:
            raise MissingData(f"no price for the component {component.underlying}")
        return self.rates(share).convert(price * component.per_share, share.currency)


class ComponentPrice(Model):
    underlying: Code = Field(title="Component")
    price: Positive = Field(title="Price")
    currency: Currency | None = Field(None, title="Currency", description="If not the basket's.")


class ComponentRemoval(Event):
    label = say("Removal from a basket")
    hint = "The board drops one component from the baskets on this share; the rest are scaled up."
    rule = "1.26.11 (7), 1.27.8 (8)"
    kind: Literal["component_removal"] = "component_removal"
    component: Code = Field(title="Component to drop")
    prices: tuple[ComponentPrice, ...] = Field(
        (), title="Stated prices", description="In place of stored closes."
    )

    def essence(self, worth: Worth) -> tuple[object, ...]:
        return self.kind, self.component

    def describe(self, currency: str) -> Phrase:
        return say("{component} is removed from the basket.", component=self.component)
