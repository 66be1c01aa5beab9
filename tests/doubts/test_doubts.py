"""Each doubt is named at the import and on each case concerned."""

import json
from datetime import date

import pytest

from tests.desk import AUDITOR, BOARD_1, OPERATOR, dividend, shortfall, split
from tests.ledger.books import CUM, EX
from workbench.cases.approvals import withdraw_case
from workbench.cases.dividends.runs import draft_batch
from workbench.cases.follow_ups import restate_case
from workbench.cases.reading.worklist import work_list
from workbench.upkeep.verify import verify

LATER = "2024-05-13"
OLD, NEW = "call,20.00,0", "call,10.00,1"
INDEX = "date,underlying,close,distribution_index"
one_database = pytest.mark.sqlite_only


def doubts(books, case_id):
    return " ".join(each.text for each in books.state(case_id).doubts)


def said(report):
    return " ".join(report.notes)


def batch(books):
    return draft_batch(books.store, OPERATOR, date.fromisoformat(EX)).id


def test_a_postponed_dividend_is_named_at_the_import_and_on_its_batch(books, command, visit):
    books.lists("STF").hold(CUM, "STF")
    books.declare("0.67")
    case_id = books.approve(batch(books))
    assert doubts(books, case_id) == ""
    text = (
        f"ACME has a distribution of EUR 0.67 on {EX} (case {case_id}, the calendar) and again on {LATER} "
        "(the calendar)."
    )
    assert text in said(books.declare("0.670", LATER))
    shown = json.loads(command("case", "show", str(case_id), "--json", actor=OPERATOR).stdout)
    assert [each for each in shown["warnings"] if text in each]
    assert text in visit(BOARD_1).get(f"/cases/{case_id}/board").text
    assert [each.warnings for each in work_list(books.store, AUDITOR).due.items] == [len(shown["warnings"])]
    assert "again" not in said(books.declare("0.30", "2024-06-28"))


@one_database
@pytest.mark.parametrize(
    ("first", "second", "day", "is_doubtful"),
    [
        (split("1", "2"), split("2", "4"), "2024-05-16", True),
        (split("1", "2"), split("1", "2"), "2024-05-17", False),
        (split("1", "2"), split("1", "3"), LATER, False),
        (dividend("0.67"), dividend("0.67", "special_dividend"), LATER, True),
        (dividend("0.67"), dividend("0.67", "capital_repayment"), EX, True),
        (dividend("0.67"), dividend("0.68"), LATER, False),
    ],
)
def test_the_same_event_within_ten_days_is_a_doubt_on_both_cases(books, first, second, day, is_doubtful):
    books.lists("STF").trade(CUM, "20.00", "STF")
    earlier = books.run(first)
    later = books.draft(second, on=day)
    for case_id in (earlier, later):
        text = doubts(books, case_id)
        named = (EX, day, f"applied case {earlier}", f"case {later}")
        assert all(each in text for each in named) if is_doubtful else text == ""
    verify(books.store)
    withdraw_case(books.store, OPERATOR, later, "Entered twice")
    assert doubts(books, earlier) == ""


@one_database
def test_pounds_and_pence_are_one_amount(books):
    books.load("products", "STF,stock_tracking_future,ACME,Acme plc,GBX,100,")
    books.declare("6")
    assert doubts(books, books.draft(dividend("0.06") | {"currency": "GBP"})) == ""
    assert EX in doubts(books, books.draft(dividend("0.06") | {"currency": "GBP"}, on=LATER))


@one_database
def test_a_dividend_and_a_recovery_that_differ_from_the_calendar_name_both_amounts(books):
    books.lists("STF", "TRF").hold(CUM, "STF", "TRF")
    paying, recovery = books.draft(dividend("0.76")), books.draft(shortfall("0", "6.70"), on=None)
    notes = said(books.declare("0.67"))
    for case_id, own in ((paying, "EUR 0.76"), (recovery, "EUR 6.70")):
        text = doubts(books, case_id)
        assert own in text
        assert f"the calendar has a regular dividend of EUR 0.67 for {EX}" in text
        assert text in notes
    books.declare("0.76")
    assert doubts(books, paying) == ""


@one_database
@pytest.mark.parametrize(
    ("events", "line", "named"),
    [
        ([dividend("0.67")], ("0.70", "2024-05-07", "regular"), "EUR 0.70 for 2024-05-07"),
        ([dividend("0.67")], ("0.67", EX, "special"), "a special dividend of EUR 0.67"),
        ([dividend("2", "special_dividend")], ("0.67", EX, "regular"), None),
        ([dividend("2", "special_dividend"), dividend("1", "capital_repayment")], ("3", EX, "special"), None),
    ],
)
def test_a_line_of_another_day_or_sort_counts_where_it_was_probably_meant(books, events, line, named):
    books.lists("STF").declare(line[0], line[1], distribution=line[2])
    text = doubts(books, books.draft(*events))
    assert named in text if named else text == ""


