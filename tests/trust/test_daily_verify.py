"""`verify` on users and the catalogue, on only what is new, and every day by itself."""

import re
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from sqlalchemy import event
from sqlmodel import col, delete, select, update

from tests.browsing import configure, later
from tests.desk import ADMIN, MEMBER_2, OPERATOR, dividend, split
from tests.trust.books import with_history
from tests.trust.stores import query
from tests.trust.test_verify import copy_of
from workbench import clock
from workbench.access.tokens import Scope, issue_token
from workbench.access.users import set_roles
from workbench.cases.follow_ups import restate_case, reverse_case
from workbench.notices.members.portal import acknowledge
from workbench.store import audit
from workbench.store.tables.catalogue import ProductVersion, SeriesVersion
from workbench.upkeep.backup import back_up
from workbench.upkeep.daily import HEADS_FILE, Schedule, verify_daily
from workbench.upkeep.findings import Finding
from workbench.upkeep.restore import restore
from workbench.upkeep.verify import verify

sqlite_only = pytest.mark.sqlite_only
AUDITORS = '[verify]\nauditors = ["audit@x.example"]\nat = "05:00"'

FAULTS = {
    """UPDATE user_account SET roles = '["board"]' WHERE name = 'checker'""": "User checker .* its roles is",
    "UPDATE user_account SET member = 'M2' WHERE name = 'member-1'": "User member-1 .* its member is 'M2'",
    "UPDATE user_account SET password_hash = 'x' WHERE name = 'board-1'": "User board-1 .* its password",
    "INSERT INTO user_identity VALUES ('i', 's', 'board-1', NULL, NULL)": "User board-1 .* its identity",
    "INSERT INTO second_factor VALUES ('board-1', 'A', 0, '[]')": "User board-1 .* its factor",
    copy_of("user_account", "name = 'board-1'", name="'extra'"): "User extra is not in the audit trail",
    "DELETE FROM user_account WHERE name = 'auditor'": "User auditor was removed",
    "UPDATE token SET scope = 'all'": "Token 1 was changed: its scope is 'all', but 'read'",
    "UPDATE token SET expires_at = NULL": "Token 1 was changed: its expires",
    "UPDATE token SET token_hash = 'x'": "Token 1 was changed: its fingerprint",
    "UPDATE product_version SET size = '101' WHERE product = 'FUT'": r"table product_version \(FUT\) was",
    "DELETE FROM product_version WHERE product = 'FUT'": "table product_version was changed, removed",
    copy_of("product_version", "product = 'FUT'", id=9000): "row 9000 of the table product_version",
    "UPDATE series_version SET strike = '9.99' WHERE id = 1": r"0 to 255 of the table series_version \(DIV",
    "UPDATE series SET expiry = '2024-12-19' WHERE id = 1": "table series was changed",
    "UPDATE share SET currency = 'USD'": "a row for ACME in the table share was",
    "DELETE FROM share_reference WHERE kind = 'isin'": "a row for ACME in the table share_reference",
}


def finding(store, since=None):
    try:
        verify(store, since, only_new=since is not None)
    except Finding as found:
        return str(found)
    return "no fault"


def unnamed(faults, store, saved, tamper, since=None):
    wrong = {}
    for statement, expected in faults.items():
        saved.rewind()
        tamper(statement)
        if not re.search(expected, found := finding(store, since)):
            wrong[statement] = found
    return wrong


def run_sql(store, statement):
    """On a table that has no triggers."""
    with store.writing() as session:
        session.connection().exec_driver_sql(statement)


def test_a_changed_user_token_or_catalogue_is_named(acme, savepoint, tamper):
    issue_token(acme.store, ADMIN, "operator", Scope.READ, 30)
    assert finding(acme.store) == "no fault"
    assert unnamed(FAULTS, acme.store, savepoint(), tamper) == {}


