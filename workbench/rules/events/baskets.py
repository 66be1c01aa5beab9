"""Events that make a basket or take from one."""

from decimal import Decimal
from fractions import Fraction
from typing import Literal, Self

from pydantic import Field, model_validator

from workbench.errors import MissingData
from workbench.rules.events.base import Event, EventWithAmounts, Ratio, Share
from workbench.rules.events.distributions import distributed_shares_ratio
from workbench.rules.model import Code, FieldError, Model, Positive
from workbench.rules.numbers import plain
from workbench.rules.phrases import Phrase, say


class Component(Model):
    underlying: Code = Field(title="Code of the new share")
    shares_held: Positive = Field(title="Shares held")
    new_shares: Positive = Field(title="Shares received")
    price: Positive | None = Field(None, title="Price (R-factor method only)")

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

    def essence(self, currency: str) -> tuple[object, ...]:
        return self.kind, frozenset(
            (component.underlying, component.per_share) for component in self.components
        )

    def amounts(self) -> dict[str, Decimal]:
        return {}

    def describe(self, currency: str) -> Phrase:
        ratios = (f"{plain(c.shares_held)} → {plain(c.new_shares)} {c.underlying}" for c in self.components)
        return say("The company spins off shares (held → received): {ratios}.", ratios="; ".join(ratios))

    def ratio(self, share: Share) -> Ratio:
        """Only where the board chooses the R-factor method."""
        worth = Fraction(0)
        for component in self.components:
            if component.price is not None:
                worth += self.converted(component.price, share.currency) * component.per_share
            elif component.underlying in share.closes:
                worth += Fraction(share.closes[component.underlying]) * component.per_share
            else:
                raise MissingData(f"no price for the component {component.underlying}")
        return distributed_shares_ratio(share, worth)


class ComponentPrice(Model):
    underlying: Code = Field(title="Component")
    price: Positive = Field(title="Price in the basket's currency")


class ComponentRemoval(Event):
    label = say("Removal from a basket")
    hint = "The board drops one component from the baskets on this share; the rest are scaled up."
    rule = "1.26.11 (7), 1.27.8 (8)"
    kind: Literal["component_removal"] = "component_removal"
    component: Code = Field(title="Component to drop")
    prices: tuple[ComponentPrice, ...] = Field(
        (),
        title="Stated prices",
        description="In place of stored closes, as for a share in another currency.",
    )

    def essence(self, currency: str) -> tuple[object, ...]:
        return self.kind, self.component

    def describe(self, currency: str) -> Phrase:
        return say("{component} is removed from the basket.", component=self.component)
