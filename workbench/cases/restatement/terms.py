"""What a restatement, a reversal or a correction is asked to do."""

from typing import Self

from pydantic import Field, model_validator

from workbench.rules.basics.model import Count, Day, FieldError, Model, Number, Positive, Text
from workbench.rules.terms import Terms, check_exchange_day


class RestatementTerms(Model):
    restates: Count = Field(title="Case to restate")
    effective_date: Day = Field(title="Effective date")
    reason: Text = Field(title="Reason", description="Members see this in the notice.")
    terms: Terms | None = Field(None, title="Corrected terms")
    value: Number | None = Field(None, title="Corrected value", description="Of a value that the board set.")
    cancel: bool = Field(False, title="The case should never have been applied")
    # The restatement then is the case: later restatements and reversals name it, and not `restates`.
    enters: bool = Field(False, title="The case is entered late")

    @model_validator(mode="after")
    def _asks_one_thing(self) -> Self:
        check_exchange_day("effective_date", self.effective_date)
        if self.cancel and (self.terms or self.enters or self.value is not None):
            raise FieldError("cancel", "is for an applied case, and takes no corrected terms")
        if self.enters and self.terms is None:
            raise FieldError("terms", "are required for a case that is entered late")
        return self


class ReversalTerms(Model):
    reverses: Count = Field(title="Case to reverse")
    effective_date: Day = Field(title="Effective date")
    reason: Text = Field(title="Reason", description="Members see this in the notice.")

    @model_validator(mode="after")
    def _on_an_exchange_day(self) -> Self:
        check_exchange_day("effective_date", self.effective_date)
        return self


class CorrectionTerms(Model):
    corrects: Count = Field(title="Case to correct")
    effective_date: Day = Field(title="Booking day")
    cash: Positive = Field(
        title="New cash per share", description="The whole amount, in the offer's currency."
    )
    reason: Text = Field(title="Reason", description="Members see this in the notice.")

    @model_validator(mode="after")
    def _on_an_exchange_day(self) -> Self:
        check_exchange_day("effective_date", self.effective_date)
        return self