@sqlite_only
def test_a_proper_change_does_not_cover_up_an_earlier_one_until_that_is_accepted(acme, command):
    configure(acme.store, AUDITORS)
    assert "no fault to accept" in command("verify", "--accept", "Nothing").stderr
    run_sql(acme.store, """UPDATE user_account SET roles = '["board"]' WHERE name = 'checker'""")
    set_roles(acme.store, ADMIN, "checker", ["operator"])
    assert re.match(r"User checker was changed before audit entry \d+: its roles was", finding(acme.store))
    assert command("verify", "--accept", "Looked into").exit_code == 0
    run_sql(acme.store, "UPDATE series_version SET size = '99' WHERE id = 1")
    acme.load("series", "OPT,2025-03,call,90.00,0,100")
    assert finding(acme.store).startswith("The catalogue was changed before audit entry")
    assert command("verify", "--accept", "Mended by hand").exit_code == 0
    subject, text = mails(acme.store)[-1]
    assert ("ACCEPTED" in subject, "series_version" in text, "Mended by hand" in text) == (True, True, True)


def test_any_way_of_writing_the_catalogue_is_sealed(acme):
    acme.load("series", "\n".join(f"OPT,2025-03,call,{strike}.00,0,100" for strike in range(1, 600)))
    with acme.store.writing() as session:
        session.exec(update(SeriesVersion), params=[{"id": key, "size": Decimal(7)} for key in (3, 300)])
        session.exec(delete(SeriesVersion).where(col(SeriesVersion.id) > 200))
        session.add(SeriesVersion(series_id=1, product="OPT", size=Decimal(1)))
        session.exec(select(ProductVersion)).first().market = "XETR"
        with session.begin_nested() as savepoint:
            audit.record(session, "operator", "trial", "catalogue")
            savepoint.rollback()
    assert finding(acme.store) == "no fault"


def test_only_what_is_new_since_a_head_is_checked(acme, savepoint, tamper, command):
    head = verify(with_history(acme).store).head
    assert " 0 audit entries\n" in command("verify", "--since", head).stdout
    acknowledge(acme.store, MEMBER_2, 1)
    acme.with_day("2024-05-10").run(dividend("1.00"), on="2024-05-13")
    acme.load("series", "OPT,2025-03,call,90.00,0,100")
    new = verify(acme.store, head, only_new=True)
    assert (new.cases, new.applied, new.bookings, new.approvals, new.notices, new.positions) == (
        1,
        1,
        3,
        2,
        2,
        12,
    )
    assert new.head == verify(acme.store).head
    faults = {
        "UPDATE booking SET amount = '1.00' WHERE id = 4": "Booking 4 of case 5 was changed",
        copy_of("booking", "id = 1", id=90, case_id=4): "Booking 90 was inserted",
        copy_of("booking", "id = 1", id=90): "Booking 90 was inserted",
        copy_of("approval", "id = 1", id=90, case_id=4): "Approval 90 is not in the audit trail",
        "DELETE FROM acknowledgement WHERE member = 'M2'": "notice 1 by M2 was removed",
        "DELETE FROM notice_text WHERE notice_id = 8": "or its text was changed",
        "UPDATE position SET long = 11 WHERE long = 10": "position in .* on 2024-05-10",
        "UPDATE series_version SET size = '1' WHERE id = 1": "table series_version",
        "UPDATE user_account SET disabled = true WHERE name = 'both'": "User both was changed",
        f"UPDATE audit_entry SET actor = 'x' WHERE hash = '{head}'": "does not match its hash",
        f"DELETE FROM audit_entry WHERE hash = '{head}'": "cut off or rewritten",
        "UPDATE booking SET amount = '1.00' WHERE id = 1": "A trigger",  # the row itself is old
    }
    assert unnamed(faults, acme.store, savepoint(), tamper, head) == {}