@one_database
def test_a_restatement_is_doubted_on_its_corrected_terms(books):
    books.lists("STF").hold(CUM, "STF")
    books.declare("0.67")
    wrong = books.run(dividend("6.70"))

    def restating(amount):
        terms = {"underlying": "ACME", "effective_date": EX, "events": [dividend(amount)]}
        return restate_case(books.store, OPERATOR, wrong, "A slip", terms, date(2024, 6, 3), False).id

    draft = restating("0.76")
    assert "EUR 0.76" in doubts(books, draft)
    withdraw_case(books.store, OPERATOR, draft, "Another slip")
    draft = restating("0.67")
    assert doubts(books, draft) == ""
    books.carry_out(draft)
    assert doubts(books, wrong) == ""


def test_a_dividend_reported_unpaid_is_a_doubt_until_it_is_recovered(books):
    books.lists("STF").hold(CUM, "STF")
    books.declare("0.67")
    case_id = books.approve(batch(books))
    assert "payment report" not in said(books.report("2024-05-08", "0.67"))
    text = "at EUR 0.67, but the payment report of 2024-05-10 gives EUR 0.40 as paid"
    assert text in said(books.report("2024-05-10", "0.40"))
    assert text in doubts(books, case_id)
    books.release(case_id)
    books.apply(case_id)
    books.run(shortfall("0.40", "0.67"), on=None)
    assert doubts(books, case_id) == ""


@one_database
@pytest.mark.parametrize(
    ("levels", "fields", "is_doubtful"),
    [
        (["10.00", "10.00"], {}, True),
        (["10.30", "10.01"], {}, True),
        (["10.00", "11.00"], {}, True),
        (["10.00", "10.00"], {"index_correction": "0.67"}, False),
        (["10.67", "10.60"], {}, False),
    ],
)
def test_an_index_that_has_fallen_by_the_gap_is_named(books, levels, fields, is_doubtful):
    books.lists("TRF").hold(CUM, "TRF")
    books.load("closes", f"{CUM},ACME,20,10.00\n{EX},ACME,20,10.67", INDEX)
    case_id = books.draft(shortfall("0", "0.67", **fields), on=None)
    report = books.load("closes", f"2024-05-21,ACME,20,{levels[0]}\n2024-05-22,ACME,20,{levels[1]}", INDEX)
    for text in (said(report), doubts(books, case_id)):
        assert (f"fell from 10.67 to {levels[0]} on 2024-05-21" in text) == is_doubtful
    assert "fell" not in said(books.load("closes", "2024-05-23,ACME,20,11.00", INDEX))


def hold_options(books, day, **counts):
    held = [(terms, counts[name]) for name, terms in (("old", OLD), ("new", NEW)) if name in counts]
    rows = (
        f"{day},{m},A1,OPT,2024-12,{t},{s}" for t, n in held for m, s in (("M1", f"{n},0"), ("M2", f"0,{n}"))
    )
    return said(books.load("positions", "\n".join(rows)))


def test_open_interest_on_the_old_terms_is_named_until_the_file_is_corrected(books):
    hold_options(books.lists("OPT"), CUM, old=100)
    adjusting = books.run(split())
    notes = hold_options(books, EX, old=100)
    assert "100 contracts in OPT" in notes
    assert "10.00" in notes
    hold_options(books, "2024-05-07", old=90)
    later = books.draft(split("1", "3"), on="2024-05-08")
    for case_id in (adjusting, later):
        assert f"series that case {adjusting} adjusted, and on 2024-05-07" in doubts(books, case_id)
    assert "old terms" not in hold_options(books, "2024-05-07", new=90)
    assert doubts(books, adjusting) == doubts(books, later) == ""


@one_database
def test_a_new_standard_series_on_the_old_strike_is_no_doubt_until_positions_jump_to_it(books):
    hold_options(books.lists("OPT"), CUM, old=100)
    books.run(split())
    assert "old terms" not in hold_options(books, EX, new=95, old=300)
    assert "old terms" not in hold_options(books, "2024-05-07", old=310, new=90)
    assert "old terms" in hold_options(books, "2024-05-08", old=400)


@one_database
def test_after_a_split_the_index_falls_by_the_gap_on_the_new_shares(books):
    books.lists("TRF").hold(CUM, "TRF")
    books.trade("2024-05-10", "20", "TRF")
    books.run(split(), on=LATER)
    books.load("closes", f"{EX},ACME,20,10.80\n2024-05-21,ACME,10,10.40", INDEX)
    assert "by 0.40" in doubts(books, books.draft(shortfall("0", "0.80"), on=None))


@one_database
def test_the_old_terms_of_a_series_that_merged_count_too(books):
    books.lists("OPT").load("series", "OPT,2024-12,call,10.00,0,100\nOPT,2024-12,call,10.01,0,100")
    books.hold(CUM, "OPT", terms="call,10.01,0")
    assert any(each.merged_into is not None for each in books.result(books.run(split("1", "10"))).series)
    assert "old terms" in said(books.hold(EX, "OPT", terms="call,10.01,0"))
