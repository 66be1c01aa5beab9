"""Events that are announced under a new ISIN, and two issues of shares on one day."""

import pytest

from tests import desk as events
from tests.inbox.acme import ACME
from tests.inbox.both import credit, debit, option
from tests.inbox.invented import BIDDER, NEW
from workbench.errors import Refusal

pytestmark = pytest.mark.sqlite_only

LATER = {"sent": "2024-04-10T09:00:00"}
TEN_FOR_ONE = option("SECU", debit(ACME), credit(NEW, "NEWO", 10, 1))


def test_a_split_under_the_new_isin_is_one_of_the_share_that_it_debits(inbox, write):
    entry = inbox.add(write("SPLF", TEN_FOR_ONE, isin=NEW))
    assert (entry.outcome, entry.underlying, inbox.waiting) == ("drafted", "ACME", [])
    assert inbox.case().terms["events"] == [
        {"kind": "split", "shares_before": "1", "shares_after": "10"},
        {"kind": "reference_change", "isin": NEW},
    ]
    other = inbox.add(write("SPLF", TEN_FOR_ONE, sender="BBBBGB2L", reference="B7"))
    off = inbox.add(write("SPLF", isin=NEW, function="WITH", **LATER))
    assert (other.outcome, off.outcome, off.case_id) == ("agrees", "cancelled", 1)


def test_also_if_the_new_isin_is_known_from_its_closes(inbox, write):
    inbox.desk.load("closes", f"2024-05-06,{NEW},10")
    assert inbox.add(write("SPLF", TEN_FOR_ONE, isin=NEW)).underlying == "ACME"


def test_any_other_event_that_debits_our_share_waits_for_an_operator(inbox, write):
    entry = inbox.add(write("MRGR", option("SECU", debit(ACME), credit(BIDDER, "NEWO", 2, 1)), isin=BIDDER))
    assert (entry.underlying, inbox.waiting) == ("ACME", [entry.id])


def test_one_that_debits_two_of_ours_is_not_filed_away(inbox, write):
    inbox.desk.load("products", f"BID,future,BIDDER,Bidder AG,EUR,100,{BIDDER}")
    both = option("SECU", debit(ACME), debit(BIDDER), credit(NEW, "NEWO", 1, 1))
    entry = inbox.add(write("MRGR", both, isin=NEW))
    assert (entry.outcome, inbox.waiting) == ("unlisted", [entry.id])


def bonus(write, number, new, code="BONU", **head):
    shares = option("SECU", credit(ACME, "ADEX", new, 10))
    return write(code, shares, reference=f"EV{number}", official=f"DE{number}", **head)


@pytest.mark.parametrize("code", ["BONU", "DVSE", "SPLF"])
def test_a_second_issue_on_one_holding_waits_and_shows_both_readings(inbox, write, code):
    inbox.add(bonus(write, 1, 12))
    second = inbox.add(bonus(write, 2, 8, code))
    assert inbox.waiting == [second.id]
    # 100 × 2.2 × 1.8, against 100 + 120 + 80
    assert "into 396; on one holding they make 300" in " ".join(second.remarks)


def test_its_case_is_not_applied_until_an_operator_has_answered_once(inbox, write):
    inbox.desk.run(events.split("1", "2"))
    entry = inbox.add(bonus(write, 2, 8))
    with pytest.raises(Refusal, match="inbox"):
        inbox.desk.carry_out(entry.case_id)
    inbox.settle(entry, "dismiss")
    inbox.add(bonus(write, 2, 8, function="RMDR", **LATER))
    assert inbox.waiting == []


def test_also_when_a_replacement_moves_it_to_that_day(inbox, write):
    inbox.add(bonus(write, 1, 12))
    inbox.add(bonus(write, 2, 8, ex="2024-06-03"))
    assert inbox.waiting == []
    moved = inbox.add(bonus(write, 2, 8, function="REPL", **LATER))
    assert inbox.waiting == [moved.id]


def test_two_equal_issues_in_one_message_are_not_taken_for_one_unasked(inbox, write):
    entry = inbox.add(write("BONU", option("SECU", *[credit(ACME, "ADEX", 1, 10)] * 2)))
    assert inbox.waiting == [entry.id]
