"""What a sort of case defines in order to go through the one life cycle."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

from sqlmodel import Session

from workbench.ledger.account import Account
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.model import Frozen, Model
from workbench.rules.cash.bookings import SeriesBookings
from workbench.rules.contracts.families import Family, Method
from workbench.rules.events.base import Event
from workbench.rules.result import Result
from workbench.store.tables.cases import Case
from workbench.timeline.entries import Entry

T = TypeVar("T", bound=Model)
I = TypeVar("I", bound=Frozen)  # noqa: E741


@dataclass(frozen=True)
class ShareEvent:
    """Something that a case does to a share. Two cases with the same one on one day are duplicates."""

    underlying: str
    kind: str
    content: Model | Event
    ex_date: date | None = None


@dataclass(frozen=True)
class Outline(Generic[T]):
    """Terms as they are stored, and what lists and checks need to know of them."""

    terms: T
    title: str
    effective_date: date
    underlying: str | None = None
    events: Sequence[ShareEvent] = ()
    parent_id: int | None = None


class Calculation(ABC, Generic[I]):
    """All that `verify` repeats of an applied case: inputs → result → bookings and new terms."""

    inputs_model: type[I]

    @abstractmethod
    def calculate(self, inputs: I, progress: Progress) -> Result:
        """Pure: the same inputs give the same result years later."""

    def bookings(self, session: Session, inputs: I, result: Result) -> Iterable[SeriesBookings]:
        """May read only append-only rows that the inputs name, such as snapshots and earlier bookings."""
        return ()

    def accounts(self, inputs: I) -> Iterable[Account]:
        """The accounts that the case books on, beside its own."""
        return ()

    def entries(self, case_id: int, inputs: I, result: Result) -> list[Entry]:
        """What it writes into the book "as due"."""
        return []


class Procedure(Calculation[I], Generic[T, I]):
    """Data goes one way: terms and store → inputs → result → bookings."""

    name: str
    terms_model: type[T]
    approves_methods = True  # else a changed method is a changed figure, which a release covers

    @abstractmethod
    def outline(self, session: Session, terms: T) -> Outline[T]:
        """Resolve the names in new terms. Raises a refusal if they are unknown."""

    @abstractmethod
    def gather(self, session: Session, case: Case, terms: T) -> I:
        """All that the result depends on. It is hashed on every view and kept on apply, so keep it lean."""

    @abstractmethod
    def apply(self, session: Session, case: Case, inputs: I, result: Result) -> None:
        """Write all but the bookings, the entries, the audit entry and the notice."""

    def is_slow(self, inputs: I) -> bool:
        """Whether a page should show progress, and a list should not wait."""
        return False

    def methods(self, session: Session, case: Case, terms: T) -> dict[Family, Method] | None:
        """The methods on today's data, found cheaply. None if data cannot change them."""
        return None

    def undoes(self, case: Case) -> bool:
        """Whether applying it leaves its parent reversed."""
        return False
