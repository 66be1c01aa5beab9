"""The shares' routes and commands."""

import pytest

from tests.api.client import failure
from tests.desk import AUDITOR, BOARD_1, OPERATOR
from tests.shares.records import BAYER, ENERGY, share

pytestmark = pytest.mark.sqlite_only


def test_a_share_is_listed_shown_and_joined(acme, api):
    acme.load("closes", "2024-05-02,ACM,99.50")
    client = api(OPERATOR)
    assert [each["code"] for each in client.get("/shares?q=acm").json["items"]] == ["ACM", "ACME"]
    joining = {"share": "ACM", "into": "ACME", "reason": "A slip in a file of closes"}
    assert failure(api(AUDITOR).post("/shares/join", joining))[0] == 403
    assert failure(client.post("/shares/join", joining))[0] == 409  # Acme is held, so this only proposes it
    assert api(BOARD_1).post("/shares/join", joining).json["moved"]["closes"] == 1
    record = client.get(f"/shares/record?underlying={BAYER}").json
    assert record["identity"] == [{"valid_from": None, "code": "ACME", "name": "Acme AG", "isin": BAYER}]
    assert (record["currency"], len(record["products"])) == ("EUR", 5)
    assert [each["close"] for each in record["closes"]] == ["100.00", "99.50"]
    assert failure(client.get("/shares/record?underlying=NONE")) == (404, "not_found")


def test_the_commands_link_and_join_shares_and_print_a_history(desk, command):
    desk.load("products", "A,etrf,NEWCO,Newco AG,EUR,100,")
    desk.load("closes", "2024-05-02,NEW,20")
    links = command("shares", "link", "-", actor=OPERATOR, input=f"name,isin\nNEWCO,{ENERGY}\n").stdout
    assert command("import", "shares", "-", actor=OPERATOR, input=links).exit_code == 0
    assert command("shares", "join", "NEW", ENERGY, "--reason", "One share", actor=OPERATOR).exit_code == 0
    assert share(desk, "NEW").isin == ENERGY
    assert f",NEWCO,Newco AG,{ENERGY}," in command("shares", "history", "NEW", actor=AUDITOR).stdout
