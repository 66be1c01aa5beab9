"""All that a restatement is calculated from."""

from datetime import date
from typing import Any

from workbench.cases.calculating.settlement import Settlement
from workbench.cases.restatement.terms import RestatementTerms
from workbench.rules.adjusting.restating import Name, Target
from workbench.rules.basics.model import Figure, Frozen
from workbench.rules.basics.phrases import Phrase
from workbench.rules.contracts.listings import Bidder
from workbench.rules.contracts.products import ProductChange
from workbench.rules.result import Result
from workbench.rules.terms import Terms


class Recalculated(Frozen):
    """A case that changes terms, or should. `applied` is its result as it stands, without the series."""

    case_id: int
    terms: dict[str, Any] | None = None
    applied: Result | None = None
    settlement: Settlement


class StatedEvent(Frozen):
    """A row of `case_event`, as the restated case has it from now on."""

    underlying: str
    kind: str
    ex_date: date
    event: dict[str, Any]


class MendedAccruals(Frozen):
    """An ETRF's accrued distributions and funding at the end of `day`, as traded and as due."""

    product: str
    day: date
    traded: tuple[Figure, Figure]
    due: tuple[Figure, Figure]


class RestatementInputs(Frozen):
    terms: RestatementTerms
    case_id: int  # whose terms these are from now on: the restated case, or this one if it enters one late
    rewrites: bool  # the book "as due", and not only cash
    company: Bidder | None = None
    was: Result | None = None  # the restated case as it stands, without the series
    should: Terms | None = None
    renames: bool = False  # the case should have given the share another name or ISIN than it did
    events: tuple[StatedEvent, ...] = ()
    cases: tuple[Recalculated, ...] = ()
    distributions: tuple[Settlement, ...] = ()
    repricings: tuple[Settlement, ...] = ()
    shares: tuple[str, ...] = ()
    targets: tuple[Target, ...] = ()
    taken: tuple[Name, ...] = ()
    product_changes: tuple[ProductChange, ...] = ()
    accruals: tuple[MendedAccruals, ...] = ()
    stay_merged: tuple[Phrase, ...] = ()
    warnings: tuple[Phrase, ...] = ()
    missing: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()

    @property
    def settlements(self) -> list[Settlement]:
        return [*(each.settlement for each in self.cases), *self.distributions, *self.repricings]
