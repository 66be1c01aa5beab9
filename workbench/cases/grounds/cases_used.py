"""The other cases that a case's figures rest on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import and_, or_
from sqlmodel import Session, col, select

from workbench.cases.events.inputs import EventInputs
from workbench.cases.grounds.facts_used import event_inputs_in
from workbench.cases.lookup import events_where
from workbench.catalogue.shares import current_key
from workbench.ledger.distribution import DIVIDEND
from workbench.ledger.standing import CHANGING_KINDS
from workbench.rules.basics.phrases import Phrase, say
from workbench.sources.facts import NOW, Use
from workbench.sources.listing import sources_of_terms
from workbench.sources.origins import Origin, applied_at, origin_of
from workbench.store.facts import Kind
from workbench.store.tables.cases import LIVE, Case, CaseEvent
from workbench.store.tables.daily import BoardValue

_SET_BY_THE_BOARD = (Kind.CLOSE, Kind.INDEX, Kind.RATE, Kind.ACCRUALS)


@dataclass(frozen=True)
class CaseUsed:
    case_id: int
    name: Phrase
    origin: Origin


def cases_used(
    session: Session, case: Case, inputs: object, uses: Sequence[Use], until: int, since: int = 0
) -> list[CaseUsed]:
    """The cases applied between these audit entries; with no `since`, also an awaited dividend."""
    named = dict(_set_by_the_board(session, uses))
    for each in event_inputs_in(inputs):
        named |= dict(_on_the_share(session, each, of_earlier_days=bool(since)))
    for undoing in session.exec(select(Case).where(col(Case.parent_id).in_(list(named)))):
        mended = {"id": str(undoing.id), "other": str(undoing.parent_id)}
        named.setdefault(undoing.id, say("Case {id}, which corrects case {other}", **mended))
    found = []
    for other in sorted(named.keys() - {case.id}):
        if entry := applied_at(session, other):
            found += (
                [CaseUsed(other, named[other], origin_of(session, entry))] if since < entry < until else []
            )
        elif not since and until == NOW and _is_awaited(session, other, inputs):
            found.append(CaseUsed(other, named[other], list(sources_of_terms(session, other))[-1].origin))
    return found


def _is_awaited(session: Session, other: int, inputs: object) -> bool:
    paying = events_where(session, Case.id == other, col(Case.status).in_(LIVE), CaseEvent.kind == DIVIDEND)
    return bool(paying) and any(each.request.earlier_events for each in event_inputs_in(inputs))


def _on_the_share(
    session: Session, inputs: EventInputs, of_earlier_days: bool
) -> Iterator[tuple[int, Phrase]]:
    """What earlier days' cases did is in the series' terms, unless they were applied after this one."""
    request, ex_date = inputs.request, col(CaseEvent.ex_date)
    share = current_key(session, request.underlying or "")
    changing = col(CaseEvent.kind).in_(CHANGING_KINDS)
    wanted = [and_(changing, ex_date < request.ex_day)] if of_earlier_days else []
    if not request.moves_cash_only:  # one that came later on its day has changed nothing for it
        first = col(CaseEvent.kind) == DIVIDEND
        wanted.append(and_(ex_date == request.ex_day, first if of_earlier_days else or_(changing, first)))
    for other, row in events_where(session, CaseEvent.underlying == share, or_(*wanted)) if wanted else ():
        assert row.ex_date is not None
        if row.kind == DIVIDEND:
            yield other.id, say("Regular dividend of {day} (case {id})", day=row.ex_date, id=str(other.id))
        else:
            yield other.id, say("Corporate action of {day} (case {id})", day=row.ex_date, id=str(other.id))
    for account in () if of_earlier_days else inputs.accounts:
        for each in account.entries:
            yield each.case_id, say("What case {id} has booked", id=str(each.case_id))


def _set_by_the_board(session: Session, uses: Sequence[Use]) -> Iterator[tuple[int, Phrase]]:
    accruing = [each for each in uses if each.kind in (Kind.INDEX, Kind.RATE)]
    if not accruing:
        return
    subjects = {key for each in uses if each.kind in _SET_BY_THE_BOARD for key in each.names}
    days = col(BoardValue.day).between(min(e.first for e in accruing), max(e.last for e in accruing))
    for each in session.exec(select(BoardValue).where(col(BoardValue.subject).in_(subjects), days)):
        yield (
            each.case_id,
            say(
                "Value that the board set for {name} on {day} (case {id})",
                name=each.subject,
                day=each.day,
                id=str(each.case_id),
            ),
        )
