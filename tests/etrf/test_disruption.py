"""Values set by the board, imported trades and their repricing (1.26.9.2)."""

from datetime import date
from decimal import Decimal

import pytest

from tests.desk import OPERATOR
from tests.etrf.market import (
    EXPIRY,
    FRI,
    MON,
    TRADES,
    TUE,
    WED,
    accruals,
    balances,
    board_sets,
    closes,
    draft,
    figures,
    list_etrf,
    on_day,
    price_line,
)
from workbench.cases.follow_ups import reverse_case
from workbench.errors import Conflict, InvalidInput, Refusal

pytestmark = pytest.mark.sqlite_only  # test_whole_run.py takes these queries to PostgreSQL

DEALS = f"""
{TUE},T1,TRF,2024-06,M1,A1,M2,A1,10,36,
{TUE},T2,TRF,2024-06,M3,A1,M1,A1,4,36,50
"""


def test_a_value_of_the_board_counts_once_applied_and_until_it_is_reversed(etrf):
    closes(etrf, f"{TUE},ACME,100,")
    terms = {
        "input": "distribution_index",
        "underlying": "Acme AG",
        "value": "2.5",
        "reason": "None published",
    }
    case = etrf.approve(draft(etrf, "board_value", effective_date=TUE, **terms))
    assert on_day(etrf, TUE).stop
    etrf.apply(case)
    assert balances(etrf, TUE) == figures("5.5", "1.01")
    assert accruals(etrf, TUE).fallbacks == [
        f"The board set the distribution index for {TUE} at 2.5 (case {case})."
    ]
    closes(etrf, f"{TUE},ACME,100,2.4")
    assert "in place of the imported 2.40" in accruals(etrf, TUE).fallbacks[0]
    etrf.carry_out(reverse_case(etrf.store, OPERATOR, case, "It has arrived", date(2024, 3, 6)).id)
    assert (*balances(etrf, TUE), accruals(etrf, TUE).fallbacks) == (*figures("5.4", "1.01"), [])


def test_the_board_can_set_a_close_a_spread_and_a_rate(etrf):
    closes(etrf, f"{TUE},ACME,,2", f"{WED},ACME,100,2")
    board_sets(etrf, "close", TUE, "200", underlying="ACME")
    board_sets(etrf, "spread", TUE, "72", product="TRF", expiry="2024-06")
    board_sets(etrf, "rate", MON, "7.2")
    assert price_line(etrf, TUE).price == Decimal("204.42")  # 200 + 5 − 1.02 + 0.44
    assert len(on_day(etrf, TUE).fallbacks) == 3
    assert (price_line(etrf, WED).spread, *balances(etrf, WED)) == figures("72", "5", "1.04")


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"input": "close"}, "underlying: is required"),
        ({"input": "close", "underlying": "ACME", "value": "0"}, "value: a close must be more than 0"),
        ({"input": "close", "underlying": "OTHER"}, "no ETRF is listed on OTHER"),
        ({"input": "spread", "product": "TRF", "expiry": EXPIRY, "value": "1.2"}, "steps of 0.5"),
        (
            {"input": "spread", "product": "TRF", "expiry": "2024-07"},
            "expiry: on 2024-03-05 a spread belongs",
        ),
        ({"input": "rate", "product": "TRF"}, "product: is not used"),
        ({"input": "rate", "value": "360"}, "value: a rate is in percent"),
        (
            {"input": "distribution_index", "underlying": "ACME", "value": "-1"},
            "value: an index is 0 or more",
        ),
    ],
)
def test_a_value_that_does_not_fit_its_input_is_refused(etrf, terms, message):
    with pytest.raises(InvalidInput, match=message):
        draft(etrf, "board_value", **{"effective_date": TUE, "value": "1", "reason": "Why"} | terms)


def test_two_open_cases_cannot_set_one_value(etrf):
    terms = {"input": "rate", "effective_date": TUE, "reason": "Why"}
    draft(etrf, "board_value", value="1", **terms)
    with pytest.raises(Conflict, match="already covers this"):
        draft(etrf, "board_value", value="2", **terms)


@pytest.fixture
def traded(etrf):
    closes(etrf, f"{TUE},ACME,100,2")
    etrf.load("trades", DEALS, TRADES)
    return etrf


def reprice(desk, **terms):
    return draft(desk, "repricing", underlying="ACME", trade_date=TUE, **terms)


def test_a_trade_keeps_its_first_price_when_its_file_is_imported_again(traded):
    closes(traded, f"{TUE},ACME,101,2")
    assert not traded.load("trades", DEALS, TRADES).changes_store
    assert [row["price"] for row in traded.export("trades")] == ["104.1000", "54.0450"]


def test_an_amended_index_reprices_every_trade_and_is_booked_on_the_next_exchange_day(traded):
    closes(traded, f"{TUE},ACME,100,2.25")
    case = traded.carry_out(reprice(traded, index_amended=True))
    assert traded.net(case) == {"M1": "-150.00", "M2": "250.00", "M3": "-100.00"}
    assert {(str(row["booking_date"]), row["reason"]) for row in traded.ledger(case)} == {(WED, "repricing")}
    assert traded.result(case).warnings == ()


