"""How an entry stands to its case today, and what an operator can do about it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import cached_property

from sqlmodel import Session, col, select

from workbench import clock
from workbench.cases.events.correction import can_be_corrected
from workbench.cases.events.procedure import EventProcedure
from workbench.cases.lookup import events_where
from workbench.cases.reversal import applied_result
from workbench.inbox.announcement import Announcement, Function
from workbench.inbox.matching import STANDING, case_terms, message_of
from workbench.inbox.merging import CASH_KINDS, Change, Merge, merge, pair_events
from workbench.inbox.reading import Fields, exactly, without_blanks
from workbench.inbox.term_values import meaning
from workbench.rules.currency import fixed_rate
from workbench.rules.editions import edition_on
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.inbox import InboxEntry


class Decision(StrEnum):
    RECOVER = "recover"  # draft a recovery case
    UPDATE = "update"  # take the message's terms into the case
    CORRECT = "correct"  # draft a correcting case for a settled offer
    REVERSE = "reverse"
    WITHDRAW = "withdraw"
    SEPARATE = "separate"  # it is another event after all
    DISMISS = "dismiss"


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
    def _pairs(self) -> list[tuple[Fields, Fields | None]]:
        """A cancellation has no terms of its own, so it stands for what its source said before."""
        earlier = self.base.terms["events"] if self.base else []
        events = earlier if self.message.calls_off and earlier else self.entry.terms["events"]
        pairs = list(pair_events(events, self.terms["events"], earlier, self.entry.currency))
        if self.message.calls_off and len(events) == len(self.terms["events"]) == 1:
            return [(events[0], self.terms["events"][0])] if not earlier else pairs
        return pairs

    @cached_property
    def merged(self) -> Merge:
        """The case's terms as they would be with the message taken in."""
        currency = self.entry.currency
        if self.message.calls_off:
            gone = [ours for _, ours in self._pairs if ours]
            kept = [event for event in self.terms["events"] if not any(event is ours for ours in gone)]
            result = Merge(self.terms | {"events": kept}, currency, restates=True)
            for event in gone:
                result.note_event(event, None)
            return result
        # A rights issue is read from both its halves, so the second half restates the first.
        other_half = self.base is not None and message_of(self.base).code != self.message.code
        restates = self.message.function is Function.REPLACEMENT or (
            other_half and self.message.code in ("RHDI", "EXRI")
        )
        replaces = restates or self.message.function is not Function.NEW
        base = self.base.terms if self.base else None
        result = merge(self.terms, self.entry.terms, base, currency, restates)
        if not replaces:  # a second "new" message is a second opinion, not a correction
            result.changes = [c.model_copy(update={"contested": bool(c.before)}) for c in result.changes]
        return result

    @property
    def day_sent(self) -> date:
        return self.message.sent_on or self.entry.received_at.astimezone(clock.EXCHANGE_ZONE).date()

    @cached_property
    def _distribution(self) -> tuple[Fields, Fields] | None:
        """The message's payment and the case's, once the share has gone ex with the case's amount."""
        ex_date = self.case.effective_date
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
        if self._distribution is None or self.case.effective_date is None:
            return None
        theirs, ours = self._distribution
        paid = Decimal(0) if self.message.calls_off else self._in_currency_of(ours, theirs)
        if paid is None:
            return None
        return without_blanks(
            kind="dividend_shortfall",
            ex_date=self.case.effective_date.isoformat(),
            declared=ours["amount"],
            paid=paid,
            determined_on=max(self.day_sent, self.case.effective_date).isoformat(),
            distribution="regular" if ours["kind"] == "regular_dividend" else "special",
            currency=ours.get("currency"),
            fx_rate=ours.get("fx_rate"),
        )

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
        rows = events_where(
            self.session,
            CaseEvent.underlying == self.entry.underlying,
            CaseEvent.kind == event["kind"],
            CaseEvent.ex_date == self.case.effective_date,
            col(Case.status).in_(STANDING),
        )
        earlier = [
            r.event for _, r in rows if r.event.get("distribution", "regular") == event["distribution"]
        ]
        known = earlier[-1] if earlier else event | {"paid": event["declared"]}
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
        return self._is_special and not edition_on(self.case.effective_date or date.max).adjustment_stands

    @property
    def proposals(self) -> list[Decision]:
        """The likeliest first."""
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
            before_the_ex_date = self.day_sent < (self.case.effective_date or date.min)
            return [Decision.REVERSE] if before_the_ex_date or self._revocable else []
        return [Decision.CORRECT if self.new_cash else Decision.REVERSE]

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
        if not can_be_corrected(self.case, applied_result(self.session, self.case)):
            return None
        return self._in_currency_of(ours, theirs | {"amount": theirs["cash"]})
