"""The portal's look ahead: the provisional effect of a case, and the calendar of ex-dates."""

import html
import re
from datetime import date

import pytest

from tests.api.client import Client
from tests.desk import ADMIN, MEMBER_1, MEMBER_2, OPERATOR, dividend, shortfall, split
from tests.web.test_notices import words
from workbench import clock
from workbench.access.users import set_disabled, set_roles
from workbench.cases.approvals import withdraw_case
from workbench.cases.drafting import edit_case
from workbench.cases.follow_ups import reverse_case
from workbench.errors import Conflict, NotPermitted
from workbench.notices.members.ex_dates import own_calendar
from workbench.overview.outlook import outlook


def lines(desk, notice_id=1, actor=MEMBER_1, member=None):
    return {line.outcome.before.product: line for line in outlook(desk.store, actor, notice_id, member).lines}


def test_days_ahead_a_member_sees_the_effect_on_its_latest_positions(acme, app, visit):
    """R = (100 − 1.20 − 19.76) ÷ (100 − 1.20) = 0.8, on the close and positions of a week before."""
    acme.load(
        "positions", "2024-05-02,M1,A1,OPT,2024-12,call,96,0,4,0\n2024-05-02,M2,A1,OPT,2024-12,call,96,0,0,4"
    )
    acme.approve(acme.draft(dividend("1.20"), dividend("19.76", "special_dividend"), on="2024-05-13"))
    found = lines(acme)
    option = found["OPT"]
    assert (option.positions_of, option.long, option.outcome.after.strike * 10) == (date(2024, 5, 2), 4, 768)
    assert (found["FUT"].positions_of, found["FUT"].outcome.after.size) == (date(2024, 5, 3), 125)
    page = words(visit(MEMBER_1).get("/portal/notices/1/outlook"))
    assert "Provisional. Nothing has been booked." in page
    assert "96.00 → 76.80" in page
    assert "M2" not in page
    download = visit(MEMBER_1).get("/portal/notices/1/outlook?format=csv").text
    assert "provisional,2024-05-02,M1,A1,OPT,2024-12-20,call,4,0," in download
    answer = Client(app, acme.store, MEMBER_2).get("/notices/1/outlook").json
    assert (answer["provisional"], answer["close"]) == (True, "100.00")
    assert {(line["product"], line["short"]) for line in answer["lines"]} >= {("OPT", 4), ("FUT", 7)}


@pytest.mark.sqlite_only
def test_the_cash_follows_newer_positions_and_ends_as_what_is_booked(acme):
    case = acme.approve(acme.draft(dividend("1.20"), on="2024-05-13"))
    assert str(lines(acme)["STF"].cash) == "1200.00"
    acme.load("positions", "2024-05-07,M1,A1,STF,2024-12,,,,0,2\n2024-05-07,M2,A1,STF,2024-12,,,,2,0")
    assert str(lines(acme)["STF"].cash) == "-240.00"
    acme.with_day("2024-05-10")
    foreseen = outlook(acme.store, MEMBER_1, 1).net["EUR"]
    acme.release(case)
    acme.apply(case)
    assert str(foreseen) == acme.net(case)["M1"] == "1200.00"
    for notice_id, said in ((1, "replaced by"), (2, "announces nothing")):
        with pytest.raises(Conflict, match=said):
            outlook(acme.store, MEMBER_1, notice_id)


@pytest.mark.sqlite_only
def test_a_recovery_rests_on_its_cum_day_less_what_was_booked_before(acme):
    acme.run(dividend("1.20"))
    acme.run(shortfall("0.20"), on=None)
    acme.load("positions", "2024-05-31,M1,A1,STF,2024-12,,,,0,2\n2024-05-31,M2,A1,STF,2024-12,,,,2,0")
    acme.approve(acme.draft(shortfall("0.50", determined_on="2024-06-10"), on=None))
    line = lines(acme, 5)["STF"]
    assert (line.positions_of, line.long, str(line.cash)) == (date(2024, 5, 3), 10, "300.00")


@pytest.mark.sqlite_only
def test_terms_that_are_not_announced_and_other_members_stay_hidden(acme, visit):
    case = acme.approve(acme.draft(dividend("1.20")))
    with pytest.raises(NotPermitted):
        lines(acme, member="M3")
    acme.load("members", "M3,Three,M1", "member,name,clearing_member")
    assert str(lines(acme, member="M3")["STF"].cash) == "-360.00"
    terms = {"underlying": "ACME", "effective_date": "2024-05-06", "events": [dividend("7.77")]}
    edit_case(acme.store, OPERATOR, case, terms)
    assert lines(acme) == {}
    assert "No figures can be given" in words(visit(MEMBER_1).get("/portal/notices/1/outlook"))


