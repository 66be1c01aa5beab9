from functools import partial

import pytest

from tests import desk as events
from tests.desk import AUDITOR, OPERATOR
from tests.inbox.acme import ACME, OTHER, SPECIAL, dividend, mt564, replaced, withdrawn, x_dividend
from tests.inbox.invented import NEW, option, shares
from workbench.cases.drafting import edit_case
from workbench.cases.reading.viewing import case_history
from workbench.errors import Conflict
from workbench.inbox.sources import sources_of_case

pytestmark = pytest.mark.sqlite_only


def test_a_replacement_updates_a_draft_as_an_audited_edit(inbox):
    inbox.add(dividend())
    entry = inbox.add(replaced("EUR1,60", details=":98A::XDTE//20240701"))
    assert inbox.changes(entry) == [
        "Effective date: was 2024-05-06; now 2024-07-01",
        "Amount per share: was EUR 1.50; now EUR 1.60",
    ]
    assert (entry.outcome, inbox.cases, inbox.waiting) == ("updated", 1, [])
    edit = case_history(inbox.store, AUDITOR, 1)[-1]
    assert (edit.action, edit.after["terms"]["events"][0]["amount"]) == ("case.edit", "1.60")


def test_a_replacement_keeps_what_the_operator_added(inbox):
    inbox.add(dividend("USD1,50"))
    terms = inbox.case().terms
    edit_case(
        inbox.store,
        OPERATOR,
        1,
        terms | {"note": "Mine", "events": [terms["events"][0] | {"fx_rate": "0.9"}]},
    )
    inbox.add(replaced("USD1,60"))
    expected = {"kind": "regular_dividend", "amount": "1.60", "currency": "USD", "fx_rate": "0.9"}
    assert (inbox.case().terms["events"], inbox.case().terms["note"]) == ([expected], "Mine")


def test_an_exchange_rate_does_not_outlive_its_currency(inbox):
    inbox.add(dividend("USD1,50 :92B::EXCH//USD/EUR/0,9"))
    inbox.add(replaced("CHF1,50"))
    assert inbox.case().terms["events"] == [{"kind": "regular_dividend", "amount": "1.50", "currency": "CHF"}]


def test_a_replacement_does_not_overwrite_an_operators_own_figure(inbox):
    inbox.add(dividend())
    edit_case(inbox.store, OPERATOR, 1, inbox.case().terms | {"events": [events.dividend("1.55")]})
    assert inbox.add(replaced("EUR1,50")).outcome == "agrees"
    assert (inbox.add(replaced("EUR1,60", sent="20240411")).outcome, inbox.amounts()) == (
        "proposed",
        ["1.55"],
    )


def test_a_replacement_can_make_a_term_unknown_but_a_reminder_cannot(inbox):
    inbox.add(dividend())
    assert inbox.add(mt564("DVCA", function="RMDR", details="", sent="20240405")).outcome == "agrees"
    inbox.add(replaced(details=":98B::XDTE//UKWN"))
    assert (inbox.case().effective_date, inbox.amounts()) == (None, ["1.50"])


def test_a_short_reminder_does_not_turn_a_special_dividend_into_a_regular_one(inbox):
    inbox.add(dividend(details=SPECIAL))
    assert inbox.add(replaced(function="RMDR")).outcome == "agrees"


def test_a_replacement_can_change_the_kind_of_dividend(inbox):
    inbox.add(dividend())
    inbox.add(replaced("EUR3,", details=SPECIAL))
    assert inbox.case().terms["events"] == [{"kind": "special_dividend", "amount": "3"}]


@pytest.mark.parametrize("sent", ["20240401", None])
def test_a_message_that_arrives_after_its_replacement_changes_nothing(inbox, sent):
    inbox.add(replaced("EUR1,60"))
    assert (inbox.add(dividend(sent=sent)).outcome, inbox.amounts()) == ("outdated", ["1.60"])


