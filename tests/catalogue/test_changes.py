"""Catalogue changes as cases: the board approves them, and open series are protected."""

from datetime import date
from decimal import Decimal

import pytest

from tests.desk import AUDITOR, OPERATOR, split
from workbench.cases.applying import apply_case
from workbench.cases.drafting import create_case
from workbench.cases.follow_ups import reverse_case
from workbench.catalogue.lookup import product_record
from workbench.catalogue.products import product_on
from workbench.errors import Conflict, InvalidInput, MissingData, NotPermitted
from workbench.intake.catalogue_batch import propose_batch
from workbench.intake.reader.table import Undecided
from workbench.notices.content.amendment import amendment
from workbench.notices.language import Language
from workbench.notices.render import render

EVE, DAY = date(2024, 5, 31), date(2024, 6, 3)
LISTING = {"action": "list", "product": "NEW", "family": "option", "underlying": "ACME", "name": "Acme AG"}
LISTING |= {"currency": "EUR", "size": "10"}


def propose(desk, *changes, on=DAY):
    return create_case(desk.store, OPERATOR, {"effective_date": on, "changes": list(changes)}, "catalogue").id


def change(product, **terms):
    return {"action": "change", "product": product, **terms}


def removal(product, **terms):
    return {"action": "remove", "product": product, **terms}


def terms(desk, product, day=DAY):
    with desk.store.reading() as session:
        return product_on(session, product, day)


def warnings(desk, case_id):
    return " ".join(map(str, desk.result(case_id).warnings))


def batch(desk, text, **options):
    return propose_batch(desk.store, OPERATOR, text.encode(), DAY, **options)


def test_nothing_changes_until_the_board_has_approved_and_then_only_from_the_day(acme):
    case_id = propose(acme, LISTING, change("FUT", group="DE02", block_size="25"))
    with pytest.raises(Conflict):
        apply_case(acme.store, OPERATOR, case_id)
    acme.approve(case_id)
    assert terms(acme, "NEW") is None
    acme.apply(case_id)
    assert (terms(acme, "NEW", EVE), terms(acme, "NEW").size) == (None, 10)
    assert (terms(acme, "FUT", EVE).group, terms(acme, "FUT").group) == (None, "DE02")
    record = product_record(acme.store, AUDITOR, "FUT", DAY)
    assert (record.history[-1].case_id, [case.id for case in record.cases]) == (case_id, [case_id])


def test_the_amendment_is_signed_by_the_approvers_and_shows_what_cases_changed(acme):
    acme.run({"kind": "reference_change", "name": "Acme SE"}, on="2024-06-03")
    text = render(amendment(acme.store, AUDITOR, EVE, DAY, Language.EN), "txt").decode()
    assert text.count("Acme [-AG-] [+SE+]") == 5
    assert text.endswith("Management Board of Example Exchange\nboard-1, board-2\n")
    assert "without a decision" not in text


def test_a_products_record_names_the_cases_that_adjusted_its_series(acme):
    case_id = acme.run(split())
    record = product_record(acme.store, AUDITOR, "FUT", DAY)
    assert [case.id for case in record.cases] == [case_id]
    assert [series.terms.size for series in record.series] == [200]


def test_a_new_size_leaves_open_series_as_they_are_and_the_notice_says_so(acme):
    case_id = acme.carry_out(propose(acme, change("FUT", size="10")))
    assert terms(acme, "FUT").size == 10
    assert [row["size"] for row in acme.export("series", DAY, "FUT")] == ["100"]
    assert "Open series keep theirs" in str(acme.result(case_id).summary[-1])


def test_a_product_is_removed_only_after_its_last_expiry(acme):
    with pytest.raises(InvalidInput, match="FUT has open series until 2024-12-20"):
        propose(acme, removal("FUT"), on="2024-12-20")
    acme.carry_out(propose(acme, removal("FUT"), on="2024-12-23"))
    assert terms(acme, "FUT", date(2024, 12, 20)) is not None
    assert terms(acme, "FUT", date(2024, 12, 23)) is None


def test_a_series_listed_after_the_approval_stops_the_removal(acme):
    case_id = acme.approve(propose(acme, removal("FUT"), on="2024-12-23"))
    acme.load("series", "FUT,2025-03,,,,100")
    with pytest.raises(MissingData, match="open series until 2025-03-21"):
        acme.apply(case_id)


def test_terms_that_changed_since_the_approval_need_a_release(acme):
    first = acme.approve(propose(acme, change("FUT", block_size="25")))
    acme.carry_out(propose(acme, change("FUT", group="DE02")))
    with pytest.raises(Conflict, match="must release"):
        acme.apply(first)
    acme.release(first)
    acme.apply(first)
    assert (terms(acme, "FUT").group, terms(acme, "FUT").block_size) == ("DE02", 25)


def test_a_reversal_restores_the_catalogue(acme):
    before = terms(acme, "OPT")
    case_id = acme.carry_out(propose(acme, LISTING, change("OPT", thresholds="0,5=0,05", clear=["isin"])))
    assert (terms(acme, "OPT").isin, terms(acme, "OPT").thresholds[0].tick) == (None, Decimal("0.05"))
    acme.carry_out(reverse_case(acme.store, OPERATOR, case_id, "Wrong", date(2024, 6, 4)).id)
    assert terms(acme, "OPT", date(2024, 6, 4)) == before
    assert terms(acme, "NEW", date(2024, 6, 4)) is None


