"""Accruals and settlement prices from the store. Expected figures are worked by hand."""

import csv
import io
import json
from datetime import date
from decimal import Decimal

import pytest

from tests.desk import OPERATOR, split
from tests.etrf.market import (
    ACCRUALS,
    EXPIRY,
    FRI,
    MON,
    THU,
    TUE,
    WED,
    accruals,
    balances,
    closes,
    figures,
    hold,
    on_day,
    price_line,
    spreads,
)
from workbench.cases.follow_ups import reverse_case
from workbench.etrf.accruals import accruals_opening, settlement_on

pytestmark = pytest.mark.sqlite_only  # test_whole_run.py takes these queries to PostgreSQL

SPIN_OFF = {
    "kind": "spin_off",
    "components": [{"underlying": "NEWCO", "shares_held": "2", "new_shares": "1"}],
}


def test_the_store_gives_the_price_that_the_rule_does(etrf):
    closes(etrf, f"{TUE},ACME,100,2", f"{WED},ACME,110,2", f"{THU},ACME,108,4")
    spreads(etrf, THU)
    assert balances(etrf, THU) == figures("7", "1.053")  # 0.01 + 0.01 + 3 × 0.011
    line = price_line(etrf, THU)
    assert (line.basis, line.price, line.contract_value) == figures("0.11448", "114.0615", "11406.15")
    assert accruals(etrf, THU, read=lambda book, *of: settlement_on(book.session, *of)).prices == {
        date(2024, 6, 21): Decimal("114.0615")
    }


def test_opening_balances_need_no_other_data_and_none_are_kept_before_them(etrf):
    etrf.load("accruals", "2025-01-02,TRF,7.1234567,-2", ACCRUALS)
    assert balances(etrf, "2025-01-02") == figures("7.1234567", "-2")
    assert accruals(etrf, "2024-03-01") is None


def test_a_missing_index_stops_that_day_and_the_later_ones_until_it_arrives(etrf):
    closes(etrf, f"{TUE},ACME,100,", f"{WED},ACME,100,2")
    stopped = accruals(etrf, WED)
    assert (str(stopped.day), stopped.missing) == (MON, f"no distribution index of ACME for {TUE}")
    assert on_day(etrf, WED).prices == ()
    closes(etrf, f"{TUE},ACME,,2")
    assert balances(etrf, WED) == figures("5", "1.02")


def test_later_opening_balances_replace_the_calculated_ones(etrf):
    closes(etrf, f"{TUE},ACME,100,2", f"{WED},ACME,100,2")
    etrf.load("accruals", f"{TUE},TRF,6,2", ACCRUALS)
    assert balances(etrf, WED) == figures("6", "2.01")


def test_a_missing_close_is_marked_on_its_day_and_in_the_accruals_from_the_next(etrf):
    closes(etrf, f"{TUE},ACME,,2", f"{WED},ACME,90,2")
    note = f"No close of ACME for {TUE}: 100.00, from the close of {MON}, is used."
    assert note in price_line(etrf, TUE).fallbacks
    assert (accruals(etrf, TUE).fallbacks, accruals(etrf, WED).fallbacks) == ([], [note])


def test_a_missing_spread_takes_the_previous_one_and_an_expiry_with_none_has_no_price(etrf):
    closes(etrf, f"{TUE},ACME,100,2")
    line = price_line(etrf, TUE)
    assert (line.spread, line.price) == figures("36", "104.1")  # 110 days from 7 March
    assert line.fallbacks == [f"No spread for the expiry {EXPIRY} on {TUE}: 36.0 of {MON} is used."]
    assert [each.price is None for each in on_day(etrf, TUE).prices].count(True) == 8


def test_final_settlement_on_a_holiday_of_the_cash_market_takes_its_last_close(etrf):
    etrf.load("accruals", "2024-03-14,TRF,5,1", ACCRUALS)
    etrf.load("rates", "2024-03-14,3.6", "date,rate")
    etrf.load("closed_days", "2024-03-15,XETR", "date,market")
    closes(etrf, "2024-03-14,ACME,200,2", "2024-03-15,ACME,999,2")
    line = price_line(etrf, "2024-03-15", "2024-03-15")
    assert (line.final, line.basis, line.price, line.fallbacks) == (True, 0, Decimal("203.98"), [])
    assert "The cash market of ACME is shut" in on_day(etrf, "2024-03-15").line.notes[0]


