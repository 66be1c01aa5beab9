"""A set is what clearing should hold on its day, less what the earlier sets told it."""

import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from tests.desk import OPERATOR, Desk, dividend, split
from tests.evening.folder import confirmed, contents, handed, rows
from tests.evening.test_handover import asked
from tests.intake.test_deleted_series import DATED
from workbench.cases.follow_ups import restate_case
from workbench.errors import Conflict
from workbench.evening.handover.viewing import view_handover
from workbench.evening.handover.writing import write_handover
from workbench.notices.reading import notice_file
from workbench.upkeep import upgrade
from workbench.upkeep.verify import verify

pytestmark = pytest.mark.sqlite_only

STRIKES, PRICES = "change,old_strike,old_version,strike,version", "old_size,old_price,size,price"
OFFER = {"kind": "takeover", "cash": "25", "shares_percent": "95"}


class Book:
    """One share with an option and a future. Days are those of May 2024: the 3rd is a Friday."""

    def __init__(self, desk, folder):
        self.desk, self.folder = desk, folder
        desk.load("products", "OPT,option,ACME,Acme AG,EUR,100,\nFUT,future,ACME,Acme AG,EUR,100,")

    def hold(self, day, *series, long="M1"):
        """Ten contracts of each against M2. A series is a strike and a version, or `FUT`."""
        names = ("FUT,2024-12,,," if each == "FUT" else f"OPT,2024-12,call,{each}" for each in series)
        sides = (f"{long},A1,{{}},10,0", "M2,A1,{},0,10")
        self.desk.load(
            "positions", "\n".join(f"2024-05-{day:02},{s.format(n)}" for n in names for s in sides)
        )

    def price(self, day, price):
        self.desk.load("prices", f"2024-05-{day:02},FUT,2024-12,,,,{price}")

    def sets(self, day):
        out = handed(self.desk.store, self.folder / str(day), date(2024, 5, day))
        return [out, *sorted(out.glob("supplement-*"))]

    def told(self, day, name, columns):
        """The rows of the day's last set."""
        return rows(self.sets(day)[-1] / f"{name}.csv", columns)

    def manifest(self, day):
        return json.loads((self.sets(day)[-1] / "manifest.json").read_text())


@pytest.fixture
def book(desk, tmp_path):
    return Book(desk, tmp_path)


@pytest.fixture
def future(book):
    book.hold(3, "FUT")
    book.price(3, 40)
    return book


def test_a_missed_series_is_named_by_the_terms_that_clearing_still_has(book, desk):
    book.hold(3, "20,0")
    case = desk.run(split())
    book.sets(6)
    book.hold(3, "20,0", "30,0")
    desk.restate(case, "2024-05-07")
    assert book.told(7, "series", STRIKES) == ["adjusted,30,0,15.00,1"]


def test_positions_that_came_before_a_late_merger_count_for_the_series_that_lives_on(book, desk):
    book.hold(3, "20.00,0", "20.01,0")
    book.hold(7, "20.00,0", "20.01,0")
    desk.load("closes", "2024-05-07,ACME,5")
    desk.run(split("1", "4"))  # both strikes come to 5.00
    book.sets(6)
    valuation = {"rate": "0", "volatilities": [{"volatility": "0.0001", "reason": "A cash offer"}]}
    desk.run(OFFER | {"announced_on": "2024-05-08"}, on="2024-05-08", valuation=valuation)
    assert desk.net()["M1"] == "160000.00"  # (25 − 5) × 400 × 20
    assert book.told(8, "positions", "member,old_long,old_short") == ["M1,20,0", "M2,0,20"]
    assert notice_file(desk.store, OPERATOR, 4, "csv", member="M1").data.decode().endswith(",20,0\r\n")


def test_a_name_is_given_up_before_it_is_taken(book, desk):
    book.hold(3, "60,0")
    case = desk.run(split("1", "4"))
    book.hold(3, "60,0", "30,0")
    desk.restate(case, "2024-05-07", split("1", "2"))
    assert book.told(7, "series", STRIKES) == ["adjusted,15.00,1,30.00,2", "adjusted,30,0,15.00,1"]


