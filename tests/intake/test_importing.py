"""Who may import, what is recorded, and the plain tables."""

import hashlib
from datetime import date
from decimal import Decimal

import pytest
from sqlmodel import select

from tests.desk import ADMIN, AUDITOR, BOARD_1, MEMBER_1, OPERATOR
from tests.intake.saving import faults, table_of
from tests.samples import SAMPLES, needs_samples
from workbench.errors import Conflict, NotPermitted
from workbench.intake.importing import import_table, preview_table, state_no_positions
from workbench.store import audit
from workbench.store.tables.daily import KeptRate

CLOSES = b"date,underlying,close\n2024-05-03,ACME,101.50\n2024-05-06,ACME,102\n"
WITH_INDEX = "date,underlying,close,distribution_index"


def last_entry(desk):
    with desk.store.reading() as session:
        return audit.head(session)


@pytest.mark.parametrize("actor", [BOARD_1, AUDITOR, ADMIN, MEMBER_1], ids=lambda actor: actor.name)
def test_only_an_operator_imports(store, actor):
    for use_case in (import_table, preview_table):
        with pytest.raises(NotPermitted):
            use_case(store, actor, "closes", CLOSES, "closes.csv")
    with pytest.raises(NotPermitted):
        state_no_positions(store, actor, date(2024, 5, 3), ["FUT"])


def test_the_audit_trail_has_the_file_and_the_values_it_replaced(acme):
    import_table(acme.store, OPERATOR, "closes", CLOSES, "C:\\desk\\closes.csv")
    entry = last_entry(acme)
    assert (entry.actor, entry.action, entry.subject) == ("operator", "table.import", "table:closes")
    assert entry.before == {"replaced": {"ACME 2024-05-03": {"close": "100.00"}}}
    assert entry.after == {
        "kind": "closes",
        "file": "closes.csv",
        "sha256": hashlib.sha256(CLOSES).hexdigest(),
        "rows": 2,
        "added": 1,
        "changed": 1,
        "unchanged": 0,
        "replaced": {"ACME 2024-05-03": {"close": "101.50"}},
        "shares": ["ACME"],
    }


def test_a_file_equal_to_what_is_stored_leaves_no_trace(acme):
    before = last_entry(acme).id
    acme.with_day("2024-05-03", close="100", price="99.87650")
    assert last_entry(acme).id == before


def test_one_bad_row_keeps_all_rows_out(acme):
    assert faults(acme.load, "closes", "2024-05-06,ACME,102\n2024-05-07,ACME,0") == [
        "row 3, column close: must be more than 0, found 0"
    ]
    assert len(acme.export("closes")) == 1


def test_a_preview_saves_nothing_and_needs_no_turn_to_write(acme):
    with acme.store.writing():
        report = preview_table(acme.store, OPERATOR, "closes", CLOSES, "closes.csv").report
    assert (report.added, report.changed) == (1, 1)
    assert report.replaced[0].shown == [("close", "100.00", "101.50")]
    assert [row["close"] for row in acme.export("closes")] == ["100.00"]


def test_an_import_bound_to_a_preview_does_only_what_was_shown(acme):
    seen = preview_table(acme.store, OPERATOR, "closes", CLOSES, "closes.csv").report.hash
    with pytest.raises(Conflict):
        import_table(acme.store, OPERATOR, "closes", CLOSES.replace(b"102", b"103"), "closes.csv", None, seen)
    acme.load("closes", "2024-05-03,ACME,99")
    with pytest.raises(Conflict):
        import_table(acme.store, OPERATOR, "closes", CLOSES, "closes.csv", None, seen)
    acme.load("closes", "2024-05-03,ACME,100.00")
    assert import_table(acme.store, OPERATOR, "closes", CLOSES, "closes.csv", None, seen).changes_store


