"""A proposal to list, change or remove products on one day."""

from enum import StrEnum
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from workbench.catalogue.cells import read_pairs, threshold_fields
from workbench.rules.basics.model import (
    Code,
    Count,
    Currency,
    Day,
    FieldError,
    Isin,
    Model,
    Places,
    Positive,
    Text,
    read_code,
    read_text,
    suggestion,
)
from workbench.rules.basics.numbers import plain, read_number
from workbench.rules.contracts.families import Family, Style
from workbench.rules.contracts.products import ProductTerms
from workbench.rules.terms import check_exchange_day

NEEDED_TO_LIST = tuple(name for name, field in ProductTerms.model_fields.items() if field.is_required())
OPTIONS_ONLY = ("thresholds", "style", "strike_decimals")
_MOST_THRESHOLDS = 2  # the annex has a table for one and a table for two


class Action(StrEnum):
    LIST = "list"
    CHANGE = "change"
    REMOVE = "remove"


def read_thresholds(value: object) -> str:
    """In one spelling and in rising order, so that equal thresholds compare equal."""
    pairs = read_pairs(read_text(value))
    steps = {read_number(premium): read_number(tick) for premium, tick in pairs.items()}
    if len(steps) < len(pairs):
        raise ValueError("names one premium twice")
    if any(premium < 0 or tick <= 0 for premium, tick in steps.items()):
        raise ValueError("a premium must be 0 or more, and a step more than 0")
    if not 1 <= sum(premium > 0 for premium in steps) <= _MOST_THRESHOLDS:
        raise ValueError("an option has one or two thresholds above 0")
    return " ".join(f"{plain(premium)}={plain(tick)}" for premium, tick in sorted(steps.items()))


def _read_clearable(value: object) -> str:
    name = read_code(value).lower()
    clearable = [each for each in TERMS if each not in NEEDED_TO_LIST]
    if name not in clearable:
        raise ValueError(f"{name} is not a term that can be empty{suggestion(name, clearable)}")
    return name


class ProposedChange(Model):
    """In a change, a term that is not given stays as it is. Only corporate actions make baskets."""

    action: Action
    product: Code
    family: Family | None = None
    underlying: Code | None = Field(None, title="Share code")
    name: Text | None = Field(None, title="Company name")
    isin: Isin | None = Field(None, title="ISIN")
    currency: Currency | None = None
    size: Positive | None = Field(None, title="Contract size")
    group: Code | None = Field(None, title="Group ID")
    market: Code | None = Field(None, title="Cash market ID")
    tick: Positive | None = Field(None, title="Minimum price change")
    block_size: Count | None = Field(None, title="Minimum block size")
    enlight_block_size: Count | None = Field(None, title="EnLight block size")
    max_term_months: Count | None = Field(None, title="Longest term in months")
    price_decimals: Places | None = Field(None, title="Decimals of the price")
    strike_decimals: Places | None = Field(None, title="Decimals of the strike")
    style: Style | None = Field(None, title="Exercise style")
    thresholds: Annotated[str, BeforeValidator(read_thresholds)] | None = Field(
        None, title="Premium thresholds", description="premium=step, as 0.05=0.01 1.5=0.05"
    )
    clear: tuple[Annotated[str, BeforeValidator(_read_clearable)], ...] | None = Field(
        None, title="Terms to empty", description="Such as thresholds, isin"
    )

    @model_validator(mode="after")
    def _neither_set_and_cleared(self) -> Self:
        for name in self.clear or ():
            if getattr(self, name) is not None:
                raise FieldError("clear", f"{name} is given a value as well")
        return self

    def stated(self) -> dict[str, Any]:
        """The terms that it sets or empties, as `ProductTerms` takes them."""
        fields = self.model_dump(include=set(TERMS), exclude_none=True)
        if self.thresholds:
            fields["thresholds"] = threshold_fields(self.thresholds)
        return fields | dict.fromkeys(self.clear or ())


TERMS = tuple(name for name in ProposedChange.model_fields if name not in ("action", "product", "clear"))


class Occasion(Model):
    effective_date: Day
    reason: Text | None = Field(None, description="Members see this in the notice.")

    @model_validator(mode="after")
    def _on_an_exchange_day(self) -> Self:
        check_exchange_day("effective_date", self.effective_date)
        return self


class Proposal(Occasion):
    changes: tuple[ProposedChange, ...] = Field(min_length=1)
