"""FIXML's own count of its reports, and its expiries by week."""

import pytest

from tests.intake.saving import faults, load, table_of
from tests.intake.test_fixml import batch, held, report

pytestmark = pytest.mark.sqlite_only


def reports(*attributes):
    return batch(*(report().replace("<PosRpt", f"<PosRpt {each}") for each in attributes))


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        (['TotRpts="3"'] * 2, "the reports: should be 3 by TotRpts, but are 2"),
        (['TotRpts="3"', ""], "should be 3 by TotRpts, but are 2"),
        (['TotNumRpts="2"'], "should be 2 by TotRpts, but are 1"),
        (['TotRpts="2" RptID="1"'] * 2, "should be 2 by TotRpts, but are 1"),
        (['TotRpts="2" ReqID="A"', 'TotRpts="2" ReqID="B"'], "for request A: should be 2"),
        (['LastRptReqed="N"'], "marked as the last"),
    ],
)
def test_reports_that_are_cut_off_are_refused(attributes, cause):
    assert cause in faults(table_of, "positions", reports(*attributes))[0]


@pytest.mark.parametrize(
    "attributes",
    [['TotRpts="2"'] * 2, ['TotRpts="2"', ""], ['TotRpts="1"'] * 2, ['LastRptReqed="N"', 'LastRptReqed="Y"']],
)
def test_whole_ones_are_read(attributes):
    assert table_of("positions", reports(*attributes)).reading.rows == 2


def weekly(desk, product, group, week):
    desk.load(
        "products",
        f"{product},option,W,W,EUR,100,{group}",
        "product,family,underlying,name,currency,size,group",
    )
    return load(desk, "positions", batch(report(f'Sym="{product}" MMY="{week}" PutCall="1" StrkPx="10.0"')))


@pytest.mark.parametrize(
    ("product", "group", "week", "day"),
    [
        ("SIE2", "", "202406w2", "2024-06-14"),
        ("SIE", "", "202405w5", "2024-05-31"),
        ("ENI1", "IT13", "202406w1", "2024-06-06"),  # the day before the Friday
        ("SIE", "", "202504w3", "2025-04-17"),  # the day before Good Friday
    ],
)
def test_a_week_is_that_friday_of_the_month(desk, product, group, week, day):
    weekly(desk, product, group, week)
    assert held(desk)[0].split(",")[3] == day


def test_a_week_that_the_product_or_the_month_lacks(desk):
    assert "SIE2 expires in week 2" in faults(weekly, desk, "SIE2", "", "202406w1")[0]
    assert "only four Fridays" in faults(weekly, desk, "SIE", "", "202406w5")[0]