def test_a_later_replacement_takes_the_place_of_an_open_one_and_carries_its_changes(inbox):
    inbox.desk.approve(inbox.add(dividend()).case_id)
    inbox.add(replaced("EUR1,60"))
    later = inbox.add(replaced("EUR1,60", sent="20240411", details=":98A::XDTE//20240507"))
    assert (inbox.waiting, len(inbox.changes(later))) == ([later.id], 2)


def test_new_terms_for_an_applied_split_propose_its_reversal(inbox):
    inbox.desk.carry_out(inbox.add(mt564("SPLF", option("SECU", shares(":92D::NEWO//2,/1,", ACME)))).case_id)
    entry = inbox.add(mt564("SPLF", option("SECU", shares(":92D::NEWO//3,/1,", ACME)), function="REPL"))
    with pytest.raises(Conflict, match="you can restate or reverse or dismiss"):
        inbox.settle(entry, "update")
    assert inbox.settle(entry, "reverse").parent_id == 1


def test_a_restated_case_has_the_messages_terms_and_agrees_with_the_next_source(inbox):
    three = partial(mt564, "SPLF", option("SECU", shares(":92D::NEWO//3,/1,", ACME)))
    inbox.desk.carry_out(inbox.add(mt564("SPLF", option("SECU", shares(":92D::NEWO//2,/1,", ACME)))).case_id)
    restatement = inbox.settle(inbox.add(three(function="REPL")), "restate")
    assert restatement.terms["terms"]["events"] == [events.split("1", "3")]
    inbox.desk.carry_out(restatement.id)
    entry = inbox.add(three(**OTHER))
    assert (entry.outcome, entry.case_id) == ("agrees", 1)


def test_a_second_payment_after_the_first_is_booked_is_added_by_a_restatement(inbox):
    inbox.desk.carry_out(inbox.add(dividend("EUR0,45", general=":20C::COAF//DE1")).case_id)
    entry = inbox.add(dividend("EUR0,45", general=":20C::COAF//DE2", reference="EV2"))
    assert inbox.view(entry).proposals == ["restate", "dismiss"]
    inbox.desk.carry_out(inbox.settle(entry, "restate").id)
    assert inbox.desk.net()["M1"] == "900.00"  # 0.90 × 100 × 10


def test_a_second_source_joins_a_case_that_was_typed_in(inbox):
    inbox.desk.draft(events.split("10", "20"))
    entry = inbox.add(mt564("SPLF", option("SECU", shares(":92D::ADEX//1,/1,", ACME))))
    assert (entry.outcome, entry.case_id, inbox.cases) == ("agrees", 1, 1)


def test_a_second_source_fills_the_blanks_of_a_draft(inbox):
    inbox.add(mt564("DVCA"))
    assert (inbox.add(x_dividend()).outcome, inbox.amounts()) == ("updated", ["1.50"])


@pytest.mark.parametrize(
    ("second", "row"),
    [
        (dividend("EUR1,55", **OTHER), ("Amount per share", ["EUR 1.50", "EUR 1.50", "EUR 1.55"])),
        (x_dividend("EUR1.55", reference="EV1"), ("Amount per share", ["EUR 1.50", "EUR 1.50", "EUR 1.55"])),
        (
            dividend(details=":98A::XDTE//20240507", **OTHER),
            ("Effective date", ["2024-05-06", "2024-05-06", "2024-05-07"]),
        ),
        (dividend(details=SPECIAL, **OTHER), ("Event", ["Regular dividend"] * 2 + ["Special dividend"])),
    ],
    ids=["amount", "same reference", "day", "kind"],
)
def test_sources_that_disagree_are_shown_side_by_side(inbox, second, row):
    inbox.add(dividend())
    entry = inbox.add(second)
    assert [(each.term, each.values) for each in inbox.view(entry).comparison if each.differs] == [row]
    assert (entry.outcome, inbox.cases, inbox.amounts(), inbox.waiting) == ("disagrees", 1, ["1.50"], [2])


def test_an_update_that_leaves_another_source_behind_waits_until_that_follows(inbox):
    inbox.add(dividend())
    inbox.add(dividend(**OTHER))
    entry = inbox.add(replaced("EUR1,60"))
    assert (inbox.amounts(), inbox.waiting) == (["1.60"], [entry.id])
    inbox.add(replaced("EUR1,60", **OTHER))
    assert inbox.waiting == []


