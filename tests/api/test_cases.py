import json

import pytest

from tests.api.client import failure
from tests.desk import AUDITOR, BOARD_1, BOARD_2, BOTH, CHECKER, OPERATOR, dividend, split

pytestmark = [pytest.mark.usefixtures("acme"), pytest.mark.sqlite_only]

DIVIDEND = {"underlying": "ACME", "effective_date": "2024-05-06", "events": [dividend("1.20")]}


def approve(api, case_id):
    assert api(OPERATOR).post(f"/cases/{case_id}/submit").json["status"] == "submitted"
    for member in map(api, (BOARD_1, BOARD_2)):
        answer = member.post(
            f"/cases/{case_id}/approve", {"hash": member.get(f"/cases/{case_id}").json["hash"]}
        )
    assert (answer.json["status"], answer.json["approved_by"]) == ("approved", ["board-1", "board-2"])


def test_a_case_goes_from_its_draft_to_its_reversal(api, acme):
    operator = api(OPERATOR)
    created = operator.post("/cases", DIVIDEND)
    assert (created.status_code, created.json["id"], created.json["status"]) == (201, 1, "draft")
    approve(api, 1)
    applied = operator.post("/cases/1/apply").json
    assert (applied["status"], applied["bookings"], applied["money_moved"]) == (
        "applied",
        3,
        {"EUR": "1200.00"},
    )
    reversal = operator.post("/cases/1/reverse", {"reason": "Wrong day", "effective_date": "2024-05-07"}).json
    approve(api, reversal["id"])
    operator.post(f"/cases/{reversal['id']}/apply")
    assert (operator.get("/cases/1").json["status"], acme.net()) == ("reversed", {})
    assert operator.get("/cases/1/history").json["items"][0]["action"] == "case.create"
    assert b"seev.039.001.13" in operator.get("/cases/2/notice?format=iso20022").data


def test_a_case_reads_as_the_command_prints_it(api, acme, command):
    acme.draft(split())
    answer = api(AUDITOR).get("/cases/1").json
    del answer["terms_hash"]
    assert answer == json.loads(command("case", "show", 1, "--json").stdout)


def test_an_approval_is_bound_to_the_figures_and_changed_ones_need_a_release(api, acme):
    acme.draft(dividend("5", "special_dividend"))
    old = api(BOARD_1).get("/cases/1").json["hash"]
    approve(api, 1)
    acme.load("closes", "2024-05-03,ACME,101.00")
    assert failure(api(OPERATOR).post("/cases/1/apply")) == (409, "conflict")
    checker = api(CHECKER)
    assert failure(checker.post("/cases/1/release")) == (422, "invalid_input")
    assert failure(checker.post("/cases/1/release", {"hash": old})) == (409, "conflict")
    checker.post("/cases/1/release", {"hash": checker.get("/cases/1").json["hash"]})
    assert api(OPERATOR).post("/cases/1/apply").json["status"] == "applied"


def test_an_author_cannot_approve(api):
    both = api(BOTH)
    both.post("/cases", DIVIDEND)
    both.post("/cases/1/submit")
    assert failure(both.post("/cases/1/approve", {"hash": both.get("/cases/1").json["hash"]})) == (
        403,
        "not_permitted",
    )


def test_a_case_can_be_rejected_edited_and_withdrawn(api, acme):
    operator = api(OPERATOR)
    acme.approve(acme.draft(split()))
    assert api(BOARD_1).post("/cases/1/reject", {"reason": "No split"}).json["remark"] == "No split"
    edit = f"/cases/1?terms_hash={operator.get('/cases/1').json['terms_hash']}"
    assert operator.call("PUT", edit, DIVIDEND).json["title"] == "Acme AG: regular dividend"
    assert failure(operator.call("PUT", edit, DIVIDEND)) == (409, "conflict")
    assert operator.post("/cases/1/withdraw", {"reason": "Off"}).json["status"] == "withdrawn"


def test_a_json_number_is_read_exactly(api):
    text = json.dumps(DIVIDEND).replace('"1.20"', "1.200000000000000001")
    operator = api(OPERATOR)
    operator.post("/cases", data=text, content_type="application/x-www-form-urlencoded")
    assert operator.get("/cases/1").json["terms"]["events"][0]["amount"] == "1.200000000000000001"


def test_lists_are_paged_and_filtered(api, acme):
    for day in ("2024-05-06", "2024-05-07", "2024-05-08"):
        acme.draft(split(), on=day)

    def ids(query):
        page = api(AUDITOR).get(f"/cases?{query}").json
        return [case["id"] for case in page["items"]], page["next_page"]

    assert [ids("page_size=2"), ids("page_size=2&page=2")] == [([3, 2], 2), ([1], None)]
    assert [ids("last_day=2024-05-06"), ids("status=applied")] == [([1], None), ([], None)]


def test_a_catalogue_case_goes_the_same_way(api, acme):
    table = b"action,product,name\nchange,FUT,Apex AG\n"
    drafted = api(OPERATOR).post("/catalogue-batches?effective_date=2024-05-06", data=table).json
    terms = api(OPERATOR).get("/cases/1").json["terms"]
    api(OPERATOR).post("/cases/1/withdraw", {"reason": "Sent as JSON instead"})
    assert api(OPERATOR).post("/cases?procedure=catalogue", terms).json["title"] == drafted["title"]
    approve(api, 2)
    api(OPERATOR).post("/cases/2/apply")
    assert "Apex AG" in api(AUDITOR).get("/exports/products?date=2024-05-06&product=FUT").text
    assert failure(api(AUDITOR).get("/cases/2/notice?format=iso20022")) == (422, "refused")


def test_a_dividend_batch_and_its_recovery_go_the_same_way(api, acme):
    operator = api(OPERATOR)
    operator.post("/imports/dividends", data=b"underlying,ex_date,amount\nACME,2024-05-06,1.20\n")
    approve(api, operator.post("/dividend-batches", {"date": "2024-05-06"}).json["id"])
    assert operator.post("/cases/1/apply").json["money_moved"] == {"EUR": "1200.00"}
    operator.post(
        "/imports/payments",
        data=b"underlying,ex_date,paid,date\nACME,2024-05-06,1.00,2024-06-03\n",
    )
    recovery = operator.post("/recoveries", {"underlying": "ACME", "ex_date": "2024-05-06"}).json
    assert recovery["title"] == "Acme AG: distribution recovery"
