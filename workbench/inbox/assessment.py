"""How an entry stands to its case today, and what an operator can do about it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import cached_property

from sqlmodel import Session, col, select

from workbench import clock
from workbench.cases.events.procedure import EventProcedure
from workbench.cases.lookup import events_where
from workbench.cases.restatement.filled_in import can_be_corrected
from workbench.errors import InvalidInput
from workbench.inbox.announcement import Announcement, Function
from workbench.inbox.entries import entries_of_case
from workbench.inbox.filing.matching import STANDING, case_terms, standing_day
from workbench.inbox.filing.merging import CASH_KINDS, Change, Merge, apart_from, merge, pair_events
from workbench.inbox.filing.ordering import day_sent
from workbench.inbox.filing.references import (
    SILENT,
    Heard,
    are_two,
    events_of_others,
    is_choice_on,
    message_of,
    officially_two,
    standing_sources,
    stated_order,
    told_apart,
)
from workbench.inbox.terms.picking import Fields, exactly, without_blanks
from workbench.inbox.terms.term_values import meaning
from workbench.rulebook.stored import edition_on
from workbench.rules.basics.currency import fixed_rate
from workbench.rules.basics.model import parse
from workbench.rules.terms import Terms
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.inbox import InboxEntry, Outcome


class Decision(StrEnum):
    RECOVER = "recover"  # draft a recovery case
    UPDATE = "update"  # take the message's terms into the case
    CORRECT = "correct"  # draft a correcting case for a settled offer
    RESTATE = "restate"  # draft the restatement of an applied case on the message's terms
    REVERSE = "reverse"
    WITHDRAW = "withdraw"
    SEPARATE = "separate"  # it is another event after all
    DISMISS = "dismiss"


def has_proposals(entry: InboxEntry) -> bool:
    """Whether it is open for more than a look."""
    return bool(entry.case_id) and entry.needs_attention and not entry.heeded and entry.outcome not in SILENT


def _class_of(payment: Fields) -> str:
    return "regular" if payment["kind"] == "regular_dividend" else "special"


@dataclass
class Assessment:
    session: Session
    entry: InboxEntry
    case: Case

    @cached_property
    def message(self) -> Announcement:
        return message_of(self.entry)

    @cached_property
    def base(self) -> InboxEntry | None:
        return self.session.get(InboxEntry, self.entry.base_id) if self.entry.base_id else None

    @cached_property
    def terms(self) -> Fields:
        return case_terms(self.session, self.case, self.entry.underlying)

    @cached_property
    def day(self) -> date | None:
        return standing_day(self.case, self.terms)

    @cached_property
    def _entries(self) -> list[InboxEntry]:
        entries = entries_of_case(self.session, self.case.id)
        return [entry for entry in entries if entry.underlying == self.entry.underlying]

    @cached_property
    def sources(self) -> list[Heard]:
        """A cancellation takes nothing that another event's message holds, even one that is still open."""
        return standing_sources(self._entries, open_too=self.message.calls_off)

    @cached_property
    def _taken(self) -> list[Fields]:
        return events_of_others(self.message, self.sources, self.terms["events"], self.entry.currency)

    @cached_property
    def leaves_the_dividend(self) -> bool:
        """It calls off a reinvestment or scrip alternative, and the dividend does not rest on that alone."""
        choice = message_of(self.base) if self.base and self.message.code == "RHDI" else self.message
        if not (self.message.calls_off and choice.is_choice_on_a_dividend):
            return False
        drafted = [message_of(entry).code for entry in self._entries if entry.outcome == Outcome.DRAFTED]
        recorded_otherwise = choice.code == "DRIP" and "DRIP" not in drafted
        return recorded_otherwise or any(is_choice_on(choice, other) for _, other in self.sources)

    @cached_property
    def _pairs(self) -> list[tuple[Fields, Fields | None]]:
        """A cancellation has no terms of its own, so it stands for what its source said before."""
        if self.leaves_the_dividend:
            return []
        earlier = self.base.terms["events"] if self.base else []
        events = earlier if self.message.calls_off and earlier else self.entry.terms["events"]
        free = apart_from(self.terms["events"], self._taken)
        if (
            self.message.calls_off
            and not earlier
            and len(events) == len(free) == len(self.terms["events"]) == 1
        ):
            return [(events[0], free[0])]
        return list(pair_events(events, free, earlier, self.entry.currency))

    @cached_property
    def merged(self) -> Merge:
        """The case's terms as they would be with the message taken in."""
        currency = self.entry.currency
        if self.message.calls_off:
            gone = [ours for _, ours in self._pairs if ours]
            kept = apart_from(self.terms["events"], gone)
            result = Merge(self.terms | {"events": kept}, currency, restates=True)
            for event in gone:
                result.note_event(event, None)
            return result
        earlier = message_of(self.base) if self.base else self.message
        # An event with rights is read from both its halves, so the second half restates the first.
        other_half = (earlier.code == "RHDI") != (self.message.code == "RHDI")
        restates = other_half or (self.message.function is Function.REPLACEMENT and not self.message.advice)
        replaces = (
            restates or self.message.function is not Function.NEW or is_choice_on(earlier, self.message)
        )
        base = self.base.terms if self.base else None
        result = merge(self.terms, self.entry.terms, base, currency, restates, self._taken)
        others = apart_from(result.terms["events"], result.own)
        if result.added == result.own and any(stated_order(self.message, m) < 0 for _, m in self.sources):
            result.terms["events"] = [*result.own, *others]
        told_apart(result.own, others, self.message, currency)
        if not replaces:  # a second "new" message is a second opinion, not a correction
            result.changes = [c.model_copy(update={"contested": bool(c.before)}) for c in result.changes]
        return result

    @property
    def repeats_a_kind(self) -> bool:
        """Whether it adds an event of a kind that the case has from another announcement."""
        return bool({event["kind"] for event in self.merged.added} & {event["kind"] for event in self._taken})

    @property
    def may_be_a_further_payment(self) -> bool:
        """A sender's new reference may announce the same payment anew. Official ones leave no doubt."""
        return self.repeats_a_kind and any(
            are_two(self.message, other) and not officially_two(self.message, other)
            for _, other in self.sources
        )

    @property
    def day_sent(self) -> date:
        return day_sent(self.message) or self.entry.received_at.astimezone(clock.EXCHANGE_ZONE).date()

    @cached_property
    def _distribution(self) -> tuple[Fields, Fields] | None:
        """The message's payment and the case's, once the share has gone ex with the case's amount."""
        ex_date = self.day
        if ex_date is None or (self.day_sent < ex_date and self.case.status != Status.APPLIED):
            return None
        moved = not self.message.calls_off and self.entry.terms.get("effective_date") not in (
            None,
            str(ex_date),
        )
        cash = [(t, o) for t, o in self._pairs if o and o["kind"] in CASH_KINDS and "amount" in o]
        return cash[0] if len(cash) == 1 and not moved else None

    @cached_property
    def shortfall(self) -> Fields | None:
        """The recovery that would follow, whether or not a case has it already."""
        if self._distribution is None or self.day is None:
            return None
        theirs, ours = self._distribution
        paid = Decimal(0) if self.message.calls_off else self._in_currency_of(ours, theirs)
        beside = [self._in_currency_of(ours, event) for event in self._paid_with(ours)]
        if paid is None or None in beside:
            return None
        declared = sum(filter(None, beside), Decimal(ours["amount"]))
        if beside:  # a day's payments of one class are one distribution, of which this is a part
            said = self.base.terms["events"][0] if self.base else ours
            last = self._last_recovery(_class_of(ours))
            so_far = self._in_currency_of(ours, last | {"amount": last["paid"]}) if last else declared
            before = self._in_currency_of(ours, said if last else ours)
            if so_far is None or before is None:
                return None
            paid = max(so_far - before + paid, Decimal(0))
        return without_blanks(
            kind="dividend_shortfall",
            ex_date=self.day.isoformat(),
            declared=declared,
            paid=paid,
            determined_on=max(self.day_sent, self.day).isoformat(),
            distribution=_class_of(ours),
            currency=ours.get("currency"),
            fx_rate=ours.get("fx_rate"),
        )

    def _paid_with(self, ours: Fields) -> list[Fields]:
        """The other payments of its class and day, in this case and in others."""
        rows = events_where(
            self.session,
            CaseEvent.underlying == self.entry.underlying,
            col(CaseEvent.kind).in_(CASH_KINDS),
            CaseEvent.ex_date == self.day,
            col(Case.status).in_(STANDING),
            Case.id != self.case.id,
        )
        events = [
            *apart_from(self.terms["events"], [ours]),
            *(row.event | {"kind": row.kind} for _, row in rows),
        ]
        return [
            event for event in events if event["kind"] in CASH_KINDS and _class_of(event) == _class_of(ours)
        ]

    def _last_recovery(self, distribution: str) -> Fields | None:
        rows = events_where(
            self.session,
            CaseEvent.underlying == self.entry.underlying,
            CaseEvent.kind == "dividend_shortfall",
            CaseEvent.ex_date == self.day,
            col(Case.status).in_(STANDING),
        )
        earlier = [row.event for _, row in rows if row.event.get("distribution", "regular") == distribution]
        return earlier[-1] if earlier else None

    def _in_currency_of(self, ours: Fields, theirs: Fields) -> Decimal | None:
        rate = fixed_rate(*(side.get("currency", self.entry.currency) or "" for side in (theirs, ours)))
        if rate is None or "amount" not in theirs:
            return None
        amount = Decimal(theirs["amount"])
        return amount if rate == 1 else exactly(Fraction(amount) * rate)

    @cached_property
    def recovery_due(self) -> bool:
        """Whether what is now paid differs from the last recovery, or else from what was declared."""
        event = self.shortfall
        if event is None:
            return False
        known = self._last_recovery(event["distribution"]) or event | {"paid": event["declared"]}
        return meaning(("paid",), known, self.entry.currency) != meaning(
            ("paid",), event, self.entry.currency
        )

    @property
    def only_the_amount_differs(self) -> bool:
        before, after = self.terms["events"], self.merged.terms["events"]
        fields = {
            name
            for old, new in zip(before, after, strict=False)
            for name in {*old, *new}
            if old.get(name) != new.get(name)
        }
        return len(self.merged.changes) == 1 and fields <= {"amount", "cash", "currency"}

    @property
    def changes(self) -> list[Change]:
        """What still separates the case from the message. A recovery has dealt with a changed amount."""
        recovered = self.shortfall and not self.recovery_due and self.only_the_amount_differs
        settled = (recovered and not self._revocable) or self.case.status not in STANDING
        return [] if settled else self.merged.changes

    @property
    def _is_special(self) -> bool:
        """Then the case has adjusted contracts, and its recovery concerns ETRFs alone."""
        return self.shortfall is not None and self.shortfall["distribution"] == "special"

    @property
    def _revocable(self) -> bool:
        """Until circular 094/21 an adjustment could be revoked with its distribution."""
        return self._is_special and not edition_on(self.session, self.day or date.max)["adjustment.stands"]

    @property
    def proposals(self) -> list[Decision]:
        """The likeliest first."""
        if self.may_be_a_further_payment and self.changes and self.case.status in LIVE:
            return [Decision.SEPARATE] if self.case.procedure == EventProcedure.name else []
        recoverable = self.case.status in STANDING or self._is_special
        found = [Decision.RECOVER] if self.recovery_due and recoverable else []
        if self.changes and self.case.procedure == EventProcedure.name:
            found += self._for_a_live_case() if self.case.status in LIVE else self._for_an_applied_case()
        if not self.message.calls_off and not self.entry.heeded and any(c.contested for c in self.changes):
            found.append(Decision.SEPARATE)
        return found

    def _for_a_live_case(self) -> list[Decision]:
        remaining = [event for event in self.merged.terms["events"] if event["kind"] != "reference_change"]
        return [Decision.WITHDRAW if self.message.calls_off and not remaining else Decision.UPDATE]

    def _for_an_applied_case(self) -> list[Decision]:
        if self.session.exec(
            select(Case).where(Case.parent_id == self.case.id, col(Case.status).in_(LIVE))
        ).first():
            return []  # its reversal or correction is on its way
        if self.shortfall and self.only_the_amount_differs:
            before_the_ex_date = self.day_sent < (self.day or date.min)
            if not (before_the_ex_date or self._revocable):
                return []
        if self.new_cash:
            return [Decision.CORRECT]
        try:
            parse(Terms, self.merged.terms)
        except InvalidInput:  # nothing is left of the case, or the message leaves blanks
            return [Decision.REVERSE]
        # A reversal would also undo the events that the message is not about.
        is_further = self.repeats_a_kind or self.message.calls_off
        return [Decision.RESTATE] if is_further else [Decision.RESTATE, Decision.REVERSE]

    @property
    def needs_recovery_and_reversal(self) -> bool:
        """A reversal alone restores the contracts, but takes nothing back from holders of ETRFs."""
        return self._is_special and {Decision.RECOVER, Decision.REVERSE} <= set(self.proposals)

    @cached_property
    def new_cash(self) -> Decimal | None:
        """The raised offer, in the case's currency, where a correcting case can book the difference."""
        offers = [
            (theirs, ours) for theirs, ours in self._pairs if ours and "cash" in theirs and "cash" in ours
        ]
        if self.message.calls_off or not offers or not self.only_the_amount_differs:
            return None
        theirs, ours = offers[0]
        if not can_be_corrected(self.session, self.case):
            return None
        return self._in_currency_of(ours, theirs | {"amount": theirs["cash"]})
