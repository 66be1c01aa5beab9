"""Works out one applied case on today's facts."""

from dataclasses import replace

from sqlmodel import Session

from workbench.cases.etrf.restating import repricing_due
from workbench.cases.restatement.replay import Replay, Step, shares_in
from workbench.cases.state import reasons_of
from workbench.errors import Refusal, StoreUnavailable
from workbench.etrf.history import etrfs_on_share
from workbench.ledger.rechecks import LOOKS_BACK
from workbench.ledger.standing import REPRICING, Change, trade_day
from workbench.reconcile.difference import Checked, Remedy
from workbench.reconcile.wording import NO_RESULT, cannot, difference, money_of, sums
from workbench.rulebook.stored import edition_on
from workbench.rules.adjusting.restating import term_differences
from workbench.rules.basics.calendar import ten_days_before
from workbench.rules.basics.numbers import plain
from workbench.rules.contracts.families import Family
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.store.columns import ALWAYS
from workbench.store.tables.cases import Case
from workbench.timeline.book import as_due, changed_after
from workbench.timeline.entries import shares_under


def check_case(session: Session, subject: str, change: Change, is_new: bool) -> Checked:
    terms, share, case_id = change.terms, change.case.underlying or "", change.case.id
    shares, first, event = (
        {share, *shares_in(change.result)},
        terms.cum_day - LOOKS_BACK,
        terms.deciding_event,
    )
    if isinstance(event, Offer | Withdrawal):
        shares |= {event.bidder} if isinstance(event, Offer) and event.bidder else set()
        count = edition_on(session, change.day)["fair_value.days"]
        first = ten_days_before(event.announced_on, count)[0] - LOOKS_BACK if event.announced_on else first
        # Accruals rest on every day since their opening balance.
        first = (
            ALWAYS
            if any(each.family is Family.ETRF and each.ends for each in change.result.series)
            else first
        )
    checked = Checked(None, shares, first, change.day)
    # So far only its own share's last days are watched. If it rests on no more, it is right as applied.
    is_watched = shares == {share} and first >= change.day - 2 * LOOKS_BACK
    codes = [each.product for each in change.result.products]
    is_mended = any(by != case_id for by, _ in changed_after(session, codes, terms.cum_day))
    if is_new and is_watched and not is_mended:
        return checked
    try:
        settlement = Replay(as_due(session)).settlement(Step.again(change))
        obstacles = settlement.obstacles
    except StoreUnavailable:
        raise
    except Refusal as refusal:
        obstacles = reasons_of(refusal)
    if obstacles:
        found = difference(session, subject, share, change.day, cannot(obstacles), Remedy.DATA, case=case_id)
        return replace(checked, difference=found)
    due = settlement.due or NO_RESULT
    money, booked = money_of(session, settlement)
    said = [
        *map(str, term_differences(change.result, due)),
        *([f"Its bookings are off by {sums(money)}."] if money else []),
    ]
    if not said:
        return checked
    if (old := change.result.close) and due.close and old != due.close:
        said.insert(0, f"The close is {plain(due.close)}, not {plain(old)}.")
    behind = [booked, [each.after.as_json() for each in due.series]]
    found = difference(
        session, subject, share, change.day, " ".join(said), Remedy.RESTATE, behind, case=case_id, money=money
    )
    return replace(checked, difference=found)


def check_prices(session: Session, subject: str, case: Case) -> Checked:
    """For a repricing or a value that the board set: is each trade of its day booked as it is due?"""
    share, day = case.underlying or "", trade_day(case)
    checked = Checked(None, {share, *shares_under(etrfs_on_share(session, share, day))}, ALWAYS, day)
    try:
        settlement = repricing_due(as_due(session), case)
    except StoreUnavailable:
        raise
    except Refusal as refusal:
        found = difference(
            session, subject, share, day, cannot(reasons_of(refusal)), Remedy.DATA, case=case.id
        )
        return replace(checked, difference=found) if case.procedure == REPRICING else checked
    money, booked = money_of(session, settlement) if settlement else ({}, "")
    if not money:
        return checked
    what = f"The trades of {day} have other prices or sizes than were booked. That is off by {sums(money)}."
    found = difference(session, subject, share, day, what, Remedy.RESTATE, booked, case=case.id, money=money)
    return replace(checked, difference=found)
