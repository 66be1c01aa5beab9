"""When a case of any sort has its turn, and the two things that only the board can put right."""

from datetime import date

import pytest

from tests.desk import OPERATOR, dividend, shortfall, split
from tests.ledger.books import CUM, EX
from workbench import clock
from workbench.cases.dividends.runs import draft_batch
from workbench.cases.follow_ups import restate_case, reverse_case
from workbench.errors import MissingData
from workbench.intake.importing import state_no_positions

pytestmark = pytest.mark.sqlite_only

YEARS_AHEAD = date(2034, 5, 8)
CASH_OFFER = {"kind": "merger", "cash": "12"}


def terms(*events, on=EX, **more):
    return {"underlying": "ACME", "effective_date": on, "events": list(events), **more}


@pytest.mark.parametrize("event", [split(), dividend("1.00")])
def test_a_mend_with_its_year_mistyped_waits_and_holds_up_nothing(books, event):
    books.lists("STF").trade(CUM, "10", "STF")
    mistyped = books.approve(reverse_case(books.store, OPERATOR, books.run(event), "Wrong", YEARS_AHEAD).id)
    with pytest.raises(MissingData, match="the cum day 2034-05-05 has not come"):
        books.apply(mistyped)
    books.trade("2024-05-10", "5", "STF")
    assert books.state(books.run(split("1", "3"), on="2024-05-13")).case.status == "applied"


def test_a_recovery_waits_for_the_eve_of_its_booking_day(books):
    books.lists("TRF").hold(CUM, "TRF")
    case_id = books.draft(shortfall("0"), on="2024-07-03")
    assert books.state(case_id).blockers == ["the cum day 2024-07-02 has not come"]


def test_a_restatement_that_a_release_applied_years_ahead_gives_way_to_one_for_today(books, monkeypatch):
    books.lists("OPT").load("series", "OPT,2040-12,call,10.00,0,100")
    case_id = books.run(split("1", "4"))
    with monkeypatch.context() as patch:
        patch.setattr(clock, "today", lambda: YEARS_AHEAD)
        books.restate(case_id, str(YEARS_AHEAD), split())
    books.restate(case_id, "2024-07-02")
    assert books.terms("2024-07-02") == books.terms("2035-01-02") == {("OPT", "5.00", "2", 200)}
    books.run(split(), on="2024-07-02")
    assert (books.terms("2035-01-02"), books.is_right()) == ({("OPT", "2.50", "3", 400)}, True)


def test_a_late_entry_and_the_dividend_of_its_day_do_not_wait_for_each_other(books):
    books.lists("STF").trade(CUM, "10", "STF")
    books.trade("2024-05-10", "5", "STF")
    books.declare("1.00", "2024-05-13")
    batch = books.approve(draft_batch(books.store, OPERATOR, date(2024, 5, 13)).id)
    late = restate_case(books.store, OPERATOR, books.draft(split()), "Late", None, date(2024, 5, 13)).id
    assert books.state(batch).blockers == [f"case {late} of {EX} comes first: apply or withdraw it"]
    books.carry_out(late)
    books.release(batch)
    books.apply(batch)
    assert (books.of(), books.is_right()) == (2000, True)


@pytest.mark.parametrize("is_declared_late", [False, True])
def test_a_dividend_that_nobody_is_due_counts_without_a_case(books, is_declared_late):
    books.lists("STF", "OPT").load("closes", f"{CUM},ACME,42")
    books.load("series", "OPT,2024-12,call,20,0,100")
    state_no_positions(books.store, OPERATOR, date.fromisoformat(CUM), ["STF"])
    special = {"kind": "special_dividend", "amount": "4"}
    if is_declared_late:
        case_id = books.run(special)
        books.declare("2")
        assert [(each.remedy, each.case) for each in books.differences()] == [("restate", case_id)]
        books.restate(case_id, "2024-05-08")
    else:
        books.declare("2")
        books.run(special)
    assert {strike for _, strike, _, _ in books.terms("2024-05-08")} == {"18.00"}  # 20 × (40 − 4) ÷ 40
    assert books.is_right()


def test_a_case_does_not_wait_for_a_dividend_that_a_recovery_has_settled(books):
    books.lists("STF").trade(CUM, "11", "STF")
    books.declare("1.00")
    books.run(shortfall("0.40", declared="1.00"), on=None)
    books.run(dividend("2.00", "special_dividend"))
    assert (books.of(), books.terms(EX), books.is_right()) == (400, {("STF", "", "", 125)}, True)  # 8 ÷ 10


@pytest.mark.parametrize("by_restating", [False, True])
def test_ending_contracts_that_have_been_traded_since_is_a_doubt(books, by_restating):
    books.lists("FUT").trade(CUM, "10", "FUT")
    first = books.run(split()) if by_restating else None
    books.price("2024-05-07", "12", "FUT")
    books.hold("2024-05-09", "FUT", long="M3")
    ending = terms(CASH_OFFER, valuation={"rate": "0"})
    case_id = (
        restate_case(books.store, OPERATOR, first, "A takeover", ending).id
        if by_restating
        else books.draft(CASH_OFFER, valuation={"rate": "0"})
    )
    [doubt] = [each.text for each in books.state(case_id).doubts]
    assert all(part in doubt for part in (f"end on {EX}", "on 2024-05-07, 2024-05-09.", "on a coming day"))


def test_cancelling_the_settlement_of_a_series_that_has_expired_since_is_a_doubt(books):
    books.lists("FUT").trade(CUM, "10", "FUT")
    books.load("prices", f"{CUM},FUT,2024-06,,,,10")
    case_id = books.run(CASH_OFFER, valuation={"rate": "0"})
    mend = reverse_case(books.store, OPERATOR, case_id, "The offer lapsed", date(2024, 6, 24)).id
    [doubt] = [each.text for each in books.state(mend).doubts]
    assert all(part in doubt for part in ("2024-06-21", f"settled on {EX}", "let the settlement stand"))
    assert "2024-12" not in doubt
