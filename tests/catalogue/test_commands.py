"""`workbench catalogue`."""

import pytest

from tests.desk import OPERATOR

pytestmark = pytest.mark.sqlite_only


def test_the_shipped_catalogue_is_shown_as_of_a_day_with_its_history_and_amendment(command, tmp_path):
    assert command("init", "--catalogue").exit_code == 0
    assert command(
        "catalogue", "show", "--annex", "g", "--date", "2020-08-14", "metso"
    ).stdout.splitlines() == [
        "name,product,group,market,size,currency,block_size",
        "Metso Corp,TVLM,AA41,XHEL,100,EUR,10",
    ]
    assert (
        "2020-08-17,TVLM: name Metso Corp → Neles Corporation,"
        in command("catalogue", "history", "TVLM").stdout
    )
    days = ("catalogue", "amendment", "--from", "2020-08-14", "--to", "2020-08-17")
    assert "<del>Metso Corp</del> <ins>Neles Corporation</ins>" in command(*days).stdout
    command(*days, "--format", "pdf", "--lang", "de", "--output", tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_a_proposal_prints_its_case_and_members_get_its_notice_in_german_too(acme, command):
    arguments = ("catalogue", "propose", "-", "--effective", "2024-06-03", "--reason", "Lower price")
    drafted = command(*arguments, actor=OPERATOR, input="action,product,size\nchange,FUT,10\n")
    case_id = acme.carry_out(int(drafted.stdout))
    notice = " ".join(command("notice", case_id, "--lang", "de").stdout.split())
    assert "Der Produktkatalog ändert sich zum 03.06.2024" in notice
    assert "FUT Kontraktgröße 100 10" in notice


def test_refusals_exit_with_1(acme, command):
    closed_day = ("catalogue", "propose", "-", "--effective", "2024-06-01")
    refused = command(*closed_day, actor=OPERATOR, input="action,product\nremove,FUT\n")
    assert (refused.exit_code, "not an exchange day" in refused.stderr) == (1, True)
    assert command("catalogue", "history", "NONE").exit_code == 1
