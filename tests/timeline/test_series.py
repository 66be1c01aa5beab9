"""A series has one identity, and one line of terms that are due."""

from datetime import date

import pytest
from sqlalchemy import text
from sqlmodel import select

from tests.desk import AUDITOR, HEADERS, OPERATOR, dividend, split
from tests.ledger.books import CUM, EX, SPIN_OFF
from workbench.cases.follow_ups import correct_case
from workbench.errors import MissingData
from workbench.notices.issuing import notices_of
from workbench.overview.shares import share_record
from workbench.store.tables.notices import NoticeText
from workbench.upkeep.findings import Finding
from workbench.upkeep.verify import verify

sqlite_only = pytest.mark.sqlite_only
AT_ONCE = {"valuation": {"rate": "0"}}
BESIDE = {"new_codes": [{"product": "FUT", "basket_code": "BSK", "successor": "FUT"}]}


def count_of_series(books):
    with books.store.reading() as session:
        return session.connection().scalar(text("SELECT count(*) FROM series"))


@sqlite_only
def test_the_ten_days_take_the_r_factor_that_was_due(books):
    books.load("products", "DIV,dividend_future,ACME,Acme AG,EUR,100,")
    books.hold(CUM, "DIV")
    for day in ("2024-04-30", "2024-05-02", CUM):
        books.price(day, "3", "DIV")
    case_id = books.run(split("1", "5"))
    for day in (6, 7, 8, 9, 10, 13, 14):
        books.price(f"2024-05-{day:02}", "1.50", "DIV")
    books.restate(case_id, "2024-05-17", split())
    books.hold("2024-05-31", "DIV")
    books.price("2024-05-31", "1.40", "DIV")
    books.run({"kind": "merger", "cash": "30", "announced_on": "2024-05-15"}, on="2024-06-03", **AT_ONCE)
    assert books.of() == 200  # (3 × 0.5 on three days and 1.50 on seven, less 1.40) × 200 × 10


def test_cancelling_a_spin_off_merges_its_future_with_the_successor_and_a_later_split_applies(books):
    books.lists("FUT").trade(CUM, "40", "FUT")
    case_id = books.run(SPIN_OFF, **BESIDE)
    books.hold("2024-05-07", "BSK", "FUT")
    books.load("prices", "2024-05-07,BSK,2024-12,,,,44\n2024-05-07,FUT,2024-12,,,,40")
    mend = books.result(books.reverse(case_id, "2024-05-08"))
    assert [(e.before.product, e.after.price, e.merged_into) for e in mend.series] == [
        ("FUT", 40, None),
        ("BSK", 44, 0),
    ]
    books.trade("2024-05-10", "40", "FUT")
    books.run(split(), on="2024-05-13")
    assert [row["size"] for row in books.export("series", date(2024, 5, 13))] == ["200.0000"]
    assert [row["product"] for row in books.export("products", date(2024, 5, 13))] == ["FUT"]
    assert books.is_right()


@sqlite_only
def test_two_futures_of_one_name_and_two_sizes_are_refused(books):
    books.lists("FUT").trade(CUM, "40", "FUT")
    case_id = books.run(SPIN_OFF, new_codes=[BESIDE["new_codes"][0] | {"size": "50"}])
    books.hold("2024-05-07", "FUT")
    with pytest.raises(MissingData, match="would be listed with the sizes 50 and 100"):
        books.reverse(case_id, "2024-05-08")


@sqlite_only
@pytest.mark.parametrize("seen_first", [CUM, "2024-05-10"])
@pytest.mark.parametrize("recoded", [False, True])
def test_a_missed_future_is_one_series_whichever_day_shows_it_first(books, seen_first, recoded):
    books.lists("STF").trade(CUM, "10", "STF")
    books.run(split())
    books.trade(EX, "5", "STF")
    books.run(SPIN_OFF, on="2024-05-07", new_codes=[{"product": "STF", "basket_code": "BSK"}] * recoded)
    code = "BSK" if recoded else "STF"
    for day in sorted([CUM, "2024-05-10"], key=lambda each: each != seen_first):
        books.load("prices", f"{day},{'STF' if day == CUM else code},2025-03,,,,10")
    assert count_of_series(books) == 2
    books.hold("2024-05-10", code, expiry="2025-03")
    books.run(dividend("1.00"), on="2024-05-13")
    books.restate(1, "2024-05-14")
    assert (books.of(), books.terms("2024-05-14"), books.is_right()) == (2000, {(code, "", "", 200)}, True)


@sqlite_only
def test_a_missed_option_is_traded_on_its_old_terms_until_the_case_is_restated(books):
    books.lists("OPT").load("series", "OPT,2024-12,call,10.00,0,100")
    books.run(split())
    books.load("prices", f"{CUM},OPT,2024-12,put,30.00,0,1\n2024-05-07,OPT,2024-12,put,30.00,0,1")
    books.restate(1, "2024-05-08")
    assert books.terms("2024-05-07") == {("OPT", "5.00", "1", 200), ("OPT", "30.00", "0", 100)}
    assert books.terms("2024-05-08") == {("OPT", "5.00", "1", 200), ("OPT", "15.00", "1", 200)}