@pytest.mark.sqlite_only
def test_a_fair_value_is_not_given_before_it_is_set(desk):
    desk.load("products", "FUT,future,ACME,Acme AG,EUR,100,")
    desk.load("closes", "2024-05-03,ACME,100.00")
    desk.load("prices", "2024-05-03,FUT,2024-12,,,,99.00")
    desk.load("positions", "2024-05-03,M1,A1,FUT,2024-12,,,,10,0\n2024-05-03,M2,A1,FUT,2024-12,,,,0,10")
    offer = {"kind": "takeover", "cash": "110", "shares_percent": "80", "announced_on": "2024-04-02"}
    case = desk.approve(desk.draft(offer, on="2024-05-13", valuation={"rate": "3"}))
    assert desk.result(case).series[0].payments  # the board has a figure
    line = lines(desk)["FUT"]
    assert (line.effect, line.cash) == ("Ends, and is settled in cash", None)


@pytest.mark.sqlite_only
def test_with_no_close_at_all_the_positions_are_named_without_new_terms(desk, app):
    desk.load("products", "FUT,future,ACME,Acme AG,EUR,100,")
    desk.load("positions", "2024-05-03,M1,A1,FUT,2024-12,,,,10,0\n2024-05-03,M2,A1,FUT,2024-12,,,,0,10")
    desk.approve(desk.draft(dividend("2.00", "special_dividend"), on="2024-05-13"))
    [line] = Client(app, desk.store, MEMBER_1).get("/notices/1/outlook").json["lines"]
    assert (line["long"], line["effect"], line["new_size"], line["cash"]) == (
        10,
        "R-factor method",
        None,
        None,
    )


def entries(data):
    """Read as RFC 5545 says, without the library that wrote it."""
    text = data.decode().replace("\r\n ", "")
    events = re.findall("BEGIN:VEVENT\r\n(.*?)\r\nEND:VEVENT", text, re.DOTALL)
    return [dict(line.split(":", 1) for line in event.split("\r\n")) for event in events]


def test_the_calendar_follows_the_notices_and_knows_no_draft(acme, monkeypatch):
    monkeypatch.setattr(clock, "today", lambda: date(2024, 5, 3))
    applied, moved = acme.run(dividend("1.20")), acme.approve(acme.draft(split(), on="2024-06-03"))
    acme.draft(split("1", "3"), on="2024-07-01")
    first = entries(own_calendar(acme.store, MEMBER_1))
    assert [(e["DTSTART;VALUE=DATE"], e["SUMMARY"]) for e in first] == [
        ("20240506", "Acme AG: Regular dividend"),
        ("20240603", "Acme AG: Split"),
    ]
    edit_case(
        acme.store,
        OPERATOR,
        moved,
        {"underlying": "ACME", "effective_date": "2024-06-04", "events": [split()]},
    )
    assert entries(own_calendar(acme.store, MEMBER_1)) == first
    acme.approve(moved)
    later = entries(own_calendar(acme.store, MEMBER_1))[1]
    assert (later["UID"], later["DTSTART;VALUE=DATE"]) == (first[1]["UID"], "20240604")
    assert int(later["SEQUENCE"]) > int(first[1]["SEQUENCE"])
    withdraw_case(acme.store, OPERATOR, moved, "Called off")
    acme.carry_out(reverse_case(acme.store, OPERATOR, applied, "Wrong", date(2024, 5, 6)).id)
    statuses = [each["STATUS"] for each in entries(own_calendar(acme.store, MEMBER_1))]
    assert statuses == ["CANCELLED", "CONFIRMED", "CANCELLED"]


def test_the_calendars_address_needs_no_sign_in_and_can_be_ended(desk, app, visit):
    member, program = visit(MEMBER_1), app.test_client()

    def new_address():
        return html.unescape(re.search(r'value="(http[^"]+)"', member.submit("/portal/calendar").text)[1])

    first = new_address()
    assert program.get(first).mimetype == "text/calendar"
    assert first.partition("=")[2] not in member.get("/portal/calendar").text
    second = new_address()
    statuses = [program.get(each).status_code for each in (first, second, second.partition("?")[0])]
    assert statuses == [404, 200, 404]
    member.submit("/portal/calendar/revoke")
    assert program.get(second).status_code == 404
    third = Client(app, desk.store, MEMBER_1).post("/ex-dates/subscribe").json["address"]
    assert program.get(third).status_code == 200
    set_disabled(desk.store, ADMIN, MEMBER_1.name, True)
    assert program.get(third).status_code == 404
    fourth = Client(app, desk.store, MEMBER_2).post("/ex-dates/subscribe").json["address"]
    set_roles(desk.store, ADMIN, MEMBER_2.name, ["auditor"])
    assert program.get(fourth).status_code == 404
