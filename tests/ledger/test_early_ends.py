"""Mistakes in ending a product."""

from datetime import date

import pytest

from tests.desk import OPERATOR, split
from tests.ledger.books import CUM
from workbench.cases.follow_ups import restate_case
from workbench.errors import InvalidInput
from workbench.reconcile.remedies import draft_remedy

pytestmark = pytest.mark.sqlite_only


def test_a_cash_takeover_that_was_applied_too_early_is_moved_to_its_true_day(books):
    offer, valuation = {"kind": "merger", "cash": "12"}, {"rate": "0"}
    books.lists("STF").trade(CUM, "10", "STF")
    case_id = books.run(offer, valuation=valuation)
    with pytest.raises(InvalidInput, match="case 1 ended it on 2024-05-06"):
        books.hold("2024-05-10", "STF")
    terms = {"underlying": "ACME", "effective_date": "2024-05-13", "events": [offer], "valuation": valuation}
    moving = restate_case(books.store, OPERATOR, case_id, "The date was wrong", terms).id
    assert "no positions for 2024-05-10 in STF" in " ".join(books.state(moving).blockers)
    books.hold("2024-05-10", "STF", long="M3", count=4)
    books.price("2024-05-10", "11", "STF")
    books.carry_out(moving)
    assert (books.of("M1"), books.of("M3")) == (0, 400)  # (12 − 11) × 100 × 4
    assert (books.terms("2024-07-02"), books.is_right()) == (set(), True)


def test_a_dividend_is_due_for_the_days_on_which_a_product_had_been_ended_by_mistake(books):
    books.lists("STF").trade(CUM, "10", "STF")
    books.run({"kind": "merger", "cash": "12"}, valuation={"rate": "0"})
    books.declare("1.00", "2024-05-13")
    books.reverse(1, "2024-05-20")
    [unbooked] = books.differences()
    batch = draft_remedy(books.store, OPERATOR, unbooked.id).id
    assert books.state(batch).blockers == ["ACME: no positions for 2024-05-10 in STF"]
    books.hold("2024-05-10", "STF")
    books.carry_out(batch)
    assert (books.of(), books.is_right()) == (1000, True)
    assert len(books.export("positions", date(2024, 5, 10))) == 2


def test_a_restatement_that_ends_series_verifies(books):
    books.lists("STF").trade(CUM, "10", "STF")
    books.restate(books.run(split()), "2024-05-08", {"kind": "merger", "cash": "12"}, valuation={"rate": "0"})
    assert (books.of(), books.terms("2024-05-08"), books.is_right()) == (2000, set(), True)
