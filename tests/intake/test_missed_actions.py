"""Corporate actions that only Eurex's file tells of. `acme` has the options call 96 and put 10."""

from datetime import date

import pytest

from tests.desk import OPERATOR, split
from tests.intake.saving import load
from tests.intake.test_deleted_series import CALL, DATED, PUT, from_eurex, hold_put, settle, strikes
from tests.samples import needs_samples

pytestmark = pytest.mark.sqlite_only

# After a split of 4 into 5, R is 0.8. Eurex lists the standard strike 96 anew.
ADJUSTED = ("C;76.8;1;A;125", "P;8;1;A;125", CALL)


def listed(desk):
    return [(each.underlying, each.what) for each in desk.differences() if each.remedy == "record"]


def test_a_higher_version_that_no_case_explains_is_listed_with_its_r(acme):
    settle(acme, 3, CALL, PUT)
    [said] = settle(acme, 7, *ADJUSTED).breaks
    assert "missed after 2024-05-03: on 2024-05-07, OPT has series of version 1" in said
    assert "from 100 to 125, which implies R = 0.80000000" in said
    assert (listed(acme), strikes(acme, 7)) == ([("ACME", said)], ["76.80 96 8"])
    acme.run(split("4", "5"))
    assert settle(acme, 7, *ADJUSTED).breaks == []
    assert (listed(acme), strikes(acme, 7)) == ([], ["76.80 96 8"])


def test_held_series_wait_for_the_missed_case(acme):
    settle(acme, 3, CALL, PUT)
    hold_put(acme, 3)
    assert "its series are left out, as ours are held" in settle(acme, 7, *ADJUSTED).breaks[0]
    assert not settle(acme, 8, *ADJUSTED).changes_store
    assert (len(listed(acme)), strikes(acme, 8)) == (1, ["96 10"])
    acme.run(split("4", "5"))
    done = settle(acme, 7, *ADJUSTED)
    assert (done.breaks, len(done.new_series), listed(acme)) == ([], 1, [])


def test_a_case_with_another_r_does_not_explain_the_file(acme):
    settle(acme, 3, CALL, PUT)
    acme.run(split("1", "2"))
    assert "R = 0.80000000" in settle(acme, 7, *ADJUSTED).breaks[0]


def test_a_case_explains_series_that_were_listed_after_our_last_file(acme):
    settle(acme, 3, CALL, PUT)
    acme.run(split("4", "5"))
    assert (settle(acme, 7, "C;80;1;A;125").breaks, listed(acme)) == ([], [])


def test_a_table_of_series_shows_it_too_and_the_work_list_offers_the_case(acme, visit):
    settle(acme, 3, CALL, PUT)
    acme.load("series", "OPT,2024-12,call,76.8,1,125,2024-05-07,", DATED)
    page = visit(OPERATOR).get("/").text
    assert "Record the case" in page.partition("which implies R = 0.80000000")[2]


def test_with_no_earlier_prices_it_shows_by_the_series_that_have_gone(acme):
    settle(acme, 7, *ADJUSTED)
    assert listed(acme)[0][1].startswith("A corporate action was missed: on 2024-05-07")


def test_old_adjustments_in_the_first_file_are_no_sign(acme):
    assert settle(acme, 7, CALL, PUT, "C;76.8;1;A;125").breaks == []


@needs_samples
def test_credit_suisses_rights_issue_of_2015_is_found_and_replayed(desk):
    """Eurex's November file has the sizes 102.8881 and 103.6433 where June's had 100 and 100.7340."""
    desk.load("products", "CSGN,option,CS,Credit Suisse,CHF,100,")
    june, november = from_eurex("0603", "CSGN"), from_eurex("1127", "CSGN")
    load(desk, "prices", june)
    desk.load("positions", "2015-06-03,M1,A1,CSGN,2015-12,call,24,0,5,5")
    assert "R = 0.97192970" in load(desk, "prices", november).breaks[0]
    desk.load("positions", "2015-11-20,M1,A1,CSGN,2015-12,call,24,0,5,5")
    event = {"kind": "discretionary", "r_factor": "0.97192970", "reason": "As the sizes imply"}
    desk.run(event, on="2015-11-23", underlying="CS", close="23.00")
    assert (load(desk, "prices", november).breaks, listed(desk)) == ([], [])
    assert len(desk.export("series", date(2015, 11, 27))) == 674