def test_a_close_that_changes_a_method_sends_its_case_back_to_the_board(acme):
    rights = {"kind": "rights_issue", "shares_held": "2", "new_shares": "1", "subscription_price": "95"}
    case_id = acme.approve(acme.draft(rights))
    assert acme.load("closes", "2024-05-03,ACME,99").cases_sent_back == []
    assert acme.load("closes", "2024-05-03,ACME,94").cases_sent_back == [case_id]


def test_a_duplicate_key_with_different_values_is_a_fault_under_any_name(acme):
    assert faults(acme.load, "closes", "2024-05-06,ACME,102\n06.05.2024,DE000BAY0017,103") == [
        "row 3, column close: is a duplicate of row 2 with a different close"
    ]
    assert acme.load("closes", "2024-05-06,ACME,102\n06.05.2024,DE000BAY0017,102.0").added == 1


def test_a_former_isin_finds_its_share(acme):
    acme.run({"kind": "reference_change", "isin": "DE0007236101"})
    acme.load("closes", "2024-05-07,DE000BAY0017,102\n2024-05-08,DE0007236101,103")
    assert {row["underlying"] for row in acme.export("closes")} == {"ACME"}


def test_closes_of_a_share_with_no_product_are_kept_and_reported(acme):
    assert "No product is listed on BIDDER" in acme.load("closes", "2024-05-03,BIDDER,20").notes[0]
    assert "check digit" in faults(acme.load, "closes", "2024-05-03,DE000BAY0018,20")[0]


def test_an_index_that_comes_alone_does_not_wipe_the_close(acme):
    acme.load("closes", "2024-05-03,ACME,,1.20", WITH_INDEX)
    assert list(acme.export("closes")[0].values()) == ["2024-05-03", "ACME", "100.00", "1.20"]


def test_members_keep_what_a_file_does_not_mention(desk):
    desk.load("members", "M2,Second", "member,name")
    assert list(desk.export("members")[1].values()) == ["M2", "Second", "two@m2.example", "de"]


def test_a_member_needs_a_free_code_one_address_and_a_known_language(desk):
    found = faults(desk.load, "members", 'HOUSE,House,,\nM4,Four,"a@m4.example\nBcc: b@m4.example",fr')
    assert [fault.split(":")[0] for fault in found] == [
        "row 2, column member",
        "row 3, column email",
        "row 3, column language",
    ]


def test_only_an_etrf_has_accruals(acme):
    header = "date,product,accrued_distributions,accrued_funding"
    assert faults(acme.load, "accruals", "2024-05-03,FUT,1,1\n2024-05-04,TRF,1,1", header) == [
        "row 2, column product: FUT is no ETRF, so it has no accruals",
        "row 3, column date: 2024-05-04 is not an exchange day",
    ]


def test_funding_keeps_a_rate_that_is_amended_after_trading_began(desk):
    desk.load("rates", "2024-05-02,3.905", "date,rate")
    desk.load("rates", "2024-05-02,3.910", "date,rate")
    assert desk.export("rates")[0]["rate"] == "3.910"
    with desk.store.reading() as session:
        assert session.exec(select(KeptRate)).one().rate == Decimal("3.905")


def test_another_series_in_the_ecb_layout_is_not_taken_for_the_rate():
    text = "KEY,TIME_PERIOD,OBS_VALUE\nEST.B.EU000A2X2A25.R25,2024-05-02,3.89"
    assert "is not the €STR" in faults(table_of, "rates", text)[0]


@needs_samples
def test_the_three_downloads_of_the_rate_load_as_they_are_and_agree(desk):
    bank, portal, sdmx = (
        import_table(desk.store, OPERATOR, "rates", file.read_bytes(), file.name)
        for file in sorted((SAMPLES / "rates").glob("estr_*.csv"))
    )
    assert bank.added > portal.unchanged == portal.reading.rows > 1500
    assert (portal.changed, sdmx.changed, sdmx.added) == (0, 0, 10)
    rates = {row["date"]: row["rate"] for row in desk.export("rates")}
    assert (rates["2019-10-01"], rates["2026-01-28"], rates["2026-11-10"]) == ("-0.549", "1.933", "2.442")
