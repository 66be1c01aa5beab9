"""`workbench notice` and `workbench outbox`."""

import csv
import io

import pytest

from tests.desk import MEMBER_1, OPERATOR, dividend, split
from tests.notices.reading import issued

pytestmark = pytest.mark.sqlite_only


def test_notice_prints_the_latest_notice_an_earlier_one_or_a_statement(acme, command):
    case = acme.run(dividend("1.20"))
    assert "Result" in command("notice", case).stdout
    assert "Announcement" in command("notice", case, "--number", issued(acme, case)[0].number).stdout
    assert "-840.00" in command("notice", case, "--member", "M2").stdout
    assert "-840,00" in command("notice", case, "--member", "M2", "--lang", "de").stdout


@pytest.mark.parametrize(
    ("form", "start"),
    [("html", b"<!doctype"), ("pdf", b"%PDF"), ("csv", b"Record,"), ("xlsx", b"PK"), ("iso20022", b"<?xml")],
)
def test_a_file_equals_what_is_printed(acme, command, tmp_path, form, start):
    case = acme.run(split())
    assert command("notice", case, "--format", form, "--output", tmp_path / "out").stdout == ""
    assert (tmp_path / "out").read_bytes() == command("notice", case, "--format", form).stdout_bytes
    assert (tmp_path / "out").read_bytes().startswith(start)


def test_a_refusal_names_its_cause_and_prints_nothing(acme, command, tmp_path):
    case, draft = acme.run(split()), acme.draft(split(), on="2024-06-03")
    for arguments, actor, cause in [
        ([99], None, "There is no case 99."),
        ([draft], None, "has no notice"),
        ([case, "--number", "CA-1"], None, "has no notice CA-1. It has CA-"),
        ([case, "--member", "M9"], None, "There is no member M9."),
        ([case, "--member", "M1", "--format", "iso20022"], None, "name no member"),
        ([case, "--output", tmp_path / "none" / "out"], None, "No such file"),
        ([case, "--member", "M2"], MEMBER_1, "its own statements only"),
        ([draft, "--draft"], MEMBER_1, "need the role"),
        ([draft, "--board-paper"], MEMBER_1, "need the role"),
    ]:
        run = command("notice", *arguments, actor=actor)
        assert (run.exit_code, run.stdout) == (1, "")
        assert cause in run.stderr


def test_a_draft_and_the_board_paper_are_printed_before_any_approval(acme, command):
    case = acme.draft(split())
    assert command("notice", case, "--draft").stdout.startswith("DRAFT")
    assert "Board paper" in command("notice", case, "--board-paper").stdout
    assert command("notice", case, "--draft", "--member", "M1").exit_code == 2


def test_outbox_sends_lists_and_resends(acme, command):
    def states(*arguments):
        rows = csv.DictReader(io.StringIO(command("outbox", "list", *arguments).stdout))
        return {row["member"]: row["state"] for row in rows}

    case = acme.approve(acme.draft(split()))
    assert states() == {"M1": "waiting", "M2": "waiting", "M3": "no_address"}
    assert "2 written as files" in command("outbox", "send").stdout
    assert states() == {"M3": "no_address"}
    assert "queued for M2" in command("outbox", "resend", case, "--member", "M2", actor=OPERATOR).stdout
    assert states(case) == {"M1": "written", "M2": "waiting", "M3": "no_address"}
    for refused in (command("outbox", action, actor=MEMBER_1) for action in ("list", "send")):
        assert (refused.exit_code, refused.stdout) == (1, "")


def test_outbox_send_fails_if_a_message_did_not_go(acme, command):
    acme.approve(acme.draft(split()))
    (acme.store.folder / "outbox").touch()
    run = command("outbox", "send")
    assert (run.exit_code, "2 to be retried" in run.stdout) == (1, True)
