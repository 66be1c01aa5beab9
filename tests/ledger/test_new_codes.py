"""Mistakes around a spin-off that gives its basket a new code."""

from datetime import date

import pytest

from tests.desk import dividend
from tests.ledger.books import CUM, SPIN_OFF
from workbench.errors import InvalidInput

pytestmark = pytest.mark.sqlite_only


RECODED = {"new_codes": [{"product": "STF", "basket_code": "BSK"}]}


def test_positions_that_came_before_a_late_spin_off_count_under_the_baskets_code(books):
    books.lists("STF").trade(CUM, "10", "STF")
    books.hold("2024-05-10", "STF")
    books.run(SPIN_OFF, **RECODED)
    books.run(dividend("1.00"), on="2024-05-13")
    assert (books.of(product="BSK"), books.is_right()) == (1000, True)


def test_a_spin_off_with_new_codes_can_be_recorded_again_after_a_later_reversal(books):
    books.lists("STF").trade(CUM, "10", "STF")
    books.reverse(books.run(SPIN_OFF, **RECODED), "2024-05-13")
    again = books.draft(SPIN_OFF, **RECODED)
    assert "enters it late" in " ".join(books.state(again).blockers)
    books.restate(again, "2024-05-14")
    assert (books.terms("2024-05-14"), books.is_right()) == ({("BSK", "", "", 100)}, True)


def test_a_spin_off_that_was_restated_cancelled_and_entered_again_makes_its_basket_once(books):
    books.lists("STF").trade(CUM, "10", "STF")
    case_id = books.run(SPIN_OFF, **RECODED)
    books.restate(case_id, "2024-05-08")
    books.reverse(case_id, "2024-05-13")
    books.restate(case_id, "2024-05-14")
    [product] = books.export("products", date(2024, 5, 14))
    assert (product["product"], product["basket"]) == ("BSK", "1 ACME + 2.000000 NEW")


def test_a_code_that_a_basket_has_replaced_takes_no_later_positions_although_its_case_is_restated(books):
    books.lists("STF").trade(CUM, "10", "STF")
    books.restate(books.run(SPIN_OFF, **RECODED), "2024-05-14")
    with pytest.raises(InvalidInput, match=r"STF is not listed on 2024-05-10$"):
        books.hold("2024-05-10", "STF")


def test_a_missed_future_that_was_found_under_a_baskets_code_goes_back_with_the_others(books):
    books.lists("STF").trade(CUM, "10", "STF")
    case_id = books.run(SPIN_OFF, **RECODED)
    books.load("prices", f"{CUM},STF,2025-03,,,,10\n2024-05-07,BSK,2025-03,,,,10")
    books.restate(case_id, "2024-05-08")
    books.reverse(case_id, "2024-05-13")
    listed = books.export("series", date(2024, 5, 13))
    assert [(row["product"], row["expiry"]) for row in listed] == [
        ("STF", "2024-12-20"),
        ("STF", "2025-03-21"),
    ]
    assert [row["product"] for row in books.export("products", date(2024, 5, 13))] == ["STF"]


def test_a_spin_off_that_was_moved_to_a_later_day_does_not_fall_on_its_own_basket(books):
    books.lists("STF").trade(CUM, "10", "STF")
    case_id = books.run(SPIN_OFF, **RECODED)
    books.trade("2024-05-07", "10", "BSK")
    books.restate(case_id, "2024-05-08", SPIN_OFF, effective_date="2024-05-08", **RECODED)
    books.load("prices", f"{CUM},STF,2025-03,,,,10\n2024-05-07,BSK,2025-03,,,,10")
    assert "It missed 1 series" in books.differences()[0].what
    books.restate(case_id, "2024-05-08")
    assert books.is_right()
    listed = books.export("series", date(2024, 5, 8))
    assert [(row["product"], row["expiry"]) for row in listed] == [
        ("BSK", "2024-12-20"),
        ("BSK", "2025-03-21"),
    ]
    assert [row["basket"] for row in books.export("products", date(2024, 5, 8))] == ["1 ACME + 2.000000 NEW"]
