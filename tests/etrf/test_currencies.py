"""ETRFs outside the euro, and on shares in another currency. Expected figures are worked by hand."""

import csv
import io
import json
from datetime import date
from decimal import Decimal

import pytest

from tests.desk import AUDITOR, split
from tests.etrf.market import (
    FX,
    MON,
    RATES,
    THU,
    TRADES,
    TUE,
    WED,
    accruals,
    balances,
    board_sets,
    closes,
    draft,
    figures,
    hold,
    list_etrf,
    on_day,
    price_line,
)
from workbench.errors import Conflict, InvalidInput, MissingData
from workbench.etrf.accruals import distribution_on

pytestmark = pytest.mark.sqlite_only  # test_exchange_rates.py takes the rates to PostgreSQL

PRODUCTS = "product,family,underlying,name,currency,size,market"


@pytest.fixture
def basket(etrf):
    """From Tuesday, one Acme in euros and one Thames in pence. No exchange rate is stored."""
    etrf.load("products", "THAF,future,THAMES,Thames plc,GBX,1000,XLON", PRODUCTS)
    hold(etrf, MON)
    component = {"underlying": "THAMES", "shares_held": "1", "new_shares": "1"}
    etrf.run({"kind": "spin_off", "components": [component]}, on=TUE)
    closes(etrf, f"{TUE},ACME,80,2", f"{TUE},THAMES,1600,0")
    return etrf


def merge_into_zurich(desk):
    """On Tuesday an Acme becomes four shares in francs, so R is 0.25."""
    desk.load("products", "ZURF,future,ZURICH,Limmat AG,CHF,100,XSWX", PRODUCTS)
    desk.load("fx", f"{MON},CHF,0.96\n{TUE},CHF,0.8\n{WED},CHF,1", FX)
    hold(desk, MON)
    closes(desk, f"{MON},ZURICH,24,7")
    desk.run({"kind": "merger", "shares_before": "1", "shares_after": "4", "bidder": "ZURICH"}, on=TUE)


def test_each_days_close_takes_its_own_rate_and_funding_is_charged_on_that(basket):
    basket.load("fx", f"{TUE},GBP,0.8\n{WED},GBP,0.64", FX)
    closes(basket, f"{WED},ACME,80,2", f"{WED},THAMES,1600,0", f"{THU},ACME,80,2", f"{THU},THAMES,1600,0")
    assert [on_day(basket, day).line.close for day in (TUE, WED)] == [100, 105]  # 80 + 16 ÷ the rate
    assert price_line(basket, TUE).price == Decimal("104.1")
    assert balances(basket, THU) == figures("5", "1.0515")  # 0.01 + 0.01 + 3 × 0.0105


def test_without_the_days_rate_there_is_no_price_and_an_earlier_rate_never_stands_in(basket, command, visit):
    basket.load("fx", f"{MON},GBP,0.8", FX)
    closes(basket, f"{WED},ACME,80,2", f"{WED},THAMES,1600,40")
    cause = f"no exchange rate for GBP on {TUE}"
    assert (price_line(basket, TUE).price, on_day(basket, TUE).stop) == (None, cause)
    assert (on_day(basket, WED).line, on_day(basket, WED).stop) == (None, cause)
    for asked in (("parameters", "--date", TUE), ("prices", "--from", TUE, "--to", TUE)):
        rows = list(csv.DictReader(io.StringIO(command("etrf", *asked).stdout)))
        assert {(row["price"], cause in row["notes"]) for row in rows} == {("", True)}
    refused = command("etrf", "convert", "TRF", "--expiry", "2024-06", "--spread", "1", "--date", TUE)
    assert (refused.exit_code, cause in refused.stderr) == (1, True)
    assert f"{cause}. Upload it." in visit(AUDITOR).get(f"/etrf/products/TRF?date={TUE}").text
    with pytest.raises(InvalidInput, match=cause):
        basket.load("trades", f"{TUE},T1,TRF,2024-06,M1,A1,M2,A1,10,0,", TRADES)