def test_an_amended_close_leaves_a_trade_at_market_alone(traded):
    closes(traded, f"{TUE},ACME,99,2")
    case = traded.carry_out(reprice(traded, close_amended_at="22:09"))
    assert traded.net(case) == {"M1": "1001.10", "M2": "-1001.10"}  # 1 and its basis of 0.0011


def test_a_second_amendment_books_only_the_further_difference(traded):
    closes(traded, f"{TUE},ACME,100,2.25")
    traded.carry_out(reprice(traded, index_amended=True))
    with pytest.raises(Conflict, match="already stands at the price"):
        reprice(traded, index_amended=True)
    closes(traded, f"{TUE},ACME,100,2")
    traded.carry_out(reprice(traded, index_amended=True))
    assert traded.net() == {}


def test_a_reversed_repricing_gives_the_money_back_and_no_longer_counts(traded):
    closes(traded, f"{TUE},ACME,100,2.25")
    case = traded.carry_out(reprice(traded, index_amended=True))
    traded.carry_out(reverse_case(traded.store, OPERATOR, case, "Too early", date.fromisoformat(FRI)).id)
    assert traded.net() == {}
    assert traded.state(reprice(traded, index_amended=True)).figures.money_moved == {"EUR": Decimal(250)}


def test_a_close_amended_after_the_post_trading_period_reprices_nothing(traded):
    closes(traded, f"{TUE},ACME,99,2")
    with pytest.raises(InvalidInput, match="ended at 22:10, so the first close stands"):
        reprice(traded, close_amended_at="22:10")
    assert "does not explain all differences" in str(
        traded.result(reprice(traded, index_amended=True)).warnings[0]
    )


def test_a_rate_that_arrives_after_trades_were_priced_without_it_changes_nothing(etrf):
    etrf.load("accruals", f"{FRI},TRF,5,1", "date,product,accrued_distributions,accrued_funding")
    closes(etrf, f"{FRI},ACME,100,2", "2024-03-11,ACME,100,2")
    report = etrf.load("trades", "2024-03-11,T1,TRF,2024-06,M1,A1,M2,A1,1,36,", TRADES)
    assert "priced on a fallback" in report.notes[0]
    etrf.load("rates", f"{FRI},7.2", "date,rate")
    assert balances(etrf, "2024-03-11") == figures("5", "1.01")


def test_differences_in_pence_are_booked_in_pounds_and_sum_to_zero(desk):
    list_etrf(desk, "GBX")
    closes(desk, f"{TUE},ACME,100,2")
    desk.load(
        "trades", f"{TUE},T1,TRF,2024-06,M1,A1,M2,A1,1,0,\n{TUE},T2,TRF,2024-06,M1,A1,M3,A1,1,0,", TRADES
    )
    closes(desk, f"{TUE},ACME,100,2.005")
    case = desk.carry_out(reprice(desk, index_amended=True))
    assert desk.net(case) == {"M1": "-0.01", "M2": "0.01", "M3": "0.01", "HOUSE": "-0.01"}
    assert {row["currency"] for row in desk.ledger(case)} == {"GBP"}


def test_the_notice_lists_the_trades_and_names_no_member(traded, command):
    closes(traded, f"{TUE},ACME,100,2.25")
    case = int(command("etrf", "reprice", "ACME", "--date", TUE, "--index-amended", actor=OPERATOR).stdout)
    traded.carry_out(case)
    text = command("notice", case, "--lang", "de").stdout
    assert ("104,3500" in text, "Neuberechnung" in text, "M1" in text) == (True, True, False)


def test_a_repriced_trade_can_neither_change_nor_be_withdrawn(traded):
    closes(traded, f"{TUE},ACME,99,2")
    traded.carry_out(reprice(traded, close_amended_at="18:00"))
    with pytest.raises(InvalidInput, match=r"T1 .* has been repriced"):
        traded.load("trades", DEALS.replace(",10,", ",11,"), TRADES)
    traded.load("trades", f"{TUE},T2,TRF,2024-06,M3,A1,M1,A1,4,36,50,yes", f"{TRADES},withdrawn")
    assert [row["trade"] for row in traded.export("trades")] == ["T1"]


def test_every_bad_trade_is_reported_and_none_is_stored(traded):
    rows = f"""
        {TUE},A,TRF,2024-06,M9,A1,M2,A1,1,36,
        {TUE},B,TRF,2024-06,M1,A1,M2,A1,0,36.2,
        {TUE},C,TRF,2024-02,M1,A1,M2,A1,1,36,
        {WED},D,TRF,2024-06,M1,A1,M2,A1,1,36,
        {TUE},E,TRF,2024-06,M1,A1,M2,A1,1,36,
    """
    with pytest.raises(Refusal) as refused:
        traded.load("trades", rows, TRADES)
    places = [
        "row 2, column buyer",
        "row 3, column spread",
        "row 3, column contracts",
        "row 4, column expiry",
    ]
    assert [fault.place for fault in refused.value.faults] == [*places, "row 5, column price"]
    assert len(traded.export("trades")) == 2
