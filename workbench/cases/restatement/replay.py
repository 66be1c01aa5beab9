"""Works out cases that change terms again, in their order, each on what the ones before should have left."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from workbench.cases.calculating.settlement import Settlement
from workbench.cases.events.inputs import Hindsight, NoProducts, gather_event
from workbench.cases.events.shares import current_terms
from workbench.ledger.account import OWN_REASONS, Account, case_account
from workbench.ledger.distribution import Distribution, Facts, facts_of
from workbench.ledger.standing import Change, changes_on
from workbench.rules.events.base import Event
from workbench.rules.events.distributions import RegularDividend
from workbench.rules.events.offers import Offer
from workbench.rules.result import Result
from workbench.rules.terms import Terms
from workbench.store.columns import FOREVER
from workbench.timeline.book import Book
from workbench.timeline.entries import Entry, entry_of, shares_moved, shares_under


@dataclass(frozen=True)
class Step:
    """One case: how it stands, if it was `applied`, and with which `terms` it should, if at all."""

    case_id: int
    turn: int
    applied: Change | None
    terms: Terms | None

    @classmethod
    def again(cls, change: Change) -> "Step":
        return cls(change.case.id, change.turn, change, current_terms(change.session, change.terms))

    @property
    def place(self) -> tuple[date, int]:
        return (
            (self.terms.day, self.turn)
            if self.terms
            else self.applied.place
            if self.applied
            else (FOREVER, 0)
        )


@dataclass
class Replay:
    """`book` gains a draft entry for each case that is `done`. `facts` take the place of the stored ones."""

    book: Book
    facts: Mapping[Distribution, Facts] = field(default_factory=dict)
    done: dict[int, tuple[Step, Settlement]] = field(default_factory=dict)
    reaches: dict[str, date] = field(default_factory=dict)  # the shares concerned, and from when
    _agenda: dict[int, Step] = field(default_factory=dict)

    def run(self, first: Step | None) -> "Replay":
        """`first` and each later case on a share that it reaches. It stops where data lacks."""
        session = self.book.session
        if first:
            self._agenda[first.case_id] = first
            self.book = self.book.with_entry(Entry(first.case_id, first.place[0], FOREVER))
        if first and first.applied:
            self._reach(first.applied.result, first.applied.place)
        # A regular dividend lowers the price from which the other cases of its day start.
        for each, facts in self.facts.items():
            if each.kind == "regular" and facts.dividends != facts_of(session, each).dividends:
                self._plan(changes_on(session, [each.underlying], each.ex_day, each.ex_day))
        while self._agenda:
            step = self._agenda.pop(min(self._agenda.values(), key=lambda each: each.place).case_id)
            settlement = self.settlement(step)
            self.done[step.case_id], due, day = (step, settlement), settlement.due, step.place[0]
            entry = (
                entry_of(step.case_id, due, FOREVER, step.turn) if due else Entry(step.case_id, day, FOREVER)
            )
            self.book = self.book.with_entry(entry)
            for result in filter(None, (due, step.applied.result if step.applied else None)):
                self._reach(result, step.place)
            if due and due.missing and not due.series:
                break
        return self

    def _reach(self, result: Result, place: tuple[date, int]) -> None:
        if shares := {each for each in shares_in(result) if place[0] < self.reaches.get(each, FOREVER)}:
            self.reaches |= dict.fromkeys(shares, place[0])
            self._plan(
                [e for e in changes_on(self.book.session, shares, place[0], FOREVER) if e.place > place]
            )

    def _plan(self, changes: list[Change]) -> None:
        for each in changes:
            if each.case.id not in self._agenda and each.case.id not in self.done:
                self._agenda[each.case.id] = Step.again(each)

    def settlement(self, step: Step) -> Settlement:
        """The case's own account, and what it should give."""
        session, terms = self.book.session, step.terms
        if step.applied:
            account = case_account(session, step.case_id, step.applied.terms.cum_day)
        else:
            account = Account(reasons=OWN_REASONS, case_id=step.case_id)
        if terms is None:
            return Settlement(account=account)
        hindsight = Hindsight(self.book.before(*step.place), self._earlier_events(step, terms))
        try:
            return Settlement(account=account, inputs=gather_event(session, step.case_id, terms, hindsight))
        except NoProducts:
            if step.applied is None:
                raise
            return Settlement(account=account)

    def _earlier_events(self, step: Step, terms: Terms) -> list[Event]:
        """The day's regular dividend goes first, whenever it was booked."""
        session, dividend = (
            self.book.session,
            Distribution(underlying=terms.underlying or "", ex_day=terms.day),
        )
        facts = self.facts.get(dividend) or facts_of(session, dividend)
        applied = changes_on(session, [dividend.underlying], terms.day, terms.day)
        of_day = {each.case.id: Step.again(each) for each in applied}
        of_day |= self._agenda | {key: each for key, (each, _) in self.done.items()}
        return [
            *(() if terms.of_kind(RegularDividend) else facts.dividends),
            *(
                event
                for each in sorted(of_day.values(), key=lambda each: each.turn)
                if each.terms and each.turn < step.turn
                if (each.terms.underlying, each.terms.day) == (terms.underlying, terms.day)
                for event in each.terms.events
                if not isinstance(event, RegularDividend | Offer)
            ),
        ]


def shares_in(result: Result) -> set[str]:
    """The shares under the products that a case covers, and those that it moves them to."""
    return shares_under(result.products) | shares_moved(result.product_changes)
