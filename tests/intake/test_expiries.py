"""A month means the standard series listed in it, else the product's own day."""

from datetime import date

import pytest
from sqlmodel import update

from tests.intake.saving import faults
from workbench.rules.contracts.expiries import MONTHLY, expiry_week, own_expiry
from workbench.store.tables.catalogue import SeriesIdentity

pytestmark = pytest.mark.sqlite_only

PRODUCTS = "product,family,underlying,name,currency,size,group"


def hold(desk, product, expiry, terms="C,10,0"):
    return desk.load("positions", f"2021-05-05,M1,A,{product},{expiry},{terms},5,5")


def expiries(desk):
    return [row["expiry"] for row in desk.export("series")]


@pytest.mark.parametrize(
    ("option", "group", "month", "day"),
    [  # as in Eurex's settlement prices of 27 November 2015
        ("TOT1", "FR13", "2015-12", date(2015, 12, 4)),
        ("TOT2", None, "2015-12", date(2015, 12, 11)),
        ("TOT4", "FR13", "2015-12", date(2015, 12, 23)),
        ("TOT5", "FR13", "2016-01", date(2016, 1, 29)),
        ("ENI1", "IT13", "2015-12", date(2015, 12, 3)),
        ("ENI4", "IT13", "2015-12", date(2015, 12, 23)),
        ("ENT5", "IT11", "2015-12", date(2015, 12, 17)),
        ("MUV2", None, "2015-12", date(2015, 12, 18)),
    ],
)
def test_an_option_expires_on_its_own_friday(option, group, month, day):
    assert own_expiry(month, option, group, expiry_week(option, group)) == day


def test_a_new_weekly_is_known_by_its_group_its_term_or_its_sisters():
    assert [expiry_week("NEW2", *terms) for terms in (["DE13"], [None, 1], [None, None, ["NEW1"]])] == [2] * 3
    assert expiry_week("NEW2", None, None, ["NEW2", "NEWE"]) == expiry_week("TOT2", None, 60) == MONTHLY


def test_a_month_without_a_fifth_friday_has_no_fifth_weekly(desk):
    desk.load("products", "TOT5,option,T,Total,EUR,100,FR13", PRODUCTS)
    assert "2021-06 has only four" in faults(hold, desk, "TOT5", "2021-06")[0]


@pytest.mark.parametrize(
    ("product", "group", "listed", "meant"),
    [
        ("DVC", "IT12", "2021-06-18", ["2021-06-18"]),
        ("TOT1", "FR13", "2021-06-18", ["2021-06-18"]),
        ("DVC", "", "2021-06-17", ["2021-06-17"]),
        ("NEW1", "", "2021-06-04", ["2021-06-04"]),
        ("OPT", "DE12", "2021-06-09", ["2021-06-09", "2021-06-18"]),
    ],
    ids=["Italian in an older store", "weekly in an older store", "no group", "unknown weekly", "flexible"],
)
def test_a_month_first_means_the_standard_series_listed_in_it(desk, product, group, listed, meant):
    desk.load("products", f"{product},option,S,Share,EUR,100,{group}", PRODUCTS)
    desk.load("series", f"{product},{listed},call,10,0,100")
    hold(desk, product, "2021-06")
    assert expiries(desk) == meant


def test_in_a_month_that_is_split_already_a_row_finds_its_own_series(desk):
    desk.load("products", "DVC,option,S,Share,EUR,100,IT12", PRODUCTS)
    desk.load("series", "DVC,2021-06-18,call,10,0,100")
    assert "has series on 2021-06-18 already" in desk.load("series", "DVC,2021-06-17,call,12,0,100").notes[0]
    report = hold(desk, "DVC", "2021-06")
    assert (report.new_series, desk.export("positions")[0]["expiry"]) == ([], "2021-06-18")


def test_nothing_new_expires_on_a_closed_day_but_a_stored_series_still_loads(desk):
    desk.load("products", "FUT,future,S,Share,EUR,100,", PRODUCTS)
    assert "2021-12-18 is a Saturday" in faults(hold, desk, "FUT", "2021-12-18", ",,")[0]
    assert "2021-12-24 is a Friday on which" in faults(desk.load, "series", "FUT,2021-12-24,,,,100")[0]
    desk.load("series", "FUT,2021-12-17,,,,100")
    with desk.store.writing() as session:
        session.exec(update(SeriesIdentity).values(expiry=date(2021, 12, 18)))
    assert hold(desk, "FUT", "2021-12-18", ",,").added == 1
