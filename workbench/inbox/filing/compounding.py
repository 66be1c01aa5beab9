"""Two issues of shares on one day. Cases take them in turn, but issuers often mean both for one holding."""

from fractions import Fraction

from sqlmodel import Session, col

from workbench.cases.lookup import events_where
from workbench.inbox.entries import add_remark, entries_of_case
from workbench.inbox.filing.matching import STANDING, day_of
from workbench.inbox.filing.references import message_of, standing_sources, stated_order
from workbench.inbox.terms.picking import Fields
from workbench.rules.basics.numbers import plain, shown
from workbench.store.tables.cases import Case, CaseEvent
from workbench.store.tables.inbox import InboxEntry

_ISSUES = ("bonus_issue", "split", "rights_issue", "share_distribution")


def doubt_compounding(session: Session, entry: InboxEntry) -> None:
    """Unless a link between the messages says which comes first."""
    message, day = message_of(entry), day_of(entry, message_of(entry))
    own = [event for event in entry.terms["events"] if event["kind"] in _ISSUES]
    if not (own and day and entry.case_id and entry.heeded) or message.stated_terms:
        return
    on_the_day = CaseEvent.underlying == entry.underlying, Case.effective_date == day
    standing = col(Case.status).in_(STANDING), col(CaseEvent.kind).in_(_ISSUES), Case.id != entry.case_id
    for case, row in list(events_where(session, *on_the_day, *standing)):
        if any(
            stated_order(message, said) for _, said in standing_sources(entries_of_case(session, case.id))
        ):
            continue
        text = (
            f"Case {case.id} issues shares on this day too, and the two would be applied in turn. "
            f"{_both_ways(row.event, own[0])}If both are for the shares held before that day, "
            "record them in one case, with the second ratio on the holding that the first leaves."
        )
        add_remark(entry, text, doubt=True)


def _both_ways(*events: Fields) -> str:
    if not all("shares_before" in event and "shares_after" in event for event in events):
        return ""
    one, other = (Fraction(event["shares_after"]) / Fraction(event["shares_before"]) for event in events)
    in_turn, at_once = (plain(shown(100 * each, most=4)) for each in (one * other, one + other - 1))
    return f"That turns 100 shares into {in_turn}; on one holding they make {at_once}. "
