"""What a case comes to. The page, the board paper and the notice all show this one result."""

from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import Any, Literal

from workbench.rules.adjusting.valuation import FairValue
from workbench.rules.basics.model import Figure, Frozen
from workbench.rules.basics.numbers import MONEY_PLACES, rounded, times
from workbench.rules.basics.phrases import Phrase, paragraph
from workbench.rules.basics.working import Standing, Step, Working
from workbench.rules.contracts.families import Family, Method, OptionType
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.rules.contracts.series import OpenInterest, series_name


class Reason(StrEnum):
    """Why money moves: the ledger's `reason`."""

    DIVIDEND = "dividend"
    EQUALISATION = "equalisation"
    RECOVERY = "recovery"
    SPECIAL_RECOVERY = "special_recovery"
    FAIR_VALUE = "fair_value"
    REPRICING = "repricing"
    REVERSAL = "reversal"
    RESTATEMENT = "restatement"


class Contract(Frozen):
    """The terms of a series that a case can change."""

    product: str
    size: Figure
    strike: Figure | None = None
    version: int = 0
    price: Figure | None = None
    accrued_distributions: Figure | None = None
    accrued_funding: Figure | None = None
    basket: dict[str, Figure] | None = None

    @property
    def value(self) -> Decimal | None:
        """The contract value: size × strike for an option, size × settlement price for a future."""
        level = self.price if self.strike is None else self.strike
        return None if level is None else rounded(times(self.size, level), MONEY_PLACES)


class Payment(Frozen):
    """What each long contract is due, unrounded. Shorts get the opposite."""

    reason: Reason
    per_contract: Fraction
    currency: str
    figures: Phrase
    on_top_of: Fraction | None = None  # the dividend that a recovery corrects, which is in the same account

    @property
    def in_total(self) -> Fraction:
        return self.per_contract + (self.on_top_of or 0)


class Outcome(Frozen):
    """What a case does to one series."""

    series_id: int | None = None
    family: Family
    expiry: date | None = None
    type: OptionType | None = None
    lepo: bool = False
    currency: str
    interest: OpenInterest | None = None
    method: Method = Method.NONE
    before: Contract
    after: Contract
    r_factor: Figure | None = None
    last_close: Figure | None = None  # of an ETRF's share, times R
    rebooking_price: Figure | None = None  # a stock tracking future's price less the dividend
    fair_value: FairValue | None = None
    merged_into: int | None = None  # the place in `Result.series` of the series that lives on
    payments: tuple[Payment, ...] = ()
    left_alone: Phrase | None = None  # why the method is `none`

    @property
    def name(self) -> str:
        return series_name(
            self.before.product, self.expiry, self.type, self.before.strike, self.before.version
        )

    @property
    def ends(self) -> bool:
        return self.method is Method.FAIR_VALUE or self.merged_into is not None


class OfferTest(Frozen):
    """One line of the takeover decision. `decides` marks the first that fits."""

    question: Phrase
    figures: Phrase
    fits: bool
    method: Method
    decides: bool = False


class Decision(Frozen):
    tests: tuple[OfferTest, ...]
    by_rule: Method | None = None  # None where the board chose before the rule could be applied
    if_threshold_met: Method | None = None


class Table(Frozen):
    """Figures that are not about series. Text in a cell is shown as it is."""

    title: Phrase
    columns: tuple[Phrase, ...]
    rows: tuple[tuple[Phrase, ...], ...]
    marks: tuple[Literal["inserted", "deleted"] | None, ...] | None = None  # of an amendment, by column


class Restated(Frozen):
    """A case as it stands after a restatement. One that is cancelled has neither terms nor a result."""

    case_id: int
    terms: dict[str, Any] | None = None
    result: "Result | None" = None  # if it changes terms


class Result(Frozen):
    effective_date: date
    action: tuple[Phrase, ...]  # the names of the events
    summary: tuple[Phrase, ...]  # the events in a few sentences
    rules: tuple[str, ...] = ()
    edition: Phrase | None = None
    underlying: str | None = None
    company: str | None = None
    isin: str | None = None
    currency: str | None = None
    positions_day: date | None = None  # the cum day
    close: Figure | None = None  # only if a figure rests on it
    index_rebased: bool = False
    partial_book: bool = False
    methods: dict[Family, Method] = {}
    r_factors: dict[Family, Figure] = {}
    size_factors: dict[Family, Figure] | None = None  # where some of `r_factors` changed weights instead
    decision: Decision | None = None
    products: tuple[ProductTerms, ...] = ()
    product_changes: tuple[ProductChange, ...] = ()
    series: tuple[Outcome, ...] = ()
    tables: tuple[Table, ...] = ()
    restated: tuple[Restated, ...] = ()
    working: tuple[Step, ...] = ()
    warnings: tuple[Phrase, ...] = ()
    overrides: tuple[Phrase, ...] = ()
    missing: tuple[str, ...] = ()  # data still to come: the board can approve, nobody can apply
    without_positions: tuple[str, ...] = ()  # the products that `missing` asks positions for
    faults: tuple[str, ...] = ()  # data that is wrong: nobody can apply

    @property
    def lead(self) -> str:
        return paragraph(self.summary)

    @property
    def provisional(self) -> bool:
        return bool(self.missing)

    def size_factor(self, family: Family, basket: dict[str, Decimal] | None) -> Decimal | None:
        """The R by which a product's sizes and prices changed. `basket` is what it had before."""
        factors = self.r_factors if self.size_factors is None else self.size_factors
        return None if basket else factors.get(family)

    @property
    def conventions(self) -> list[Step]:
        return [step for step in self.working if step.standing is Standing.CONVENTION]

    @property
    def deletes_orders(self) -> bool:
        """Orders and quotes go after the cum day's close (1.26.11 (5), 1.27.8 (6))."""
        methods = [outcome.method for outcome in self.series] or self.methods.values()
        return any(method not in (Method.NONE, Method.CASH) for method in methods)

    def with_working(self, working: Working, **changes: Any) -> "Result":
        """This result, with all that `working` has collected added to it."""
        return self.model_copy(
            update={
                "working": (*self.working, *(step for step in working.steps if step not in self.working)),
                "warnings": (*self.warnings, *working.warnings),
                "overrides": (*self.overrides, *working.overrides),
                "missing": tuple(dict.fromkeys([*self.missing, *working.missing])),
                "faults": tuple(dict.fromkeys([*self.faults, *working.faults])),
                **changes,
            }
        )
