"""The pages of ETRF prices."""

import pytest

from tests.desk import AUDITOR, MEMBER_1, OPERATOR, split
from tests.etrf.market import MON, THU, TRADES, TUE, WED, closes, hold, list_etrf

pytestmark = pytest.mark.sqlite_only


@pytest.fixture
def etrf(desk):
    return list_etrf(desk)


def test_the_product_page_shows_each_day_its_fallbacks_and_charts(etrf, visit):
    hold(etrf, MON)
    etrf.run(split(), on=TUE)
    closes(etrf, f"{TUE},ACME,50,2", f"{WED},ACME,,2.5")
    auditor = visit(AUDITOR)
    page = auditor.get("/etrf/products/TRF").text
    for text in (
        "10,411.10",
        "10,410.00",
        "multiplied by 0.50000000",
        "0.500000 is accrued",
        "No close of ACME",
    ):
        assert text in page
    assert page.count("<polyline") == 3
    assert "No close of ACME" in auditor.get("/etrf/").text
    assert "No close of ACME" in auditor.get("/etrf/parameters.csv").text
    assert len(auditor.get("/etrf/prices.csv?product=TRF").text.splitlines()) == 4


def test_a_stop_leads_to_the_boards_value_and_a_refused_form_keeps_what_was_typed(etrf, visit):
    operator = visit(OPERATOR)
    assert f"Prices stop on {TUE}" in operator.get(f"/etrf/products/TRF?date={THU}").text
    typed = {"input": "distribution_index", "effective_date": TUE, "underlying": "ACME", "reason": "<b>Late"}
    refused = operator.submit("/etrf/board-value", typed | {"value": "two"})
    assert ("expected a number" in refused.text, 'value="&lt;b&gt;Late"' in refused.text) == (True, True)
    drafted = operator.submit("/etrf/board-value", typed | {"value": "2,5"}, follow_redirects=True)
    assert f"distribution index of ACME for {TUE} at 2.5" in drafted.text


def test_an_amended_close_leads_from_the_product_page_to_the_repricing_case(etrf, visit):
    etrf.load("trades", f"{MON},T1,TRF,2024-06,M1,A1,M2,A1,10,0,", TRADES)
    closes(etrf, f"{MON},ACME,101,2")
    operator = visit(OPERATOR)
    assert "Reprice them" in operator.get("/etrf/products/TRF").text
    typed = {"underlying": "ACME", "trade_date": MON, "close_amended_at": "18:00"}
    assert "EUR 1,000.00" in operator.submit("/etrf/reprice", typed, follow_redirects=True).text


def test_the_calculator_converts_both_ways_and_names_what_is_wrong(etrf, visit):
    def convert(query):
        return auditor.get(f"/etrf/calculator?convert=yes&product=TRF&expiry=2024-06&{query}").text

    auditor = visit(AUDITOR)
    assert "104.1110" in convert("spread=36")
    assert "stands for 36.0000 basis points" in convert("price=104.111")
    assert "steps of 0.5" in convert("spread=36.1")
    assert "no distribution index" in convert(f"spread=36&date={TUE}")


def test_what_does_not_exist_is_refused_and_members_see_no_prices(etrf, visit):
    auditor, member = visit(AUDITOR), visit(MEMBER_1)
    for path in ("products/NONE", "prices.csv?product=NONE", "products/TRF?expiry=2030-01-18"):
        assert auditor.get(f"/etrf/{path}").status_code == 404
    assert "not an exchange day" in auditor.get("/etrf/?date=2024-03-09").text
    assert "No accruals are kept" in auditor.get("/etrf/products/TRF?date=2024-03-01").text
    for path in ("", "products/TRF", "prices.csv", "parameters.csv", "calculator", "reprice"):
        assert member.get(f"/etrf/{path}").status_code == 403