def test_the_next_quarters_dividend_is_another_event(inbox):
    inbox.add(dividend())
    later = {"details": ":98A::XDTE//20240806", "sent": "20240701"}
    assert [inbox.add(dividend(**later, **source)).case_id for source in (OTHER, {})] == [2, 2]


def test_the_official_reference_ties_sources_that_differ_widely(inbox):
    inbox.add(dividend(general=":20C::COAF//DE1"))
    entry = inbox.add(dividend(general=":20C::COAF//DE1", details=":98A::XDTE//20240806", **OTHER))
    assert (entry.outcome, entry.case_id) == ("disagrees", 1)


def test_a_regular_and_a_special_dividend_of_one_day_make_one_case(inbox):
    inbox.add(dividend("EUR2,"))
    inbox.add(dividend("EUR4,90", details=SPECIAL, reference="EV2"))
    assert str(inbox.desk.result(1).r_factors["future"]) == "0.95000000"  # (98 − 4.90) ÷ 98
    inbox.settle(inbox.add(withdrawn(reference="EV2")), "update")
    assert (inbox.cases, inbox.amounts()) == (1, ["2"])


def test_an_operator_can_say_that_a_message_is_a_further_payment(inbox):
    inbox.add(dividend())
    inbox.settle(inbox.add(dividend("EUR0,30", reference="EV2")), "separate")
    inbox.add(replaced("EUR0,35", reference="EV2"))
    assert (inbox.amounts(), inbox.waiting) == (["1.50", "0.35"], [])


def test_other_events_of_one_day_are_not_put_in_an_order_by_guess(inbox):
    inbox.add(dividend())
    entry = inbox.add(mt564("SPLF", option("SECU", shares(":92D::NEWO//2,/1,", ACME)), reference="EV2"))
    assert entry.case_id == 2
    assert "Case 1 is on this share and day too" in entry.remarks[0]


RHDI = mt564("RHDI", option("SECU", shares(":92D::ADEX//1,/1,", NEW)))
EXRI = mt564(
    "EXRI",
    option("EXER", shares(isin=NEW, side="DEBT"), shares(":92D::NEWO//2,/23, :90B::PRPP//ACTU/EUR81,", ACME)),
    isin=NEW,
    details="",
    reference="EV2",
)


@pytest.mark.parametrize("halves", [(RHDI, EXRI), (EXRI, RHDI)], ids=["in order", "exercise first"])
def test_the_two_halves_of_a_rights_issue_make_one_case(inbox, halves):
    assert [inbox.add(half).outcome for half in halves] == ["drafted", "updated"]
    expected = {"kind": "rights_issue", "shares_held": "23", "new_shares": "2", "subscription_price": "81"}
    assert (inbox.case().terms["events"], str(inbox.case().effective_date)) == ([expected], "2024-05-06")
    inbox.add(RHDI.replace(b"NEWM", b"REPL").replace(b"ADEX//1,", b"ADEX//2,"))
    assert (inbox.case().terms["events"][0]["new_shares"], inbox.waiting) == ("4", [])


def test_a_case_shows_what_each_source_last_said_beside_its_own_terms(inbox):
    inbox.add(dividend())
    inbox.add(replaced("EUR1,60", general=":25D::PROC//PREU").replace(b":25D::PROC//COMP\n", b""))
    inbox.add(dividend("EUR1,55", **OTHER))
    typed = inbox.desk.draft(events.split("1", "2"), on="2024-07-01")
    with inbox.store.reading() as session:
        first, second = sources_of_case(session, 1)
        assert sources_of_case(session, typed) == []
    assert (first.entry_id, first.sender, first.terms["events"][0]["amount"]) == (2, "AAAADEFF", "1.60")
    assert first.remarks == ["The sender has not confirmed these terms yet."]
    assert [row.values for row in second.rows if row.differs] == [["EUR 1.60", "EUR 1.55"]]