def test_a_distribution_is_converted_once_on_its_own_day(basket):
    basket.load("fx", f"{TUE},GBP,0.8\n{WED},GBP,0.5\n{THU},GBP,0.8", FX)
    closes(basket, f"{WED},ACME,80,2", f"{WED},THAMES,1600,40", f"{THU},ACME,80,2", f"{THU},THAMES,1600,40")
    assert [balances(basket, day)[0] for day in (WED, THU)] == [Decimal("5.8")] * 2  # GBP 0.40 ÷ 0.5


def test_the_working_and_the_page_give_every_conversion_with_its_rate_and_source(basket, command, visit):
    basket.load("fx", f"{TUE},GBP,0.8\n{WED},GBP,0.5", FX)
    closes(basket, f"{WED},ACME,80,2", f"{WED},THAMES,1600,40")
    printed = command("etrf", "convert", "TRF", "--expiry", "2024-06", "--spread", "0", "--date", WED).stdout
    steps = [(step["title"], step["figures"]) for step in json.loads(printed)["working"]]
    stored = "Conversion at the stored rate of {}, through the euro and unrounded"
    assert steps[:5] == [
        (stored.format(TUE), "GBX 1 = EUR 0.0125"),
        (f"Close of THAMES for {TUE}", "GBX 1600.00 = EUR 20.00"),
        (stored.format(WED), "GBX 1 = EUR 0.02"),
        (f"Close of THAMES for {WED}", "GBX 1600.00 = EUR 32.00"),
        (f"Distribution of THAMES on {WED}", "GBX 40.00 = EUR 0.80"),
    ]
    assert "GBX 40.00 = EUR 0.80" in visit(AUDITOR).get("/etrf/products/TRF").text


def test_a_component_whose_own_market_is_shut_takes_its_last_close_at_the_days_rate(basket):
    basket.load("fx", f"{TUE},GBP,0.8\n{WED},GBP,0.64", FX)
    basket.load("closed_days", f"{WED},XLON", "date,market")
    closes(basket, f"{WED},ACME,81,2", f"{WED},THAMES,,0")
    line = on_day(basket, WED).line
    assert (line.close, line.fallbacks) == (106, [])


def test_a_split_of_one_component_on_the_others_holiday_does_not_stop_the_prices(basket):
    basket.load("fx", f"{TUE},GBP,0.8\n{WED},GBP,0.8", FX)
    basket.load("closed_days", f"{WED},XLON", "date,market")
    hold(basket, TUE)
    basket.run(split(), on=WED)
    closes(basket, f"{WED},ACME,40,2", f"{WED},THAMES,,0")
    assert on_day(basket, WED).line.close == 100


def test_after_a_merger_the_product_stays_in_euros_and_leaves_its_old_markets_holidays(etrf):
    merge_into_zurich(etrf)
    etrf.load("closed_days", f"{WED},XETR", "date,market")
    closes(etrf, f"{TUE},ZURICH,20,7", f"{WED},ZURICH,23,8")
    assert [on_day(etrf, day).line.close for day in (TUE, WED)] == [25, 23]
    assert balances(etrf, WED) == figures("2.25", "0.255")  # 5 ÷ 4 + 1, and 1 ÷ 4 + 2 × 0.0025


def test_on_the_day_of_a_merger_the_old_shares_distribution_is_accrued_and_not_the_bidders(etrf):
    merge_into_zurich(etrf)
    closes(etrf, f"{TUE},ZURICH,20,8")
    assert balances(etrf, TUE)[0] == Decimal("1.25")
    closes(etrf, f"{TUE},ACME,,4")
    assert balances(etrf, TUE)[0] == Decimal("1.75")  # 2 an old share is 0.50 a new one


def test_a_product_in_pounds_on_a_share_in_pence_needs_no_rate(desk):
    desk.load("products", "ACMF,future,ACME,Acme AG,GBX,1000,XETR", PRODUCTS)
    list_etrf(desk, "GBP")
    closes(desk, f"{TUE},ACME,250,12")
    assert (on_day(desk, TUE).line.close, balances(desk, TUE)[0]) == figures("2.5", "5.1")


