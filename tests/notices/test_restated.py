"""What members are told of a restatement. M1 is long 10 of each future."""

import re
from datetime import date

import pytest

from tests.desk import AUDITOR, MEMBER_1, OPERATOR, dividend
from tests.ledger.books import CUM, Books
from workbench.cases.follow_ups import restate_case
from workbench.notices.reading import get_notice, notice_file
from workbench.overview.outlook import outlook

pytestmark = pytest.mark.sqlite_only


def announced(desk, amount, day):
    terms = {
        "underlying": "ACME",
        "effective_date": "2024-05-06",
        "events": [dividend(amount)],
        "note": "OURS",
    }
    return desk.approve(restate_case(desk.store, OPERATOR, 1, "Mistyped", terms, date(2024, 5, day)).id)


def test_each_restatement_corrects_the_last_word_on_its_case_and_keeps_the_note_to_itself(acme):
    acme.run(dividend("1.20"))
    case = announced(acme, "1.50", 8)
    assert str(outlook(acme.store, MEMBER_1, 3).net["EUR"]) == "300.00"  # 0.30 × 100 × 10
    acme.apply(case)
    acme.apply(announced(acme, "1.40", 9))
    result, first, second = (get_notice(acme.store, AUDITOR, number) for number in (2, 4, 6))
    assert (first.replaces, second.replaces) == (result.number, first.number)
    assert second.terms["terms"]["events"][0]["amount"] == "1.40"
    assert "OURS" not in str(second.model_dump())
    statement = " ".join(notice_file(acme.store, MEMBER_1, 6, member="M1").data.decode().split())
    assert "less what had been booked" in statement
    # 1.50 and then 1.40, × 100 × 10
    assert "STF 2024-12-20 -100.00 EUR 1500.00 1400.00 Regular dividend of ACME" in statement


def test_a_reversal_corrects_the_last_restatement_and_not_what_that_had_replaced(acme):
    acme.run(dividend("1.20"))
    acme.apply(announced(acme, "1.50", 8))
    acme.reverse(1, "2024-05-09")
    restated, reversed_ = (get_notice(acme.store, AUDITOR, number) for number in (4, 6))
    assert reversed_.replaces == restated.number


def test_a_notice_that_lists_series_again_does_not_say_that_nothing_changes(desk):
    books = Books(desk.store)
    books.lists("FUT").trade(CUM, 20, "FUT")
    books.run({"kind": "takeover", "cash": "25", "shares_percent": "95"}, valuation={"rate": "0"})
    books.reverse(1, "2024-05-08")
    notice = " ".join(notice_file(desk.store, AUDITOR, 4).data.decode().split())
    assert "Listed again: " in notice
    assert "do not change" not in notice


def test_a_notice_gives_the_terms_as_they_were_and_are_and_says_whose_size_changes(desk):
    books, cum, ex = Books(desk.store), "2026-05-05", "2026-05-06"  # options have whole sizes by then
    books.lists("FUT", "OPT").load("closes", f"{cum},ACME,100")
    books.load("prices", f"{cum},FUT,2026-12,,,,100\n{cum},OPT,2026-12,call,50,0,50")
    books.hold(cum, "FUT", expiry="2026-12")
    books.hold(cum, "OPT", terms="call,50,0", expiry="2026-12")
    case_id = books.run({"kind": "special_dividend", "amount": "3.10"}, on=ex)
    books.restate(case_id, "2026-05-08", {"kind": "special_dividend", "amount": "3.20"})
    notice = " ".join(notice_file(desk.store, AUDITOR, 4).data.decode().split())
    said = "The company pays a special dividend of EUR {} per share."
    assert f"as applied: {said.format('3.10')} As corrected: {said.format('3.20')}" in notice
    # 100 ÷ 0.969 and 100 ÷ 0.968. The option's is 103 both times.
    assert "In FUT, the contract size goes from 103.1992 to 103.3058." in notice
    assert re.search(r"Reason: [^.]+\. The days before 8 May", notice)
