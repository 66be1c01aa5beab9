"""Reversing an applied case."""

from datetime import date

import pytest

from tests.desk import OPERATOR, dividend, split
from workbench import clock
from workbench.cases.approvals import withdraw_case
from workbench.cases.follow_ups import reverse_case
from workbench.errors import Conflict, InvalidInput
from workbench.rules.basics.calendar import next_exchange_day

CUM_DAY, MONDAY, TUESDAY, WEDNESDAY = (date(2024, 5, day) for day in (3, 6, 7, 8))


def draft_reversal(desk, case_id, day=TUESDAY):
    return reverse_case(desk.store, OPERATOR, case_id, "Entered wrongly", day).id


def terms_on(desk, day):
    names = ("product", "type", "strike", "version", "size")
    return [[row[name] for name in names] for row in desk.export("series", day)]


def price(desk, day):
    return [row["price"] for row in desk.export("prices", day, "FUT")]


def test_it_restores_the_stored_terms_and_books_the_opposite_with_no_new_data(acme):
    case_id = acme.run(dividend("1.00"), split("1", "3"))
    reversal = acme.carry_out(draft_reversal(acme, case_id))
    assert terms_on(acme, TUESDAY) == terms_on(acme, CUM_DAY) != terms_on(acme, MONDAY)
    assert ["OPT", "put", "10.00", "0", "100"] in terms_on(acme, TUESDAY)  # not 9.99
    assert price(acme, TUESDAY) == ["99.8765"]
    assert (acme.net(reversal)["M1"], acme.net()) == ("-1000.00", {})
    assert (acme.state(case_id).case.status, acme.state(reversal).case.status) == ("reversed", "applied")


def test_a_draft_reversal_changes_nothing_and_is_dated_the_next_exchange_day(acme):
    case_id = acme.run(split())
    reversal = acme.state(draft_reversal(acme, case_id, None)).case
    assert (reversal.status, reversal.effective_date) == ("draft", next_exchange_day(clock.today()))
    assert acme.state(case_id).case.status == "applied"


def test_a_settlement_price_newer_than_the_case_is_divided_by_r(acme):
    case_id = acme.run(split())
    acme.load("prices", "2024-05-06,FUT,2024-12,,,,51.0000")
    too_early = draft_reversal(acme, case_id, MONDAY)
    assert "FUT has prices or positions up to 2024-05-06" in " ".join(acme.state(too_early).warnings)
    withdraw_case(acme.store, OPERATOR, too_early, "It traded on Monday")
    acme.carry_out(draft_reversal(acme, case_id))
    assert (price(acme, MONDAY), price(acme, TUESDAY)) == (["51.0000"], ["102.0000"])


def test_a_later_case_on_the_same_series_is_worked_out_without_the_reversed_one(acme):
    first = acme.run(split())
    acme.with_day("2024-05-06", close="50", price="51.0000")
    second = acme.run(split("1", "3"), on="2024-05-07")
    acme.carry_out(draft_reversal(acme, first, WEDNESDAY))
    assert ["OPT", "put", "3.33", "1", "300.0000"] in terms_on(acme, WEDNESDAY)
    acme.carry_out(draft_reversal(acme, second, WEDNESDAY))
    assert terms_on(acme, WEDNESDAY) == terms_on(acme, CUM_DAY)
    assert price(acme, WEDNESDAY) == ["102.0000"]


def test_a_wrong_case_can_be_reversed_and_entered_again_on_its_own_day(acme):
    acme.carry_out(draft_reversal(acme, acme.run(split("1", "3")), MONDAY))
    acme.run(split())
    assert ["OPT", "put", "5.00", "1", "200.0000"] in terms_on(acme, MONDAY)
    assert price(acme, MONDAY) == ["49.9383"]


def test_an_option_takes_a_new_version_where_a_series_listed_since_has_its_old_one(acme):
    reversal = acme.approve(draft_reversal(acme, acme.run(split())))
    acme.load("series", "OPT,2024-12,call,96.00,0,100")
    acme.release(reversal)
    acme.apply(reversal)
    calls = [row[2:] for row in terms_on(acme, TUESDAY) if row[1] == "call"]
    assert calls == [["96.00", "0", "100"], ["96.00", "2", "100"]]


def test_a_case_is_reversed_once_and_not_before_it_took_effect(acme):
    case_id = acme.run(split())
    with pytest.raises(InvalidInput, match="before case"):
        draft_reversal(acme, case_id, CUM_DAY)
    reversal = draft_reversal(acme, case_id)
    with pytest.raises(Conflict, match="already covers this"):
        draft_reversal(acme, case_id, WEDNESDAY)
    acme.carry_out(reversal)
    for done in (case_id, reversal):
        with pytest.raises(Conflict):
            draft_reversal(acme, done, WEDNESDAY)


def test_a_series_that_has_expired_since_gets_its_bookings_back_and_no_new_terms(acme):
    case_id = acme.run(dividend("1.00"), split())
    reversal = acme.carry_out(draft_reversal(acme, case_id, date(2025, 1, 6)))
    assert {each.method for each in acme.result(reversal).series} == {"cash"}
    assert acme.net() == {}


def test_the_board_is_told_that_an_adjustment_stands_since_november_2021(acme):
    warnings = acme.result(draft_reversal(acme, acme.run(dividend("4", "special_dividend")))).warnings
    assert "094/21" in str(warnings[0])


def test_it_undoes_changes_to_the_catalogue(acme):
    renamed = {"kind": "reference_change", "name": "Acme SE"}
    case_id = acme.run(split(), renamed, new_codes=[{"product": "FUT", "successor": "FUTG"}])
    acme.carry_out(draft_reversal(acme, case_id))
    listed = [
        {(row["product"], row["name"]) for row in acme.export("products", day)}
        for day in (CUM_DAY, MONDAY, TUESDAY)
    ]
    assert listed[0] == listed[2]
    assert ("FUTG", "Acme SE") in listed[1]