@sqlite_only
def test_a_future_that_was_loaded_on_its_adjusted_size_is_not_adjusted_twice(books):
    books.lists("FUT").trade(CUM, "10", "FUT")
    books.run(split())
    books.load("series", f"FUT,2025-03,,,,200,{EX}", f"{HEADERS['series']},valid_from")
    books.load("prices", f"{CUM},FUT,2025-03,,,,10")
    books.restate(1, "2024-05-08")
    assert (count_of_series(books), books.terms("2024-05-08")) == (2, {("FUT", "", "", 200)})


@sqlite_only
def test_a_missed_option_merges_with_the_adjusted_one_that_was_loaded_for_it(books):
    books.lists("OPT").load("series", "OPT,2024-12,call,10.00,0,100")
    books.run(split())
    books.load("series", "OPT,2024-12,call,15.00,1,200")
    books.load("prices", f"{CUM},OPT,2024-12,call,30.00,0,1")
    books.restate(1, "2024-05-08")
    assert [row["strike"] for row in books.export("series", date(2024, 5, 8))] == ["5.00", "15.00"]
    assert books.is_right()


@sqlite_only
def test_a_reversal_names_the_strike_that_a_merger_of_series_has_lost(books):
    books.lists("OPT").load("series", "OPT,2024-12,call,10.00,0,100\nOPT,2024-12,call,10.01,0,100")
    mend = books.reverse(books.run(split("1", "4")), "2024-05-07")
    lost = "stays merged with the strike 10.00, so the strike 10.01 is lost."
    assert lost in " ".join(books.state(mend).warnings)
    with books.store.reading() as session:
        query = select(NoticeText).where(NoticeText.notice_id == notices_of(session, mend)[-1].id)
        assert any(lost in str(each.content) for each in session.exec(query))
    assert (books.terms("2024-05-07"), books.is_right()) == ({("OPT", "10.00", "0", 100)}, True)


@sqlite_only
def test_a_correction_and_its_reversal_are_restatements_under_their_own_reasons(books):
    books.lists("FUT").trade(CUM, "10", "FUT")
    books.run({"kind": "merger", "cash": "11"}, **AT_ONCE)
    books.hold(CUM, "FUT", count=20)
    raised = books.carry_out(correct_case(books.store, OPERATOR, 1, "12", "Raised", date(2024, 5, 7)).id)
    assert books.of() == 4000  # on today's positions: (12 − 10) × 100 × 20
    undoing = books.reverse(raised, "2024-05-08")
    assert [{row["reason"] for row in books.ledger(each)} for each in (raised, undoing)] == [
        {"fair_value"},
        {"reversal"},
    ]
    assert [books.state(each).case.status for each in (1, raised)] == ["applied", "reversed"]
    assert (books.of(), books.is_right()) == (2000, True)


@sqlite_only
def test_a_shares_page_has_both_lines_where_they_differ(books):
    books.lists("OPT").load("series", "OPT,2024-12,call,10.00,0,100\nOPT,2024-12,put,20.00,0,100")
    case_id = books.run(split("1", "4"))
    assert share_record(books.store, AUDITOR, "ACME", date(2024, 7, 1)).departures == []
    books.restate(case_id, "2024-05-08", split())
    [both] = share_record(books.store, AUDITOR, "ACME", date(2024, 7, 1)).departures
    assert both.count == 2
    assert [(p.since, p.traded.size, p.due.size) for p in both.periods] == [
        (None, 100, 100),
        (date(2024, 5, 6), 400, 200),
        (date(2024, 5, 8), 200, 200),
    ]


@sqlite_only
def test_verify_finds_a_size_that_was_changed_in_the_book_as_due(books):
    books.lists("FUT").trade(CUM, "10", "FUT")
    books.run(split())
    with books.store.writing() as session:
        session.connection().execute(text("DROP TRIGGER due_series_no_update"))
        session.connection().execute(text("UPDATE due_series SET size = '300'"))
    with pytest.raises(Finding, match="that case 1 wrote as due were changed"):
        verify(books.store)


@sqlite_only
def test_a_successor_that_was_listed_too_late_needs_no_positions_for_the_days_before(books):
    books.lists("STF").trade("2024-05-10", "10", "STF")
    codes = {"new_codes": [{"product": "STF", "successor": "STFG"}]}
    case_id = books.run(split(), on="2024-05-13", **codes)
    books.trade(CUM, "10", "STF")
    books.trade("2024-05-07", "5", "STF")
    books.restate(case_id, "2024-05-14", split(), effective_date=EX, **codes)
    books.hold("2024-05-15", "STFG")
    books.run(dividend("0.50"), on="2024-05-08")
    assert (books.of(), books.is_right()) == (1000, True)  # 0.50 × 200 × 10


@sqlite_only
def test_a_successor_that_stays_listed_follows_a_later_merger_that_is_restated(books):
    books.lists("FUT").trade(CUM, "10", "FUT")
    first = books.run(split(), new_codes=[{"product": "FUT", "successor": "FUTG"}])
    books.trade("2024-05-10", "5", "FUT", "FUTG")
    merger = {"kind": "merger", "bidder": "BID", "shares_before": "1", "shares_after": "3"}
    books.run(merger, on="2024-05-13")
    books.reverse(first, "2024-05-14")
    assert books.terms("2024-05-14") == {("FUT", "", "", 300), ("FUTG", "", "", 300)}
    assert {row["underlying"] for row in books.export("products", date(2024, 5, 14))} == {"BID"}
    assert books.is_right()