@sqlite_only
def test_the_look_at_what_is_new_does_not_grow_with_the_store(acme):
    def statements(day, ex_date):
        head, seen = verify(acme.store).head, []
        acme.with_day(day).run(dividend("1.00"), on=ex_date)
        event.listen(acme.store.engine, "before_cursor_execute", count := lambda *_: seen.append(1))
        verify(acme.store, head, only_new=True)
        event.remove(acme.store.engine, "before_cursor_execute", count)
        return len(seen)

    acme.run(dividend("1.20"))
    first = statements("2024-05-10", "2024-05-13")
    statements("2024-05-17", "2024-05-20")
    assert statements("2024-05-24", "2024-05-27") == first


@sqlite_only
def test_new_cases_that_build_on_old_ones_pass_from_any_head(acme):
    acme.run(dividend("1.20"))
    acme.load("positions", "2024-05-03,M1,A1,STF,2024-12,,,,1,0\n2024-05-03,M2,A1,STF,2024-12,,,,0,1")
    acme.carry_out(restate_case(acme.store, OPERATOR, 1, "Corrected positions", None, date(2024, 5, 8)).id)
    acme.with_day("2024-05-10").run(split(), on="2024-05-13")
    acme.carry_out(reverse_case(acme.store, OPERATOR, 3, "Recorded in error", date(2024, 5, 14)).id)
    heads = query(acme.store, "SELECT hash FROM audit_entry WHERE id > 9 ORDER BY id")
    assert {finding(acme.store, head) for (head,) in heads} == {"no fault"}


def mails(store):
    return query(store, "SELECT subject, text FROM letter WHERE address = 'audit@x.example' ORDER BY id")


def test_the_head_goes_to_the_auditors_once_a_day_and_yesterdays_is_checked(acme, monkeypatch):
    configure(acme.store, AUDITORS)
    monkeypatch.setattr(clock, "now", lambda: datetime(2031, 1, 6, 3, 59, tzinfo=UTC))  # 04:59 in Frankfurt
    servers, heads = [Schedule(acme.store), Schedule(acme.store)], []
    servers[0]()
    assert mails(acme.store) == []
    later(monkeypatch, minutes=1)
    for day, days_on in enumerate((1, 6, 0), 1):
        acme.load("closes", f"2024-04-0{day + 1},ACME,100.00")
        heads.append(verify(acme.store).head)
        for server in servers * 2:
            server()
        later(monkeypatch, days=days_on)
    first, second, third = (text for _, text in mails(acme.store))
    assert f"Earlier head: {heads[0]}\nHead: {heads[1]}\n" in second
    assert ["what is new" in text for text in (first, second, third)] == [False, True, False]
    assert re.findall(r" (\w{64})", (acme.store.folder / HEADS_FILE).read_text()) == heads


@sqlite_only
def test_a_fault_is_mailed_every_day_though_it_is_no_longer_new(acme, monkeypatch):
    configure(acme.store, AUDITORS + "\nwhole_every_days = 2")
    faults = []
    for day in range(4):
        faults.append(verify_daily(acme.store).fault is not None)
        if day == 0:
            run_sql(acme.store, "UPDATE product_version SET size = '1'")
        later(monkeypatch, days=1)
    assert faults == [False, False, True, True]
    assert [subject.endswith("FAULT") for subject, _ in mails(acme.store)] == faults


@sqlite_only
def test_a_store_that_was_set_back_is_a_fault_until_that_is_accepted(acme, command, tmp_path):
    assert "verify.auditors" in command("verify", "--daily").stderr
    configure(acme.store, AUDITORS)
    assert command("verify", "--daily").exit_code == 0
    back_up(acme.store, tmp_path / "earlier.zip")
    acme.draft(split())
    assert command("verify", "--daily").exit_code == 0
    restore(acme.store, tmp_path / "earlier.zip", overwrite=True)
    result = command("verify", "--daily")
    assert (result.exit_code, "cut off or rewritten" in mails(acme.store)[-1][1]) == (1, True)
    assert "Accepted: No audit entry" in command("verify", "--accept", "Restored after a disk failed").stdout
    issue_token(acme.store, OPERATOR, "operator")
    assert command("verify", "--daily").exit_code == 0
