"""Events that the board states itself."""

from fractions import Fraction
from typing import Literal, Self

from pydantic import Field, model_validator

from workbench.rules.basics.model import FieldError, Isin, Positive, Text
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.events.base import Event, Ratio, Share


class Discretionary(Event):
    label = say("Discretionary adjustment")
    hint = "The board states an R-factor for an event that the rules do not cover."
    rule = "1.26.11 (7), 1.27.8 (8)"
    kind: Literal["discretionary"] = "discretionary"
    r_factor: Positive = Field(title="R-factor")
    reason: Text = Field(title="The board's reason")

    def describe(self, currency: str) -> Phrase:
        return say("The board sets a factor of {r}. Reason: {reason}", r=self.r_factor, reason=self.reason)

    def ratio(self, share: Share) -> Ratio:
        return Ratio(
            Fraction(self.r_factor), say("As the board states."), say("{ratio}", ratio=self.r_factor)
        )


class ReferenceChange(Event):
    label = say("Change of name or ISIN")
    hint = "A new name or ISIN, or the move to the tendered shares during a takeover."
    rule = "1.26.11 (6), 1.27.8 (7)"
    kind: Literal["reference_change"] = "reference_change"
    name: Text | None = Field(None, title="New name")
    isin: Isin | None = Field(None, title="New ISIN")

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.name is None and self.isin is None:
            raise FieldError("name", "give a new name, a new ISIN or both")
        return self

    def describe(self, currency: str) -> Phrase:
        reference = ", ".join(part for part in (self.name, self.isin) if part)
        return say("From now on the contracts refer to {reference}.", reference=reference)
