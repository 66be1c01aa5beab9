"""What `workbench verify` finds, after the triggers were dropped and rows were changed with plain SQL."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from sqlmodel import SQLModel, select

from tests.desk import dividend, split
from tests.trust.books import with_history
from tests.trust.stores import query
from workbench.cases import applying
from workbench.ledger import account
from workbench.rules.cash import bookings
from workbench.store.audit import entry_hash
from workbench.store.tables.access import AuditEntry
from workbench.upkeep.findings import Finding
from workbench.upkeep.verify import verify

LAST = "(SELECT max(id) FROM audit_entry)"


def copy_of(table, where, **changes):
    names = SQLModel.metadata.tables[table].c.keys()
    values = ", ".join(str(changes.get(name, f'"{name}"')) for name in names)
    return f'INSERT INTO "{table}" SELECT {values} FROM "{table}" WHERE {where}'


# What is done to the store of `with_history`, and what must be said. Case 1 made the bookings 1 to 3.
FAULTS = {
    "UPDATE booking SET amount = '1200.01' WHERE id = 1": "Booking 1 .* amount is '1200.01', but '1200.00'",
    "UPDATE booking SET member = CASE id WHEN 1 THEN 'M2' ELSE 'M1' END WHERE id < 3": "Booking 1 .* member",
    "UPDATE booking SET case_id = 4 WHERE id = 2": "Booking 2 of case 1 was changed: its case_id is 4",
    "DELETE FROM booking WHERE id = 1": "Booking 1 of case 1 was removed: EUR 1200.00 to M1, account A1",
    "DELETE FROM booking WHERE id = 3": "Booking 3 of case 1 was removed",
    "DELETE FROM booking": "Booking 1 of case 1 was removed",
    copy_of("booking", "id = 1", id=90, amount="'0.00'"): "Booking 90 was inserted: case 1 did not book it",
    copy_of("booking", "id = 1", id=0): "Booking 0 was inserted",
    copy_of("booking", "id < 4", id="id + 90", case_id=2): "Booking 91 was inserted: case 2",
    copy_of("booking", "id < 4", id="id + 90", case_id=4): "Booking 9. was inserted: case 4 is not applied",
    copy_of("booking", "id = 1", id=90, case_id=77): "Booking 90 was inserted: case 77 is not applied",
    "UPDATE approval SET user_name = 'both' WHERE id = 2": "Approval 2 was changed: its user_name is 'both'",
    "DELETE FROM approval WHERE id = 2": "Approval 2 was removed",
    copy_of("approval", "id = 1", id=90, case_id=4): "Approval 90 is not in the audit trail",
    "UPDATE audit_entry SET actor = 'checker' WHERE id = 5": "Audit entry 5 was changed",
    "DELETE FROM audit_entry WHERE id = 1": "Audit entry 1 was removed",
    "DELETE FROM audit_entry WHERE id = 9": "Audit entry 9 was removed",
    copy_of("audit_entry", "id = 1", id=0): "Audit entry 0 was inserted",
    copy_of("audit_entry", f"id = {LAST}", id="id + 1"): r"Audit entry \d+ was changed or inserted",
    f"DELETE FROM audit_entry WHERE id = {LAST}": "Case 4 is not in the audit trail.* end was cut off",
    "DELETE FROM audit_entry": "Case 1 is not in the audit trail",
    "DELETE FROM application WHERE case_id = 2": "The application of case 2 was removed",
    copy_of("application", "id = 1", id=90, case_id=4): "The application of case 4 is not in the audit trail",
    "UPDATE application SET inputs = '{}' WHERE case_id = 1": "The application of case 1 was changed",
    "DELETE FROM case_series WHERE case_id = 2": "series that case 2 touched",
    "INSERT INTO case_series VALUES (1, 4)": "Series were inserted for case 4",
    "UPDATE case_file SET status = 'approved' WHERE id = 4": "Case 4 .* status is 'approved', but 'draft'",
    "UPDATE case_file SET status = 'applied' WHERE id = 2": "Case 2 .* status is 'applied', but 'reversed'",
    "UPDATE case_file SET terms = '{}' WHERE id = 4": "Case 4 was changed: its terms",
    "UPDATE case_file SET authors = '[]' WHERE id = 4": "Case 4 was changed: its authors",
    "UPDATE case_file SET round = 2 WHERE id = 1": "Case 1 was changed: its round",
    "UPDATE case_file SET effective_date = '2024-05-07' WHERE id = 1": "Case 1 .* effective_date",
    "DELETE FROM case_file WHERE id = 4": "Case 4 was removed",
    "DELETE FROM notice WHERE id = 2": r"Notice CA-\d+-0002 was removed",
    copy_of("notice", "id = 1", id=90, number="'CA-X'"): "Notice CA-X is not in the audit trail",
    "UPDATE notice_text SET content = '{}' WHERE id = 3": r"Notice CA-\d+-0002 or its text was changed",
    "DELETE FROM notice_text WHERE id = 1": r"Notice CA-\d+-0001 or its text was changed",
    copy_of("notice_text", "id = 1", id=90, notice_id=90): "Notice text 90 is not in the audit trail",
    "DELETE FROM acknowledgement": "The acknowledgement of notice 1 by M1 was removed",
    "UPDATE acknowledgement SET user_name = 'admin'": "The acknowledgement of notice 1 by M1 was changed",
    "UPDATE token SET user_name = 'board-1'": "Token 1 was changed: its user is 'board-1'",
    copy_of("token", "id = 1", id=90, token_hash="'x'"): "Token 90 is not in the audit trail",
    "INSERT INTO inbox_file VALUES ('abc', 'abd')": "Inbox file abc was changed",
    "UPDATE position SET long = 11 WHERE snapshot_id = 2 AND long = 10": "position in FUT on 2024-05-03",
    "DELETE FROM position WHERE snapshot_id = 2": "position in FUT .* removed",
    copy_of("position", "snapshot_id = 2", series_id=1): "position in FUT .* inserted",
    copy_of("position", "snapshot_id = 2", snapshot_id=90): "Positions were inserted for a snapshot 90",
    "DELETE FROM snapshot WHERE id = 2": "Snapshot 2 was removed",
    copy_of("snapshot", "id = 2", id=90): "Snapshot 90 is not in the audit trail",
    "SELECT 1": "A trigger that keeps the table acknowledgement append-only is missing",
}
GUARDED = (
    "booking",
    "approval",
    "audit_entry",
    "application",
    "notice",
    "notice_text",
    "snapshot",
    "position",
)


@pytest.fixture
def lived(acme):
    return with_history(acme)


def finding(store):
    try:
        verify(store)
    except Finding as found:
        return str(found)
    return "no fault"


def test_a_sound_store_passes_and_prints_its_head(lived, command):
    result = command("verify")
    ((head,),) = query(lived.store, f"SELECT hash FROM audit_entry WHERE id = {LAST}")
    assert result.exit_code == 0
    assert result.stdout.endswith(f"Head: {head}\n")
    assert re.search(
        r" 4 cases\n +3 applied.*\n +3 bookings.*\n +6 approvals.*\n +6 notices\n +12 pos", result.stdout
    )


def test_an_empty_store_passes(command):
    assert command("verify").stdout.endswith("Head: none, as the audit trail is empty\n")


def test_a_fault_is_named_with_exit_status_1(lived, tamper, command):
    tamper("DELETE FROM approval WHERE id = 1")
    result = command("verify")
    assert (result.exit_code, result.stdout) == (1, "")
    assert result.stderr == "Fault: Approval 1 was removed: the audit trail records it.\n"


def test_the_real_command_prints_the_fault_and_nothing_else(acme, tamper):
    acme.run(dividend("1.20"))
    tamper("UPDATE booking SET amount = '1.00' WHERE id = 1")
    store = acme.store
    url = "" if store.file else store.engine.url.render_as_string()
    environment = os.environ | {"WORKBENCH_INSTANCE": str(store.folder), "WORKBENCH_DATABASE_URL": url}
    command = [Path(sys.executable).with_name("workbench"), "verify"]
    ended = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert ended.returncode == 1
    assert re.fullmatch("Fault: Booking 1 of case 1 was changed.*\n", ended.stderr)


def test_a_changed_removed_or_inserted_row_is_named(lived, savepoint, tamper):
    saved, wrong = savepoint(), {}
    for statement, expected in FAULTS.items():
        saved.rewind()
        tamper(statement)
        if not re.search(expected, found := finding(lived.store)):
            wrong[statement] = found
    assert wrong == {}


def another_value(column):
    kind = column.type.compile().upper()
    known = {"DATE": "'2031-01-02'", "DATETIME": "'2031-01-02 03:04:05.000000'", "JSON": "'[7]'"}
    return known.get(kind, "true" if kind == "BOOLEAN" else "'77'")


def unnoticed_changes(store, saved, tamper, value_for):
    """The columns whose change is not blamed on their own table."""
    missed = {}
    for name in GUARDED:
        row = "snapshot_id = 3 AND long = 10" if name == "position" else "id = 2"
        for column in SQLModel.metadata.tables[name].columns:
            if (name, column.name) == ("notice_text", "id"):
                continue  # nothing shows it or refers to it
            saved.rewind()
            tamper(f'UPDATE "{name}" SET "{column.name}" = {value_for(column)} WHERE {row}')
            if name.split("_")[0] not in (found := finding(store)).lower() or "trigger" in found:
                missed[name, column.name] = found
    return missed


def test_a_change_to_any_column_of_a_record_is_found(lived, savepoint, tamper):
    assert unnoticed_changes(lived.store, savepoint(), tamper, another_value) == {}


@pytest.mark.sqlite_only  # PostgreSQL's columns take nothing of the wrong type
@pytest.mark.parametrize("garbage", ["x'00ff'", "'{no'"])
def test_garbage_in_any_column_is_a_named_fault(lived, savepoint, tamper, garbage):
    def value_for(column):
        return "-77" if column.name == "id" else garbage

    assert unnoticed_changes(lived.store, savepoint(), tamper, value_for) == {}


@pytest.mark.sqlite_only
def test_text_that_is_no_utf_8_is_a_named_fault(acme, tamper):
    acme.run(dividend("1.20"))
    tamper("UPDATE booking SET member = CAST(x'4dff' AS text) WHERE id = 1")
    assert re.match("A row was changed.* column 'member'", finding(acme.store))


def test_a_removed_table_or_column_is_named(store, tamper):
    tamper("ALTER TABLE booking DROP COLUMN amount")
    assert finding(store) == "The column amount was removed from the table booking."
    tamper("ALTER TABLE approval RENAME TO gone", "ALTER TABLE booking ADD COLUMN amount text")
    store.close()
    assert finding(store) == "The table approval was removed."


def test_a_trigger_that_no_longer_refuses_is_found(store):
    with store.writing() as session:
        run = session.connection().exec_driver_sql
        if store.file:
            run("DROP TRIGGER booking_no_update")
            run("CREATE TRIGGER booking_no_update BEFORE UPDATE ON booking BEGIN SELECT 1; END")
        else:
            run("ALTER TABLE booking DISABLE TRIGGER booking_append_only")
    assert "keeps the table booking append-only is missing or was changed" in finding(store)


def test_a_head_kept_elsewhere_still_holds_when_the_chain_has_grown(acme, command):
    head = verify(acme.store).head
    acme.run(split())
    result = command("verify", "--head", head.upper())
    assert result.exit_code == 0
    assert "holds the head" in result.stdout
    assert head not in result.stdout
    assert command("verify", "--head", head[:12]).exit_code == 2


def test_only_a_kept_head_shows_a_rewritten_or_cut_off_chain(acme, tamper, command):
    acme.load("closes", "2024-05-06,ACME,50.00")
    head = verify(acme.store).head
    tamper()
    with acme.store.writing() as session:
        previous = ""
        for entry in session.exec(select(AuditEntry).order_by(AuditEntry.id)).all():
            entry.actor = "checker"
            entry.hash = previous = entry_hash(entry, previous)
    assert "trigger" in finding(acme.store)
    assert "cut off or rewritten" in command("verify", "--head", head).stderr
    tamper(f"DELETE FROM audit_entry WHERE id = {LAST}")
    assert "cut off or rewritten" in command("verify", "--head", previous).stderr


def test_a_case_that_no_longer_recalculates_is_found(acme, monkeypatch):
    acme.run(dividend("1.20"))
    monkeypatch.setattr(account, "book", lambda due, *rest: bookings.book(due * 2, *rest))
    assert finding(acme.store) == "Case 1 does not recalculate to the figures that it was applied with."
    monkeypatch.setattr(account, "book", lambda *_: 1 / 0)
    assert finding(acme.store) == "Case 1 cannot be recalculated from its inputs: division by zero"


def test_bookings_that_do_not_sum_to_zero_are_found(acme, monkeypatch):
    monkeypatch.setattr(bookings, "balanced", lambda lines: [line for line in lines if line[2] > 0])
    monkeypatch.setattr(applying, "_refuse_unbalanced", lambda *_: None)
    acme.run(dividend("1.20"))
    assert finding(acme.store) == "The bookings of case 1 come to EUR 1200.00, not to zero."


def test_figures_that_were_applied_unseen_are_found(acme, monkeypatch):
    case_id = acme.approve(acme.draft(dividend("1.20")))
    acme.load("positions", "2024-05-03,M1,A1,STF,2024-12,,,,1,0\n2024-05-03,M2,A1,STF,2024-12,,,,0,1")
    monkeypatch.setattr(applying.CaseState, "needs_release", False)
    acme.apply(case_id)
    assert finding(acme.store) == "Case 1 was applied with figures that were neither approved nor released."
