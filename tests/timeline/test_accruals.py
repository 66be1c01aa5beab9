"""From a mend's day on, an ETRF has the accruals that it would have had. The days in between keep theirs."""

from datetime import date
from decimal import Decimal

import pytest

from tests.desk import AUDITOR, split
from tests.etrf.market import CLOSES, SPREADS, on_day, price_line
from tests.evening.folder import handed, rows
from tests.ledger.books import CUM, EX, SPIN_OFF
from workbench.etrf.reports import product_history

pytestmark = pytest.mark.sqlite_only

WEEK = (CUM, EX, "2024-05-07", "2024-05-08", "2024-05-09")
_, _, TUE, WED, THU = WEEK
ACCRUALS = "date,product,accrued_distributions,accrued_funding"


def etrf(books, closes=(60, 30, 30, 30, 30), index=(6, 6, 6, 6, 6), rate="0", opens=CUM):
    """It has accrued distributions of 6, and no spread."""
    books.lists("TRF").hold(CUM, "TRF")
    books.load(
        "closes", "\n".join(f"{d},ACME,{c},{i}" for d, c, i in zip(WEEK, closes, index, strict=True)), CLOSES
    )
    books.load("rates", "\n".join(f"{day},{rate}" for day in WEEK), "date,rate")
    books.load("accruals", f"{opens},TRF,6,0", ACCRUALS)
    books.load("prices", f"{CUM},TRF,2024-12,,,,66,0", SPREADS)
    return books


def price(books, day, product="TRF"):
    return price_line(books, day, "2024-12-20", product).price


def test_a_rebasing_that_the_case_lacked_is_a_restatement_although_no_series_changes(books):
    case_id = etrf(books, index=(6, 3, 3, 3, 3)).run(split())
    mend = books.restate(case_id, WED, split(), index_rebased=True)
    assert (price(books, TUE), price(books, WED)) == (30, 33)  # 30 + 3 − 3, then 30 + 6 × 0.5
    shown = [list(map(str, row)) for table in books.result(mend).tables for row in table.rows]
    assert ["TRF", TUE, "Accrued distributions", "0.000000", "3.000000"] in shown
    assert books.is_right()


@pytest.mark.parametrize("by_reversal", [True, False])
def test_cancelling_a_rebased_split_and_reversing_it_give_the_same_price(books, by_reversal):
    case_id = etrf(books, closes=[60] * 5).run(split(), index_rebased=True)
    books.reverse(case_id, WED) if by_reversal else books.restate(case_id, WED, cancel=True)
    assert (price(books, THU), books.terms(THU)) == (66, {("TRF", "", "", 100)})


def test_the_real_close_and_what_accrued_in_between_are_not_scaled(books):
    case_id = etrf(books, index=(6, 6, 8, 8, 8), rate="3.6").run(split("1", "3"))
    books.restate(case_id, WED, split())
    line = on_day(books, WED).line
    # 6 × 0.5 + 2; and 30 × 3.6 % ÷ 360 a night, of which Wednesday's trades fund one
    assert (line.accrued_distributions, line.daily_funding) == (5, Decimal("0.003"))
    assert on_day(books, TUE).line.accrued_distributions == 4  # as traded: 6 ÷ 3 + 2


def test_a_products_history_has_each_day_as_it_was_traded(books):
    books.restate(etrf(books).run(split("1", "3")), WED, split())
    rows = product_history(books.store, AUDITOR, "TRF", date.fromisoformat(THU)).rows
    assert [(line.accrued_distributions, its.size) for line, its in rows] == [
        *((6, 100), (2, 300), (2, 300), (3, 200), (3, 200))
    ]
    assert [bool(line.notes) for line, _ in rows] == [False, False, False, True, False]


def test_a_history_goes_through_a_basket_that_should_never_have_been(books):
    etrf(books, closes=[60] * 5).load("closes", "\n".join(f"{day},NEW,5,0" for day in WEEK), CLOSES)
    books.reverse(books.run(SPIN_OFF, new_codes=[{"product": "TRF", "basket_code": "BSK"}]), WED)
    rows = product_history(books.store, AUDITOR, "TRF", date.fromisoformat(THU)).rows
    assert [its.price for _, its in rows] == [66, 76, 76, 66, 66]  # 60 + 2 × 5 + 6 in between


def test_balances_that_were_imported_in_between_do_not_carry_the_mistake_on(books):
    case_id = etrf(books, index=(6, 6, 8, 8, 8)).run(split("1", "3"))
    books.load("accruals", f"{TUE},TRF,4,0", ACCRUALS)
    books.restate(case_id, WED, split())
    assert (price(books, TUE), price(books, THU)) == (34, 35)


def test_balances_that_are_known_only_from_in_between_keep_their_value(books):
    books.restate(etrf(books, opens=TUE).run(split("1", "3")), WED, split())
    assert price(books, THU) == 39  # 30 + 6 × 300 ÷ 200


def test_a_mend_scales_the_daily_runs_price_where_only_spreads_are_loaded(books, tmp_path):
    case_id = etrf(books).run(split())
    handed(books.store, tmp_path / "first", date.fromisoformat(EX))
    mend = books.reverse(case_id, WED)
    (series,) = books.result(mend).series
    assert (series.before.price, series.after.price) == (33, 66)  # 30 + 6 × 0.5, and that × 200 ÷ 100
    told = rows(
        handed(books.store, tmp_path / "mend", date.fromisoformat(WED)) / "series.csv", "old_price,price"
    )
    assert told == ["33.0000,66.0000"]


def test_in_a_basket_only_the_rebased_shares_index_is_scaled_and_by_r_itself(books):
    """Both components split on one day, and the provider rebases the index of one."""
    etrf(books, index=(600, 600, "257.1429", "257.1429", "257.1429"))
    books.load("closes", "\n".join(f"{day},NEW,10,5" for day in WEEK), CLOSES)
    books.run(SPIN_OFF)
    books.run(split("3", "7"), on=TUE, index_rebased=True)
    books.run(split("1", "2"), on=TUE, underlying="NEW")
    # 2.333333 × (257.1429 − 0.42857143 × 600). With 1 ÷ 2.333333 for R, it would be 0.000014.
    assert on_day(books, TUE).line.daily_distributions == Decimal("0.000098")