def test_a_forgotten_draft_holds_up_no_corporate_action(acme):
    propose(acme, change("FUT", block_size="25"), on="2024-05-02")
    assert acme.state(acme.run(split())).case.status == "applied"


def test_the_same_changes_are_not_drafted_twice(acme):
    first = propose(acme, LISTING)
    with pytest.raises(Conflict, match=f"Case {first} "):
        propose(acme, LISTING | {"underlying": "DE000BAY0017"})


@pytest.mark.sqlite_only
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([LISTING | {"product": "fut"}], "product: FUT is already listed"),
        ([{"action": "list", "product": "NEW"}], "family: is required for a listing"),
        ([LISTING | {"underlying": "OTHER", "isin": "DE000BAY0017"}], "belongs to the share ACME"),
        ([change("FUTT", size="1")], "FUTT is not listed on 2024-06-03; did you mean FUT"),
        ([change("FUT", size="100.0")], "has these terms already"),
        ([change("FUT", size="1"), removal("FUT")], r"changes\[1\].product: FUT is named twice"),
        ([change("FUT", family="option")], "family: cannot change"),
        ([change("FUT", currency="USD")], "currency: FUT has open series"),
        ([change("FUT", underlying="OTHER", clear=["isin"])], "underlying: FUT has open series"),
        ([change("FUT", thresholds="1=0.1")], "applies only to options"),
        ([change("TRF", group="DE01")], "group gives its bucket"),
        ([change("OPT", thresholds="1=0.1 2=0.2 3=0.3")], "one or two thresholds"),
        ([change("OPT", thresholds="1=0.1 1.0=0.2")], "one premium twice"),
        ([change("OPT", thresholds="0.5")], "expected pairs"),
        ([change("OPT", clear=["size"])], "size is not a term that can be empty"),
        ([change("OPT", clear=["tick"], tick="1")], "given a value as well"),
        ([removal("FUT", name="Other AG")], "name: is not that of FUT"),
    ],
)
def test_an_impossible_change_is_refused_with_its_cause(acme, rows, message):
    with pytest.raises(InvalidInput, match=message):
        propose(acme, *rows)


def test_likely_slips_are_put_to_the_board(acme):
    assert "ACMEE is a new share code" in warnings(acme, propose(acme, LISTING | {"underlying": "ACMEE"}))
    assert "DIV, OPT, STF, TRF will keep" in warnings(acme, propose(acme, change("FUT", name="Acme SE")))
    assert "different ISINs" in warnings(acme, propose(acme, change("FUT", isin="DE0007236101")))
    assert "new style holds for them too" in warnings(acme, propose(acme, change("OPT", style="european")))
    assert warnings(acme, propose(acme, LISTING)) == ""


def test_a_later_change_and_a_reused_code_are_pointed_out(acme):
    acme.carry_out(propose(acme, removal("FUT"), on="2024-12-23"))
    assert "a change on 2024-12-23" in warnings(acme, propose(acme, change("FUT", size="1")))
    assert "last used for Acme AG" in warnings(
        acme, propose(acme, LISTING | {"product": "FUT"}, on="2025-01-02")
    )


def test_a_batch_saved_by_a_german_spreadsheet_becomes_one_case(acme):
    case, notes = batch(
        acme,
        "Aktion;Produkt;Familie;Basiswert;Bezeichnung;Währung;Kontraktgröße;tick;clear;Notiz\n"
        "neu;NEW;Aktienoption;DE000BAY0017;Acme AG;EUR;10;0,01;;x\n"
        "ändern;FUT;;;;;;0,0005;isin;\n",
    )
    assert case.title == "Catalogue: list NEW; change FUT"
    assert notes == ["Columns not read: Notiz."]
    acme.carry_out(case.id)
    assert (terms(acme, "NEW").underlying, terms(acme, "NEW").tick) == ("ACME", Decimal("0.01"))
    assert (terms(acme, "FUT").tick, terms(acme, "FUT").isin) == (Decimal("0.0005"), None)


def test_all_bad_rows_of_a_batch_are_named_at_once_and_nothing_is_saved(acme):
    with pytest.raises(InvalidInput) as refusal:
        batch(acme, "action,product,size\nchange,FUT,-1\nchange,DIV,10\nremove,OPT,\nchange,NONE,1\n")
    places = [fault.place for fault in refusal.value.faults]
    assert places == ["row 2, column size", "row 4, column product", "row 5, column product"]
    with pytest.raises(InvalidInput, match="row 2, column size"):
        batch(acme, "action,product,size\nchange,FUT,-1\nchange,DIV,10\n")
    assert batch(acme, "action,product,size\nchange,DIV,10\n")[0].title == "Catalogue: change DIV"


def test_a_batch_never_guesses_a_number_or_a_day(acme):
    ambiguous = "action;product;size\nchange;FUT;1.205\n"
    with pytest.raises(Undecided):
        batch(acme, ambiguous)
    assert batch(acme, ambiguous, choices={"size": "comma"})[0].terms["changes"][0]["size"] == "1205"
    with pytest.raises(InvalidInput, match="row 2, column valid_from"):
        batch(acme, "action,product,size,valid_from\nchange,FUT,10,2024-07-01\n")


def test_only_an_operator_proposes(acme):
    with pytest.raises(NotPermitted):
        propose_batch(acme.store, AUDITOR, b"action,product\nremove,FUT\n", DAY)
