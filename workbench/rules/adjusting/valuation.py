"""The inputs and the result of a fair value, apart from the arithmetic."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from workbench import limits
from workbench.rules.basics.model import (
    Code,
    Count,
    Currency,
    Day,
    Expiry,
    FieldError,
    Figure,
    Frozen,
    Model,
    Number,
    Positive,
    Text,
)
from workbench.rules.basics.numbers import plain
from workbench.rules.basics.phrases import Phrase
from workbench.rules.contracts.families import OptionType

# Called with the number of series done and the number in all.
Progress = Callable[[int, int], None]

STANDARD_STEPS = 500


def _is_a_rate(percent: Decimal) -> Decimal:
    if abs(percent) > 100:
        raise ValueError(f"must be from -100 to 100 percent, found {plain(percent)}")
    return percent


Rate = Annotated[Number, AfterValidator(_is_a_rate)]


class ExpectedDividend(Model):
    ex_date: Day = Field(title="Ex-date")
    amount: Positive = Field(title="Amount")
    currency: Currency | None = Field(None, title="Currency", description="If not its share's.")
    underlying: Code | None = Field(
        None, title="Share", description="If it is another component of a basket."
    )


class CurvePoint(Model):
    days: Count = Field(title="Term in days")
    rate: Rate = Field(title="Rate in percent")


class StatedVolatility(Model):
    """Covers every option series that fits the fields given. The last entry that fits counts."""

    volatility: Positive = Field(title="Volatility in percent")
    product: Code | None = Field(None, title="Product")
    expiry: Expiry | None = Field(None, title="Expiry")
    type: OptionType | None = Field(None, title="Type")
    strike: Positive | None = Field(None, title="Strike")
    reason: Text = Field(title="Reason")


class Valuation(Model):
    rate: Rate | None = Field(None, title="Flat rate in percent", description="Compounds continuously.")
    steps: Annotated[Count, Field(ge=1, le=limits.TREE_STEPS)] = Field(
        STANDARD_STEPS, title="Steps of the tree"
    )
    curve: tuple[CurvePoint, ...] = Field((), title="Rate curve", description="In place of a flat rate.")
    dividends: tuple[ExpectedDividend, ...] = Field(
        (), title="Expected dividends", description="All that go ex after the first of the ten days."
    )
    volatilities: tuple[StatedVolatility, ...] = Field((), title="Stated volatilities")

    @model_validator(mode="after")
    def _has_one_source_of_rates(self) -> Self:
        if self.rate is not None and self.curve:
            raise FieldError("curve", "give a flat rate or a curve, not both")
        if len({point.days for point in self.curve}) < len(self.curve):
            raise FieldError("curve", "gives one term twice")
        return self


class ObservedDay(Frozen):
    """One of the ten days in the working of a series."""

    date: date
    price: Figure | None = None
    close: Figure | None = None
    strike: Figure | None = None  # if it has been adjusted since
    r_factor: Figure | None = None  # the product of the R-factors since
    volatility: Figure | None = None
    use: Literal["counted", "highest", "lowest", "unusable"] = "counted"
    note: Phrase | None = None


class FairValue(Frozen):
    value: Figure
    figures: Phrase  # the formula with this series' figures in it
    volatility: Figure | None = None
    volatility_source: Literal["implied", "stated", "borrowed"] | None = None
    borrowed_from: str | None = None
    replaced_volatility: Figure | None = None  # what the ten days imply, where another is stated
    outlier_against: Figure | None = None  # the median at the strikes beside it, if this one is far from it
    days: tuple[ObservedDay, ...] = ()