def test_an_amended_rate_is_marked_and_changes_no_funding(etrf):
    closes(etrf, f"{TUE},ACME,100,2")
    etrf.load("rates", f"{MON},7.2", "date,rate")
    assert balances(etrf, TUE) == figures("5", "1.01")
    assert "was amended to 7.200: 3.600" in accruals(etrf, TUE).fallbacks[0]


def test_figures_past_machine_integers_stay_exact(etrf):
    closes(etrf, f"{MON},ACME,900000000000.25,2")
    spreads(etrf, MON, spread="3600")
    assert price_line(etrf, MON).price == Decimal("999900000004.2778")  # close × 1.111 + 4


@pytest.mark.parametrize(("rebased", "index"), [(True, "1"), (False, "2")])
def test_contract_value_does_not_jump_across_a_split(etrf, rebased, index):
    hold(etrf, MON)
    case = etrf.run(split(), on=TUE, index_rebased=rebased)
    closes(etrf, f"{TUE},ACME,50,{index}")
    assert etrf.result(case).series[0].after.price == Decimal("52.0555")
    assert balances(etrf, TUE) == figures("2.5", "0.505")
    # What is left is one day's funding and one day less of basis: 1.00 and 0.10 a contract.
    assert (price_line(etrf, MON).contract_value, price_line(etrf, TUE).contract_value) == figures(
        "10411.10", "10410"
    )


def test_contract_value_does_not_jump_across_a_rights_issue(etrf):
    hold(etrf, MON)
    rights = {"kind": "rights_issue", "shares_held": "1", "new_shares": "1", "subscription_price": "60"}
    etrf.run(rights, on=TUE)  # R = 0.8
    closes(etrf, f"{TUE},ACME,80,2")
    assert (price_line(etrf, TUE).size, price_line(etrf, TUE).contract_value) == figures("125", "10410")


def test_a_second_case_of_the_day_starts_from_the_balances_that_the_first_left(etrf):
    hold(etrf, MON)
    etrf.run(split(), on=TUE)
    assert balances(etrf, TUE, read=accruals_opening) == figures("2.5", "0.5")
    second = etrf.run(split("1", "5"), on=TUE)
    assert etrf.result(second).series[0].after.accrued_distributions == Decimal("0.5")
    closes(etrf, f"{TUE},ACME,10,2")
    assert balances(etrf, TUE) == figures("0.5", "0.101")


def reverse(desk, case, day):
    desk.carry_out(reverse_case(desk.store, OPERATOR, case, "A slip", date.fromisoformat(day)).id)


def test_a_reversal_on_the_same_day_leaves_no_rounding_in_the_accruals(etrf):
    hold(etrf, MON)
    reverse(etrf, etrf.run(split("1", "3"), on=TUE), TUE)
    closes(etrf, f"{TUE},ACME,100,2")
    assert balances(etrf, TUE) == figures("5", "1.01")


def test_a_later_reversal_gives_the_accruals_that_there_would_have_been(etrf):
    hold(etrf, MON)
    case = etrf.run(split(), on=TUE, index_rebased=True)
    closes(etrf, f"{TUE},ACME,50,1")
    reverse(etrf, case, WED)
    closes(etrf, f"{WED},ACME,100,2")
    assert balances(etrf, WED) == figures("5", "1.015")  # a night on 100, and one on the real close of 50


