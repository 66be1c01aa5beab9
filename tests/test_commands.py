"""The command line, as scripts use it."""

import csv
import io
import json
import re
from pathlib import Path

import click
import pytest

from tests.desk import AUDITOR, BOARD_1, BOARD_2, MEMBER_1, OPERATOR, dividend, split
from workbench.cli import main
from workbench.store.schema import stored_version

DOCS = Path(__file__).parents[1] / "docs"
TERMS = {"underlying": "ACME", "effective_date": "2024-05-06", "events": [dividend("1.00"), split()]}
REQUEST = {
    **TERMS,
    "currency": "EUR",
    "series": [{"product": "F", "family": "future", "size": 100, "price": 0.1}],
}


def test_a_case_goes_through_its_life_by_command(acme, command):
    assert command("case", "create", "-", actor=OPERATOR, input=json.dumps(TERMS)).stdout.strip().isdigit()
    (listed,) = csv.DictReader(io.StringIO(command("case", "list").stdout))
    case_id = listed["case"]
    command("case", "submit", case_id, actor=OPERATOR)
    printed = command("case", "approve", case_id, actor=BOARD_1).stdout
    shown = json.loads(command("case", "show", case_id, "--json").stdout)
    assert all(text in printed for text in ("100 → 200.0000", "-700.00", shown["hash"], "1 of 2 approvals"))
    assert (shown["id"], shown["status"], len(shown["bookings"])) == (int(case_id), "submitted", 3)
    assert command("case", "approve", case_id, "--hash", "0" * 64, actor=BOARD_2).exit_code == 1
    assert command("case", "approve", case_id, "--hash", shown["hash"][:12], actor=BOARD_2).exit_code == 0
    assert command("case", "apply", case_id, actor=OPERATOR).exit_code == 0
    applied = json.loads(command("case", "show", case_id, "--json").stdout)
    assert (applied["series"], applied["bookings"]) == (shown["series"], shown["bookings"])
    assert command("ledger", "--case", case_id).stdout.splitlines()[:2] == [
        "case,booking_date,member,account,product,expiry,type,strike,version,reason,amount,currency",
        f"{case_id},2024-05-06,M1,A1,STF,2024-12-20,,,,dividend,1000.00,EUR",
    ]
    reversal = command(
        "case", "reverse", case_id, "--reason", "Wrong", "--effective", "2024-05-07", actor=OPERATOR
    )
    assert (
        json.loads(command("case", "show", reversal.stdout.strip(), "--json").stdout)["effective_date"]
        == "2024-05-07"
    )


def test_a_stored_case_gives_the_figures_that_calc_gives(acme, command):
    events = [dividend("3.00"), dividend("2.00", "special_dividend")]
    stored = json.loads(command("case", "show", acme.draft(*events), "--json").stdout)
    given = ("product", "size", "strike", "version", "price")
    series = [
        {name: value for name, value in each["before"].items() if name in given} | {"family": each["family"]}
        for each in stored["series"]
    ]
    request = {**TERMS, "events": events, "currency": "EUR", "close": "100.00", "series": series}
    calculated = json.loads(command("calc", "case", "-", input=json.dumps(request)).stdout)
    assert [[each.get(name) for name in given] for each in calculated["series"]] == [
        [each.get(name) for name in given] for each in stored["series"]
    ]


@pytest.mark.parametrize(
    ("arguments", "actor", "status", "message"),
    [
        (["case", "create", "-"], None, 1, "Set WORKBENCH_TOKEN"),
        (["case", "create", "-"], AUDITOR, 1, "need the role operator"),
        (["case", "create", "-"], OPERATOR, 1, "efective_date: unknown field; did you mean effective_date?"),
        (["case", "show", "99"], None, 1, "There is no case 99"),
        (["ledger", "--case", "99"], None, 1, "There is no case 99"),
        (["ledger", "--member", "M2"], MEMBER_1, 1, "only its own"),
        (["case", "reject", "1"], BOARD_1, 2, "--reason"),
        (["case", "reverse", "1", "--reason", "x", "--effective", "soon"], OPERATOR, 2, "expected a day"),
        (["user", "add", "x", "--role", "chief"], None, 2, "chief"),
        (["user", "token", "nobody"], None, 1, "no user nobody"),
    ],
)
def test_a_refusal_goes_to_standard_error_with_its_exit_status(
    desk, command, arguments, actor, status, message
):
    result = command(*arguments, actor=actor, input='{"efective_date": "2024-05-06"}')
    assert (result.exit_code, result.stdout, message in result.stderr) == (status, "", True)


def test_calc_answers_each_request_in_its_place_and_reads_numbers_exactly(command):
    result = command("calc", "case", "-", input=json.dumps([{"events": []}, REQUEST, 7]))
    first, second, third = json.loads(result.stdout)
    assert (result.exit_code, list(first), list(third)) == (1, ["error"], ["error"])
    assert (second["series"][0]["before"]["price"], second["series"][0]["price"]) == ("0.1", "0.0500")


def test_a_user_added_with_a_password_gets_a_token_and_nothing_else(store, command):
    assert (
        command(
            "user",
            "add",
            "new",
            "--role",
            "operator",
            "--role",
            "board",
            "--password-stdin",
            input="long enough\n",
        ).exit_code
        == 0
    )
    assert re.fullmatch(r"wb_\S{43}\n", command("user", "token", "new").stdout)
    assert "new,board operator,,no" in command("user", "list").stdout
    assert "at least 8" in command("user", "password", "new", "--password-stdin", input="short\n").stderr


def test_a_command_on_an_instance_that_does_not_exist_says_so_and_creates_nothing(tmp_path):
    result = click.testing.CliRunner().invoke(
        main, ["ledger"], env={"WORKBENCH_INSTANCE": str(tmp_path / "none"), "WORKBENCH_DATABASE_URL": None}
    )
    assert (result.exit_code, "workbench init" in result.stderr, list(tmp_path.iterdir())) == (1, True, [])


def test_the_version_comes_with_the_format_that_a_new_store_gets(store, command):
    release, store_format = command("--version").stdout.splitlines()
    assert re.fullmatch(r"\w+, version \d+\.\d+\.\d+", release)
    assert store_format == f"store format {stored_version(store)}"


def all_commands(group=main, path="workbench"):
    context = click.Context(group)
    for name in group.list_commands(context):
        found = group.get_command(context, name)
        yield f"{path} {name}", found
        if isinstance(found, click.Group):
            yield from all_commands(found, f"{path} {name}")


def test_every_command_has_help_with_an_example_of_itself():
    lacking = [
        name for name, found in all_commands() if name not in (found.help or "").partition("Example")[2]
    ]
    assert lacking == []


def test_every_command_is_in_the_manual():
    manual = (DOCS / "commands.md").read_text()
    assert [
        name
        for name, found in all_commands()
        if not isinstance(found, click.Group) and f"`{name}" not in manual
    ] == []
