"""Imports, exports, the ledger, notices, the inbox and the calculators."""

import io
import json

import pytest

from tests.api.client import failure
from tests.desk import AUDITOR, MEMBER_1, OPERATOR, dividend, split
from tests.inbox import invented
from workbench.rules.calculators import CALCULATORS

pytestmark = [pytest.mark.usefixtures("acme"), pytest.mark.sqlite_only]

CLOSES = b"date,underlying,close\n2024-05-06,ACME,50.25\n"


def test_a_table_is_previewed_imported_and_exported(api):
    operator = api(OPERATOR)
    preview = operator.post("/imports/closes/preview", data=CLOSES).json["report"]
    assert "50.25" not in operator.get("/exports/closes").text
    done = operator.post(f"/imports/closes?previewed={preview['hash']}", data=CLOSES, key="k1")
    assert (done.status_code, done.json["added"]) == (201, 1)
    assert "2024-05-06,ACME,50.25" in operator.get("/exports/closes?date=2024-05-06").text
    again = operator.post("/imports/closes", data={"file": (io.BytesIO(CLOSES), "closes.csv")}).json
    assert (again["changes_store"], again["file_name"]) == (False, "closes.csv")


def test_every_bad_row_is_a_fault_of_its_own(api):
    answer = api(OPERATOR).post("/imports/closes", data=CLOSES + b"2024-05-07,ACME,x\n2024-05-32,ACME,1\n")
    assert (failure(answer), len(answer.json["error"]["faults"])) == ((422, "invalid_input"), 2)


def test_an_ambiguous_file_needs_a_choice(api):
    operator, data = api(OPERATOR), b"date;underlying;close\n03/04/2024;ACME;1,205\n"
    assert failure(operator.post("/imports/closes", data=data)) == (422, "ambiguous")
    operator.post("/imports/closes?choose=close=comma&choose=date=day-first", data=data)
    assert "2024-04-03,ACME,1.205" in operator.get("/exports/closes").text


def test_no_positions_can_be_stated(api):
    assert api(OPERATOR).post("/no-positions", {"date": "2024-05-03", "products": ["OPT"]}).json == {
        "products": ["OPT"]
    }


def test_the_ledger_is_that_of_the_command(api, acme, command):
    acme.run(dividend("1.20"))
    auditor = api(AUDITOR)
    [booking] = auditor.get("/ledger?case=1&member=M2").json["items"]
    assert (booking["case"], booking["amount"], booking["currency"]) == (1, "-840.00", "EUR")
    assert auditor.get("/ledger.csv?case=1").text == command("ledger", "--case", 1).stdout


def test_a_member_gets_its_own_bookings_and_statement_and_no_others(api, acme):
    acme.run(dividend("1.20"))
    member = api(MEMBER_1)
    assert [booking["member"] for booking in member.get("/ledger").json["items"]] == ["M1"]
    assert "M2" not in member.get("/ledger.csv").text
    assert "1200.00" in member.get("/cases/1/notice?member=M1&format=csv").text
    assert "Abrechnung" in member.get("/cases/1/notice?member=M1&lang=de").text
    for path in ("/ledger", "/ledger.csv", "/notices/2", "/cases/1/notice"):
        assert failure(member.get(f"{path}?member=M2")) == (403, "not_permitted")


def test_a_notice_is_listed_acknowledged_and_sent_again(api, acme):
    acme.run(split())
    notices = api(MEMBER_1).get("/notices?case=1").json["items"]
    assert [notice["kind"] for notice in notices] == ["result", "announcement"]
    assert api(MEMBER_1).post("/notices/2/acknowledge").json["member"] == "M1"
    states = api(OPERATOR).get("/outbox?notice=2").json["items"]
    assert [state["member"] for state in states if state["acknowledged_at"]] == ["M1"]
    assert api(OPERATOR).post("/notices/2/resend", {"member": "M2"}).json == {"members": ["M2"]}


def test_our_own_notice_comes_back_through_the_inbox_to_its_own_case(api, acme):
    acme.run(dividend("1.20"), split())
    operator = api(OPERATOR)
    message = operator.get("/notices/2?format=iso20022").data
    [entry] = operator.post("/inbox?name=own.xml", data=message).json["entries"]
    assert (entry["outcome"], entry["case"], entry["repeat"]) == ("agrees", 1, False)
    assert operator.get("/inbox/1/original").data == message


def test_an_inbox_entry_is_given_its_share_and_settled(api):
    operator = api(OPERATOR)
    operator.post("/inbox", data=invented.dividend(), key="k1")
    assert operator.post("/inbox/1/share", {"underlying": "ACME"}).json["case"] == 1
    operator.post("/inbox", data=invented.mt564("DVCA", function="WITH", sent="20260402"))
    assert [entry["id"] for entry in operator.get("/inbox?open=true").json["items"]] == [2]
    assert operator.get("/inbox/2").json["proposals"] == ["withdraw", "dismiss"]
    assert operator.post("/inbox/2/settle", {"decision": "withdraw"}).json["case"] == 1
    assert operator.get("/cases/1").json["status"] == "withdrawn"


REQUEST = {
    "effective_date": "2024-05-06",
    "currency": "EUR",
    "events": [split("1", "4")],
    "series": [{"product": "F", "family": "future", "expiry": "2024-12", "size": "100", "price": "80"}],
}


def test_a_calculator_answers_as_the_command_does(api, command):
    answer = api(AUDITOR).post("/calc/case", REQUEST).json
    assert (answer["series"][0]["size"], answer["series"][0]["price"]) == ("400.0000", "20.0000")
    assert answer == json.loads(command("calc", "case", "-", input=json.dumps(REQUEST)).stdout)
    good, bad = api(AUDITOR).post("/calc/case", [REQUEST, {}]).json
    assert (good, bad["error"]["code"]) == (answer, "invalid_input")


@pytest.mark.parametrize("name", CALCULATORS)
def test_every_calculator_is_served(api, command, name):
    refused = json.loads(command("calc", name, "-", input="{}").stdout)
    assert api(AUDITOR).post(f"/calc/{name}", {}).json["error"]["message"] == refused["error"]
