"""Works out cases that change terms again, in their order, each on what the ones before should have left."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from sqlmodel import Session

from workbench.cases.events.inputs import EventInputs, Hindsight, NoProducts, gather_event
from workbench.cases.events.past import (
    STANDS_ON,
    Mark,
    Past,
    ProductMark,
    SeriesMark,
    mark_of,
    restated_marks,
    shares_under,
)
from workbench.cases.events.series_inputs import read_series
from workbench.cases.events.shares import current_terms
from workbench.cases.settlement import Settlement
from workbench.catalogue.products import products_on_share
from workbench.catalogue.series import series_on
from workbench.ledger.account import OWN_REASONS, Account, case_account
from workbench.ledger.distribution import Distribution, Facts, facts_of
from workbench.ledger.standing import Change, changes_on
from workbench.rules.events.base import Event
from workbench.rules.events.distributions import RegularDividend
from workbench.rules.events.offers import Offer
from workbench.rules.result import Contract, Result
from workbench.rules.terms import Terms
from workbench.store.columns import FOREVER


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


@dataclass
class Replay:
    """`facts` take the place of the stored ones on their distributions."""

    session: Session
    facts: Mapping[Distribution, Facts] = field(default_factory=dict)
    marks: list[Mark] = field(default_factory=list)
    done: list[tuple[Step, Settlement]] = field(default_factory=list)
    reaches: dict[str, date] = field(default_factory=dict)  # the shares concerned, and from when

    def run(self, first: Step) -> None:
        """`first` and each later case on a share that its products stand on. It stops where data lacks."""
        agenda = [(first.terms.day, first.turn, first)] if first.terms else []
        if first.applied and (first.terms is None or first.terms.day != first.applied.day):
            agenda.append((*first.applied.place, Step(first.case_id, first.turn, first.applied, None)))
        self._go_on(sorted(agenda, key=lambda each: each[:2]), first.case_id)

    def run_day(self, distribution: Distribution) -> None:
        """A regular dividend lowers the price from which the other cases of its day start."""
        done = {step.case_id for step, _ in self.done}
        for change in changes_on(
            self.session, [distribution.underlying], distribution.ex_day, distribution.ex_day
        )[:1]:
            if change.case.id not in done:
                self._go_on([(*change.place, Step.again(change))], change.case.id)

    def _go_on(self, agenda: list[tuple[date, int, Step]], first_id: int) -> None:
        place = agenda[0][:2] if agenda else None
        while place is not None:
            coming = changes_on(self.session, self.reaches, place[0], FOREVER)
            later = [c for c in coming if c.place > place and c.case.id != first_id]
            if agenda and not (later and later[0].place < agenda[0][:2]):
                day, turn, step = agenda.pop(0)
            elif later:
                (day, turn), step = later[0].place, Step.again(later[0])
            else:
                return
            place = (day, turn)
            if not self._take(step, day):
                return

    def _take(self, step: Step, day: date) -> bool:
        settlement = self.settlement(step)
        result = settlement.due
        if result is not None and step.terms:
            mark = mark_of(result, step.case_id, step.turn, step.applied.merges if step.applied else {})
            self.marks.append(self._past(step.case_id, step.turn, step.terms).followed_by(mark))
        elif step.applied and step.applied.day == day:
            self.marks.append(self._undone(step.applied))
        applied = [step.applied.result] if step.applied else []
        for share in {share for each in filter(None, [result, *applied]) for share in shares_in(each)}:
            self.reaches.setdefault(share, day)
        # A case that moves to another day is taken twice, and is listed as it should be.
        others = [each for each in self.done if each[0].case_id != step.case_id]
        if step.terms is not None or len(others) == len(self.done):
            self.done = [*others, (step, settlement)]
        return result is None or bool(result.series) or not result.missing

    def settlement(self, step: Step) -> Settlement:
        """The case's own account, and what it should give."""
        terms = step.terms
        if step.applied:
            account = case_account(self.session, step.case_id, step.applied.terms.cum_day)
        else:
            account = Account(reasons=OWN_REASONS, case_id=step.case_id)
        try:
            return Settlement(account=account, inputs=self._gather(step, terms) if terms else None)
        except NoProducts:
            if step.applied is None:
                raise
            return Settlement(account=account)

    def _gather(self, step: Step, terms: Terms) -> EventInputs:
        hindsight = Hindsight(self._past(step.case_id, step.turn, terms), self._earlier_events(step, terms))
        return gather_event(self.session, step.case_id, terms, hindsight)

    def _past(self, case_id: int, turn: int, terms: Terms) -> Past:
        share, session = terms.underlying or "", self.session
        shares = {share, *shares_under(products_on_share(session, share, terms.cum_day))}
        standing = restated_marks(session, shares, terms.cum_day)
        taken = {
            case_id,
            *(mark.case_id for mark in self.marks),
            *(m.case_id for m in standing if m.day == terms.day),
        }
        of_day = changes_on(session, shares, terms.day, terms.day)
        marks = [
            *standing,
            *(
                mark_of(c.result, c.case.id, c.turn, c.merges)
                for c in of_day
                if c.turn < turn and c.case.id not in taken
            ),
            *self.marks,
        ]
        return Past.before(terms.day, turn, (m for m in marks if (m.case_id, m.day) != (case_id, terms.day)))

    def _earlier_events(self, step: Step, terms: Terms) -> list[Event]:
        """The day's regular dividend goes first, whenever it was booked."""
        dividend = Distribution(underlying=terms.underlying or "", ex_day=terms.day)
        facts = self.facts.get(dividend) or facts_of(self.session, dividend)
        applied = changes_on(self.session, [dividend.underlying], terms.day, terms.day)
        of_day = {each.case.id: Step.again(each) for each in applied}
        of_day |= {each.case_id: each for each, _ in self.done}
        before: Sequence[Step] = sorted(of_day.values(), key=lambda each: each.turn)
        return [
            *(() if terms.of_kind(RegularDividend) else facts.dividends),
            *(
                event
                for each in before
                if each.terms and each.turn < step.turn and each.case_id != step.case_id
                if (each.terms.underlying, each.terms.day) == (terms.underlying, terms.day)
                for event in each.terms.events
                if not isinstance(event, RegularDividend | Offer)
            ),
        ]

    def _undone(self, change: Change) -> Mark:
        """The terms as the case found them."""
        terms = current_terms(self.session, change.terms)
        past = self._past(change.case.id, change.turn, terms)
        products = past.products_on_share(self.session, terms.underlying or "", terms.cum_day, terms.day)
        stored = read_series(self.session, products, terms.cum_day, terms.day, past)
        changed: dict[str, tuple[str, ...]] = defaultdict(lambda: STANDS_ON)
        for each in change.result.product_changes:
            changed[each.terms.product] += tuple(each.changed_fields())
        listed = series_on(self.session, [each.product for each in products], terms.cum_day)
        sizes = {each["id"]: each["size"] for each in stored.series}
        versions = {each.id: each.terms.id for each in listed if each.terms.size == sizes.get(each.id)} | {
            key: each.version_id for key, (_, each) in past.series.items()
        }
        mark = Mark(
            case_id=change.case.id,
            day=change.day,
            turn=change.turn,
            series={
                each["id"]: SeriesMark(
                    terms=Contract.model_validate(each), version_id=versions.get(each["id"])
                )
                for each in stored.series
            },
            products={
                each.product: ProductMark(terms=each, fields=changed[each.product]) for each in products
            },
        )
        return past.followed_by(mark)


def shares_in(result: Result) -> set[str]:
    """Those that its products stand on, before it or after."""
    changed = (terms for each in result.product_changes for terms in (each.before, each.after) if terms)
    return shares_under([*result.products, *changed])
