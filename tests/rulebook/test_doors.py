"""The rules and their amendment through the command, the pages and the API."""

import io

import xlsxwriter

from tests.api.client import Client
from tests.desk import AUDITOR, BOARD_1, OPERATOR

ONE_DAY = "rule,value\netrf.settlement_days.EUR,1\n"
WHEN = {"effective_date": "2027-10-11", "reason": "One <b>day</b>"}


def test_what_the_command_shows_can_be_edited_and_proposed(desk, command):
    shown = command("rules", "show", "--date", "2027-10-11").stdout
    assert shown.splitlines()[0] == "rule,value,valid_from,source"
    assert "etrf.minimum_block,no,2026-02-23,Circular 004/26" in shown
    edited = shown.replace("etrf.settlement_days.EUR,2", "etrf.settlement_days.EUR,1")
    options = ("--effective", "2027-10-11", "--reason", "One day")
    run = command("rules", "propose", "-", *options, actor=OPERATOR, input=edited)
    assert "Rows left out, as their values hold already" in run.stderr
    case = desk.carry_out(int(run.stdout))
    assert desk.state(case).case.terms["changes"] == [{"rule": "etrf.settlement_days.EUR", "value": "1"}]
    assert "EUR,1,2027-10-11,Case 1: One day" in command("rules", "show", "--date", "2027-10-11").stdout


def test_a_workbooks_70_percent_is_never_read_as_less_than_one(desk, command):
    def propose(value, number_format):
        file = io.BytesIO()
        with xlsxwriter.Workbook(file) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["rule", "value"])
            sheet.write_row(
                1, 0, ["takeover.cash_percent", value], book.add_format({"num_format": number_format})
            )
        options = ("--effective", "2027-10-11", "--reason", "More cash")
        return command("rules", "propose", "-", *options, actor=OPERATOR, input=file.getvalue())

    assert "0.7 may be a cell formatted as a percentage" in propose(0.7, "0%").stderr
    assert desk.state(int(propose(70, "0").stdout)).case.terms["changes"][0]["value"] == "70"


def test_the_pages_take_rows_or_a_file_and_show_old_new_and_history(desk, visit):
    operator, row = visit(OPERATOR), {"changes.0.rule": "recovery.days", "changes.0.value": "many"}
    refused = operator.submit("/rules/propose", WHEN | row)
    assert (refused.status_code, "recovery.days: expected a number" in refused.text) == (422, True)
    typed = operator.submit("/rules/propose", WHEN | row | {"changes.0.value": "120"}).location
    upload = {"file": (io.BytesIO(ONE_DAY.encode()), "one-day.csv")}
    uploaded = operator.submit("/rules/propose", WHEN | upload).location
    board = visit(BOARD_1).get(f"{typed}/board").text
    assert "<del>100</del>" in board
    assert "<ins>120</ins>" in board
    desk.carry_out(int(uploaded.rpartition("/")[2]))
    page = visit(AUDITOR).get("/rules?date=2027-10-08").text
    assert "From 2027-10-11: 1" in page
    assert "One &lt;b&gt;day" in page


def test_the_api_drafts_shows_and_calculates_under_the_venues_rules(app, desk):
    api = Client(app, desk.store, OPERATOR)
    query = "effective_date=2024-05-06&reason=Fewer+places"
    desk.carry_out(api.post(f"/amendments?{query}", data="rule,value\nsize.decimals,2\n").json["id"])
    sizes = next(each for each in api.get("/rules").json["rules"] if each["rule"] == "size.decimals")
    assert (sizes["in_force"]["case"], [each["value"] for each in sizes["history"]]) == (1, ["4", "2"])
    request = {
        "currency": "EUR",
        "close": "30",
        "events": [{"kind": "special_dividend", "amount": "1"}],
        "series": [{"product": "F", "family": "future", "size": "100"}],
    }
    requests = [request | {"effective_date": day} for day in ("2024-05-03", "2024-05-06")]
    requests.append(requests[1] | {"rules": {"size.decimals": 0}})
    results = api.post("/calc/case", requests).json
    assert [each["series"][0]["size"] for each in results] == ["103.4483", "103.45", "103"]