def test_accruals_follow_the_contracts_to_a_baskets_code_and_a_reused_code_starts_afresh(etrf):
    hold(etrf, MON)
    etrf.run(SPIN_OFF, on=TUE, new_codes=[{"product": "TRF", "basket_code": "TRFB", "successor": "TRF"}])
    closes(etrf, f"{TUE},ACME,80,2", f"{TUE},NEWCO,40,0", f"{WED},ACME,80,2.5", f"{WED},NEWCO,38,2")
    assert price_line(etrf, TUE, product="TRFB").price == Decimal("104.1")
    assert on_day(etrf, WED, "TRFB").line.close == 99
    assert balances(etrf, WED, "TRFB") == figures("6.5", "1.02")  # 0.5 + 2 × 0.5 is distributed
    assert accruals(etrf, WED) is None
    assert balances(etrf, MON) == figures("5", "1")


def test_a_split_of_a_component_changes_only_its_weight(etrf):
    hold(etrf, MON)
    etrf.run(SPIN_OFF, on=TUE)
    closes(etrf, f"{TUE},ACME,80,2", f"{TUE},NEWCO,40,0")
    hold(etrf, TUE)
    etrf.run(split(), on=WED, index_rebased=True)
    closes(etrf, f"{WED},ACME,40,1", f"{WED},NEWCO,40,0")
    assert (on_day(etrf, WED).line.close, *balances(etrf, WED)) == figures("100", "5", "1.02")


def test_after_a_takeover_the_bidders_close_and_index_count(etrf):
    hold(etrf, MON)
    closes(etrf, f"{MON},BIDDER,25,70", f"{TUE},BIDDER,24,71")
    offer = {"kind": "takeover", "shares_before": "1", "shares_after": "4", "shares_percent": "90"}
    etrf.run(offer | {"bidder": "BIDDER"}, on=TUE)
    assert (on_day(etrf, TUE).line.close, *balances(etrf, TUE)) == figures("24", "1.25", "0.2525")
    closes(etrf, f"{WED},BIDDER,24,73")
    assert balances(etrf, WED)[0] == Decimal("3.25")  # it came to the share on Tuesday's ex-date


def test_a_fair_value_case_takes_accruals_spread_and_price_from_the_daily_run_and_names_fallbacks(etrf):
    closes(etrf, f"{TUE},ACME,,2", f"{WED},ACME,100,2")
    spreads(etrf, WED)
    hold(etrf, WED)
    offer = {"kind": "takeover", "cash": "120", "shares_percent": "90"}
    case = etrf.run(offer, on=THU, valuation={"rate": "3"})
    # 120 + 5 − 1.02 + 120 × 0.0036 × 106 ÷ 360 = 124.1072, against Wednesday's 104.0890.
    assert etrf.net(case) == {"M1": "20018.20", "M2": "-20018.20"}
    assert any(f"No close of ACME for {TUE}" in str(warning) for warning in etrf.result(case).warnings)


def test_the_files_mark_fallbacks_and_stops(etrf, command):
    closes(etrf, f"{TUE},ACME,100,2", f"{WED},ACME,100,")

    def rows(*arguments):
        return list(csv.DictReader(io.StringIO(command("etrf", *arguments).stdout)))

    (priced,) = [row for row in rows("parameters") if row["status"] == "daily"]
    assert (priced["date"], priced["price"], priced["accrued_funding"]) == (TUE, "104.1000", "1.010000")
    assert priced["fallbacks"].startswith("No spread")
    assert [row["status"] for row in rows("parameters", "--date", WED)] == ["stopped"]
    history = rows("prices", "--product", "TRF", "--to", FRI)
    assert [(row["date"], row["price"]) for row in history] == [
        (MON, "104.1110"),
        (TUE, "104.1000"),
        (WED, ""),
    ]


def test_the_command_converts_both_ways_and_lists_expiries(etrf, command):
    def convert(*options):
        return json.loads(command("etrf", "convert", "TRF", "--expiry", "JUN24", *options).stdout)

    assert convert("--spread", "-36", "--level", "50")["price"] == "53.9445"
    assert convert("--price", "104.111")["spread"] == "36.0"
    assert command("etrf", "expiries", "TRF", "--date", MON).stdout.split()[:2] == [
        "2024-03-15",
        "2024-04-19",
    ]
    refused = command("etrf", "convert", "TRF", "--expiry", "JUN24", "--spread", "1", "--date", TUE)
    assert (refused.exit_code, "no distribution index" in refused.stderr) == (1, True)