def test_writing_again_after_a_restatement_adds_no_supplement(book, desk):
    book.hold(3, "20,0")
    case = desk.run(split("1", "4"))
    desk.load("prices", "2024-05-03,OPT,2024-12,call,30,0,1")
    book.hold(9, "5,1")
    desk.restate(case, "2024-05-10", split("1", "2"))
    assert [len(book.sets(10)) for _ in range(3)] == [1, 1, 1]
    assert book.told(10, "positions", "member,old_strike,strike,long") == [
        "M1,5.00,10.00,10",
        "M2,5.00,10.00,0",
    ]


def test_two_cases_in_one_set_give_one_row_and_a_reversed_one_none(book, desk):
    book.hold(3, "20,0")
    desk.reverse(desk.run(split("1", "5")), "2024-05-06")
    assert book.told(6, "series", STRIKES) == []
    desk.run(split("1", "2"))
    desk.run({"kind": "bonus_issue", "shares_before": "1", "shares_after": "4"})
    assert book.told(6, "series", f"{STRIKES},size,case") == ["adjusted,20,0,2.50,2,800.0000,4"]


def test_an_earlier_case_that_clearing_lacks_goes_with_the_one_that_rests_on_it(book, desk, store):
    book.sets(2)
    book.hold(3, "20,0")
    desk.restate(desk.run(split("1", "4")), "2024-05-10", split("1", "2"))
    assert book.told(10, "series", STRIKES) == ["adjusted,20,0,10.00,2"]
    assert (asked(store), book.told(6, "series", STRIKES)) == ([], [])
    assert [book.manifest(day)["sequence"] for day in (2, 10, 6)] == [1, 2, 3]


@pytest.mark.parametrize(
    ("events", "expected"), [([split("1", "4")], "400.0000,6.0000"), ([], "100,24.0000")]
)
def test_a_restatement_or_reversal_has_the_price_of_its_own_cum_day(future, desk, events, expected):
    """12 × 200 shares is 2,400. It comes after the case, which saw 10."""
    case = desk.run(split())
    future.price(6, 10)
    desk.restate(case, "2024-05-10", *events) if events else desk.reverse(case, "2024-05-10")
    future.price(9, 12)
    assert future.told(10, "series", PRICES) == [f"200.0000,12,{expected}"]


def test_a_price_is_as_it_stands_when_the_set_is_first_written(future, desk):
    case = desk.run(split())
    future.price(3, 41)
    assert future.told(6, "series", PRICES) == ["100,41,200.0000,20.5000"]
    future.price(3, 42)
    assert len(future.sets(6)) == 1
    desk.restate(case, "2024-05-06", split("1", "4"))
    assert future.told(6, "series", "old_size,old_price,size") == ["200.0000,20.5000,400.0000"]


def test_a_reversal_gives_back_the_price_and_never_divides(future, desk):
    case = desk.run(split("1", "3"))
    assert future.told(6, "series", "price") == ["13.3333"]
    desk.reverse(case, "2024-05-06")
    assert [float(each) for each in future.told(6, "series", "price")] == [40]


@pytest.mark.parametrize("was_handed_over", [False, True])
def test_a_future_that_is_listed_again_goes_to_the_holders_of_its_cum_day(future, desk, was_handed_over):
    case = desk.run(OFFER, valuation={"rate": "0"})
    if was_handed_over:
        future.sets(6)
    mend = restate_case(desk.store, OPERATOR, case, "Too early", None, date(2024, 5, 10), True).id
    future.hold(9, "FUT", long="M3")
    future.price(9, 22)
    desk.carry_out(mend)
    assert future.told(10, "positions", "member,change,long,short") == ["M2,listed,0,10", "M3,listed,10,0"]
    assert future.told(10, "series", "product,change,price") == ["FUT,listed,22", "OPT,listed,"]


def test_a_set_is_refused_while_longs_and_shorts_differ(book, desk, store):
    book.hold(3, "20,0")
    desk.run(split())
    desk.load(
        "positions", "2024-05-03,M1,A1,OPT,2024-12,call,20,0,5,0\n2024-05-03,M2,A1,OPT,2024-12,call,20,0,0,10"
    )
    with pytest.raises(Conflict, match="OPT 2024-12-20 call 20 on 2024-05-03: 5 long, 10 short"):
        book.sets(6)
    book.hold(3, "20,0")
    assert (len(book.sets(6)), book.manifest(6)["partial_book"]) == (1, [])