def test_the_days_distribution_for_a_fair_value_is_in_the_products_currency(basket):
    def of(day):
        return accruals(basket, day, read=distribution_on)

    assert (of(TUE), of(WED)) == (0, None)
    closes(basket, f"{WED},ACME,,2.5", f"{WED},THAMES,,40")
    with pytest.raises(MissingData, match=f"no exchange rate for GBP on {WED}"):
        of(WED)
    basket.load("fx", f"{WED},GBP,0.8", FX)
    assert of(WED) == 1  # 0.50 + GBP 0.40 ÷ 0.8


def test_the_days_distribution_is_on_the_terms_after_that_days_split(etrf):
    hold(etrf, MON)
    etrf.run(split(), on=TUE, index_rebased=True)
    closes(etrf, f"{TUE},ACME,,1.25")
    assert accruals(etrf, TUE, read=distribution_on) == Decimal("0.25")


@pytest.mark.parametrize(("currency", "name"), [("GBX", "SONIA"), ("CHF", "SARON")])
def test_a_product_outside_the_euro_is_never_funded_at_the_euros_rate(desk, currency, name):
    list_etrf(desk, currency, funded_in="EUR")
    closes(desk, f"{TUE},ACME,100,2")
    board_sets(desk, "rate", MON, "3.6")
    assert on_day(desk, TUE).stop == f"no {name} for {MON} or any day before it"


def test_the_board_sets_one_currencys_rate_under_either_spelling(desk):
    list_etrf(desk, "GBX")
    closes(desk, f"{TUE},ACME,100,2")
    terms = {"input": "rate", "effective_date": MON, "value": "7.3", "reason": "Disruption"}
    draft(desk, "board_value", **terms)
    case = draft(desk, "board_value", **terms, currency="GBX")
    for twin in ("GBP", "EUR"):
        with pytest.raises(Conflict, match="already covers this"):
            draft(desk, "board_value", **terms, currency=twin)
    with pytest.raises(InvalidInput, match="no ETRF is listed in USD"):
        draft(desk, "board_value", **terms, currency="USD")
    desk.carry_out(case)
    assert balances(desk, TUE) == figures("5", "1.02")  # 100 × 7.3 % ÷ 365
    assert "The board's 7.3" in accruals(desk, TUE).fallbacks[0]


def test_an_amended_rate_is_kept_for_its_own_currency_alone(desk):
    list_etrf(desk, "CHF")
    closes(desk, f"{TUE},ACME,100,2")
    for rate in ("1", "2"):
        desk.load("rates", f"{MON},{rate},EUR", RATES)
    assert (*balances(desk, TUE), accruals(desk, TUE).fallbacks) == (*figures("5", "1.01"), [])
    desk.load("rates", f"{MON},7.2,CHF", RATES)
    assert balances(desk, TUE) == figures("5", "1.01")
    assert [list(row.values()) for row in desk.export("rates", date.fromisoformat(MON))] == [
        [MON, "7.2", "CHF"],
        [MON, "2", "EUR"],
    ]


def test_sterling_trades_are_priced_and_settled_on_365_days(desk):
    list_etrf(desk, "GBX")
    closes(desk, f"{MON},ACME,365,2")
    desk.load("trades", f"{MON},T1,TRF,2024-06,M1,A1,M2,A1,10,36,", TRADES)
    price = Decimal("369.3996")  # 365 + 5 − 1 + 365 × 0.0036 × 111 ÷ 365
    assert (Decimal(desk.export("trades")[0]["price"]), price_line(desk, MON).price) == (price, price)


def test_a_components_amended_close_reprices_in_the_products_currency(basket):
    basket.load("fx", f"{TUE},GBP,0.8", FX)
    basket.load("trades", f"{TUE},T1,TRF,2024-06,M1,A1,M2,A1,10,0,", TRADES)
    closes(basket, f"{TUE},THAMES,1680,0")
    case = draft(basket, "repricing", underlying="THAMES", trade_date=TUE, close_amended_at="18:00")
    assert "GBX 1 = EUR 0.0125" in [str(step.figures) for step in basket.result(case).working]
    assert basket.net(basket.carry_out(case)) == {"M1": "-1000.00", "M2": "1000.00"}