def test_a_partial_book_is_handed_over_and_named_also_when_restated(book, desk):
    desk.load("positions", "2024-05-03,M1,A1,OPT,2024-12,call,20,0,5,0")
    case = desk.run(split(), partial_book="Our own members only")
    assert (book.told(6, "positions", "long"), book.manifest(6)["partial_book"]) == (["5"], ["OPT"])
    desk.reverse(case, "2024-05-06")
    assert book.manifest(6)["partial_book"] == ["OPT"]


def test_late_cash_takes_the_value_date_of_the_last_day_handed_over(acme, store, tmp_path):
    acme.run(dividend("1.20"))
    handed(store, tmp_path / "august", date(2024, 8, 2))
    out = handed(store, tmp_path / "may")
    assert set(rows(out / "cash.csv", "booking_date,value_date")) == {"2024-05-06,2024-08-05"}


@pytest.mark.parametrize("last_day", ["2024-05-02", "2024-05-03"])
def test_a_series_that_clearing_has_deleted_gets_no_row(book, desk, last_day):
    desk.load("series", "OPT,2024-12,call,20,0,100\nOPT,2024-12,call,30,0,100")
    desk.run(split())
    desk.load("series", f"OPT,2024-12,call,30,0,100,,{last_day}", DATED)
    assert book.told(6, "series", STRIKES) == ["adjusted,20,0,10.00,1"]


def test_a_new_series_is_announced_once_and_not_if_clearing_has_reported_it(book, desk):
    book.hold(3, "20,0")
    case = desk.run(split())
    desk.load("series", "OPT,2024-12,call,11,0,100")
    desk.load("prices", "2024-05-06,OPT,2024-12,call,12,0,1")
    assert book.told(6, "series", "change,strike") == ["adjusted,10.00", "listed,11"]
    desk.restate(case, "2024-05-06", split("1", "4"))
    assert book.told(6, "series", "change,strike") == ["adjusted,5.00"]


def test_a_size_that_clearing_was_told_wrong_follows_once_it_is_corrected(book, desk, store):
    book.hold(3, "20,0")
    case = desk.run(split())
    book.sets(6)
    desk.reverse(case, "2024-05-06")
    assert book.told(6, "series", "old_size,size") == ["200.0000,100"]
    desk.load("series", "OPT,2024-12,call,20,0,10,2024-05-03,", DATED)
    assert view_handover(store, OPERATOR, date(2024, 5, 8)).changed == ["OPT"]
    assert confirmed(store, date(2024, 5, 8)) == ["OPT 2024-12-20 call 20: size 100 → 10."]
    assert (book.told(8, "series", "old_size,size"), book.told(9, "series", "size")) == (["100,10"], [])


def test_the_sets_of_an_earlier_release_keep_their_bytes_and_are_not_sent_again(new_store, tmp_path):
    """Release dd7cdb8 wrote the store: a split and a merger on 6 May, both handed over without positions,
    and on 10 May a restatement whose set named positions as lacking although it had them."""
    store = new_store("sqlite", "kept")
    shutil.unpack_archive(Path(__file__).parents[1] / "fixtures/handed-0012.zip", store.folder)
    upgrade.upgrade(store)
    desk = Desk(store)
    for day in (date(2024, 5, 6), date(2024, 5, 10)):
        assert write_handover(store, OPERATOR, day)[1] == []
        assert len(contents(handed(store, tmp_path / str(day), day))) == 4
    assert asked(store) == []
    verify(store)  # which holds each file against the hash that was recorded
    desk.load("positions", "2024-05-03,M1,A1,TWO,2024-12,call,20,0,4,4")
    late = handed(store, tmp_path / "late") / "supplement-1"
    assert rows(late / "positions.csv", "product,old_strike,strike,long") == ["TWO,20,10.00,4"]
    assert (rows(late / "products.csv", "product"), rows(late / "series.csv", "product")) == ([], [])
    desk.run(split(), on="2024-05-14")
    out = handed(store, tmp_path / "next", date(2024, 5, 14))
    assert sorted(rows(out / "series.csv", STRIKES)) == ["adjusted,10.00,2,5.00,3", "adjusted,15.00,1,7.50,2"]
