"""The pages of a case, and the forms that record one."""

import csv
import io
import re
import threading

import pytest
from markupsafe import escape

from tests.desk import ADMIN, AUDITOR, BOARD_1, BOARD_2, MEMBER_1, OPERATOR, dividend, shortfall, split
from workbench.cases.calculating import background
from workbench.cases.drafting import submit_case
from workbench.cases.reading.viewing import list_cases
from workbench.rules.adjusting import early_end
from workbench.rules.basics.model import parse
from workbench.rules.events import KINDS
from workbench.rules.terms import Terms
from workbench.web.forms import build_form, read_form

BONUS = {
    "underlying": "acme ag",
    "effective_date": "06.05.2024",
    "events.0.kind": "bonus_issue",
    "events.0.shares_before": "10",
    "events.0.shares_after": "11",
}
MARKUP = '<script>alert("x")</script>{0}'


def test_every_kind_of_event_has_a_form_with_all_its_fields(visit):
    client = visit(OPERATOR)
    for kind, event in KINDS.items():
        page = client.get(f"/cases/new/{kind}").text
        assert [name for name in event.model_fields if f'"events.0.{name}"' not in page] == []


def test_a_form_gives_back_the_terms_that_it_was_built_from():
    offer = {
        "kind": "takeover",
        "cash": "17.195",
        "bidder_eligible": False,
        "mandatory": True,
        "period_ends": "2024-04-30",
        "stakes": [{"held_on": "2024-04-30", "shares_percent": "80", "source": "Bidder"}],
    }
    valuation = {
        "curve": [{"days": 30, "rate": "-0.5"}],
        "volatilities": [{"volatility": "20", "type": "put", "reason": "Stale"}],
    }
    terms = parse(
        Terms,
        {"underlying": "ACME", "effective_date": "2024-05-06", "events": [offer], "valuation": valuation},
    )
    posted = {}
    for field in build_form(Terms, terms.as_json()).walk():
        posted |= {f"{field.name}.kind": field.tag} if field.tag else {}
        posted |= {field.name: "yes" if field.value is True else field.value} if field.value else {}
    assert parse(Terms, read_form(Terms, posted)) == terms


def test_the_preview_says_in_plain_words_what_the_terms_do(acme, visit):
    client = visit(OPERATOR)
    for fields in (BONUS, BONUS | {"underlying": "", "effective_date": ""}):
        preview = client.submit("/cases/preview", fields).text
        assert '10 shares become 11; <strong class="nowrap">R = 0.90909091' in preview
    assert (
        "Still to fill in: Shares after"
        in client.submit("/cases/preview", BONUS | {"events.0.shares_after": ""}).text
    )
    assert list_cases(acme.store, AUDITOR).items == []


def test_the_preview_of_an_edit_does_not_take_the_case_for_another(acme, visit):
    client = visit(OPERATOR)
    client.submit("/cases/new/bonus_issue", BONUS)
    address = re.search(r'data-preview="(.*?)"', client.get("/cases/1/edit").text)[1]
    assert "Case 1" in client.submit("/cases/preview", BONUS).text
    own = client.submit(address, BONUS).text
    assert "R = 0.90909091" in own
    assert "Case 1" not in own


@pytest.mark.parametrize("typed", ["acm", "DE000BAY", "STF"])
def test_a_share_is_found_by_name_isin_or_product(acme, visit, typed):
    found = visit(OPERATOR).get("/cases/shares", query_string={"q": typed}).json
    assert [(each["underlying"], each["name"], each["isin"]) for each in found] == [
        ("ACME", "Acme AG", "DE000BAY0017")
    ]


def test_a_rejected_form_names_each_field_and_keeps_what_was_typed(acme, visit):
    typed = BONUS | {"events.0.shares_after": "1,100", "effective_date": "03/04/2024", "note": MARKUP}
    response = visit(OPERATOR).submit("/cases/new/bonus_issue", typed)
    assert response.status_code == 422
    assert "Shares after</a>: 1,100 can be read two ways" in response.text
    assert "Effective date</a>: 03/04/2024 can be read two ways" in response.text
    assert all(f'value="{escape(value)}"' in response.text for value in typed.values())
    assert list_cases(acme.store, AUDITOR).items == []


def test_adding_and_removing_an_event_keeps_the_rest_and_saves_nothing(acme, visit):
    client = visit(OPERATOR)
    added = client.submit(
        "/cases/new/bonus_issue", BONUS | {"add": "events", "add_kind": "regular_dividend"}
    ).text
    assert 'name="events.1.amount"' in added
    assert 'value="11"' in added
    second = {"events.1.kind": "regular_dividend", "events.1.amount": "1,25"}
    removed = client.submit("/cases/new/bonus_issue", BONUS | second | {"remove": "events.0"}).text
    assert 'name="events.0.amount"' in removed
    assert "shares_after" not in removed
    assert list_cases(acme.store, AUDITOR).items == []


def test_the_case_page_shows_working_series_values_and_bookings(acme, visit):
    page = visit(AUDITOR).get(f"/cases/{acme.run(dividend('1.00'), split())}").text
    expected = [
        "1 ÷ 2 = 0.50",
        "1.26.11 (4)",
        "96.00 →</span> <strong>48.00",
        "9,987.65 →</span> <strong>9,987.66",
    ]
    expected += [
        'EUR 1,000.00 <span class="side">credit',
        'EUR 700.00 <span class="side">debit',
        "board-2",
        "Result",
    ]
    assert [text for text in expected if text not in page] == []


def test_the_boards_view_shows_money_members_overrides_and_conventions(acme, visit):
    acme.run(dividend("1.20"))
    case_id = submit_case(acme.store, OPERATOR, acme.draft(shortfall("0"), on="2024-06-10")).id
    page = visit(BOARD_1).get(f"/cases/{case_id}/board").text
    expected = [
        "EUR 2,400.00",
        "<svg",
        "EUR 1,680.00 credit",
        "The booking day is 2024-06-10",
        "no time limit",
        ">Approve<",
    ]
    assert [text for text in expected if text not in page] == []
    assert ">Approve<" not in visit(OPERATOR).get(f"/cases/{case_id}/board").text


def test_an_approval_from_a_page_that_is_out_of_date_is_refused(acme, visit):
    case_id = submit_case(acme.store, OPERATOR, acme.draft(dividend("4", "special_dividend"))).id
    seen = acme.state(case_id).figures.hash
    acme.load("closes", "2024-05-03,ACME,101.00")
    for form in ({"hash": seen}, {}):
        page = visit(BOARD_2).submit(f"/cases/{case_id}/approve", form, follow_redirects=True).text
        assert "not the ones that you saw" in page
    assert acme.state(case_id).approvals == []


def test_a_reversal_is_drafted_from_the_page_and_can_be_edited(acme, visit):
    client, case_id = visit(OPERATOR), acme.run(split())
    assert "is required" in client.submit(f"/cases/{case_id}/reverse", {"effective_date": "2024-05-07"}).text
    drafted = client.submit(f"/cases/{case_id}/reverse", {"effective_date": "2024-05-07", "reason": "Wrong"})
    assert "200.0000 →</span> <strong>100" in client.get(drafted.location).text
    assert 'value="Wrong"' in client.get(f"{drafted.location}/edit").text


def test_users_text_stays_text_on_every_page_and_in_downloads(desk, visit):
    desk.load("members", "=M9,Nine,,")
    desk.load("products", f"STF,stock_tracking_future,ACME,{MARKUP.replace(chr(34), '')},EUR,100,")
    desk.load("positions", "2024-05-03,=M9,<b>,STF,2024-12,,,,1,0\n2024-05-03,M1,@A,STF,2024-12,,,,0,1")
    case_id = desk.run(dividend("1.00"), note=MARKUP, partial_book=MARKUP)
    client = visit(AUDITOR)
    for path in (
        "/cases",
        f"/cases/{case_id}",
        f"/cases/{case_id}/board",
        "/ledger",
        "/audit",
        "/search?q=<script>",
        "/calendar?month=2024-05",
    ):
        response = client.get(path)
        assert (response.status_code, "<script>" in response.text, "<b>" in response.text) == (
            200,
            False,
            False,
        )
    for path in ("/ledger.csv", f"/cases/{case_id}/bookings.csv"):
        rows = list(csv.DictReader(io.StringIO(client.get(path).text)))
        assert [(row["member"], row["account"], row["amount"]) for row in rows] == [
            ("'=M9", "<b>", "100.00"),
            ("M1", "'@A", "-100.00"),
        ]


@pytest.mark.parametrize(
    ("path", "status", "message"),
    [
        ("/cases/999", 404, "There is no case 999"),
        (f"/cases/{'9' * 30}", 404, "no such page"),
        ("/cases/new/merge", 404, "no kind of event"),
        ("/cases/new/spin_off?components=x", 200, "Code of the new share"),
        ("/cases?page=x", 422, "page: expected a number"),
        ("/cases?q=a%00", 422, "control character"),
        ("/ledger?from=31.02.2024", 422, "from: there is no day"),
        ("/calendar?month=1900-01", 422, "month: the year 1900"),
        ("/ledger?page=999999999999&sort=amount", 200, "No booking fits"),
    ],
)
def test_a_bad_address_gets_a_message_and_no_failure(visit, path, status, message):
    response = visit(OPERATOR).get(path)
    assert (response.status_code, message in response.text) == (status, True)


def test_the_ledger_is_filtered_and_a_member_sees_its_own_bookings_only(acme, visit):
    acme.run(dividend("1.00"))

    def members(client, query):
        return [row["member"] for row in csv.DictReader(io.StringIO(client.get(f"/ledger.csv?{query}").text))]

    auditor, member = visit(AUDITOR), visit(MEMBER_1)
    assert [members(auditor, query) for query in ("", "member=M2", "from=2024-05-07")] == [
        ["M1", "M2", "M3"],
        ["M2"],
        [],
    ]
    assert (members(member, ""), member.get("/ledger.csv?member=M2").status_code) == (["M1"], 403)


def test_a_long_valuation_shows_progress_and_runs_once(desk, visit, monkeypatch):
    desk.load("products", "OPT,option,ACME,Acme AG,EUR,100,")
    desk.load("positions", "2024-05-03,M1,A1,OPT,2024-12,call,30,0,1,1")
    stated = {"rate": "0", "volatilities": [{"volatility": "20", "reason": "No history"}]}
    case_id = desk.draft({"kind": "merger", "cash": "37"}, valuation=stated)
    started, finish, runs, real = threading.Event(), threading.Event(), [], early_end.fair_values

    def slow(*arguments):
        runs.append(arguments[-1](400, 2000))
        started.set()
        finish.wait(60)
        return real(*arguments)

    monkeypatch.setattr(early_end, "fair_values", slow)
    monkeypatch.setattr(background, "PATIENCE_SECONDS", 0)
    client = visit(OPERATOR)
    assert "open the case to run it" in client.get("/").text
    client.get(f"/cases/{case_id}")
    started.wait(60)
    assert "400 of 2,000 series are valued" in client.get(f"/cases/{case_id}").text
    finish.set()
    monkeypatch.setattr(background, "PATIENCE_SECONDS", 60)
    assert all(
        "Fair value method" in client.get(f"/cases/{case_id}{page}").text for page in ("", "", "/board")
    )
    assert len(runs) == 1


def test_an_empty_instance_guides_its_administrator_until_the_first_case(desk, visit):
    client = visit(ADMIN)
    assert "To do</span> <strong>Load the products" in client.get("/").text
    desk.with_acme()
    assert "Done</span> <strong>Load the products" in client.get("/").text
    desk.draft(split())
    assert "Load the products" not in client.get("/").text


def test_the_calendar_shows_ex_dates_and_deadlines(acme, visit):
    acme.draft({"kind": "takeover", "cash": "5", "period_ends": "2024-05-11"}, on="2024-05-15")
    cells = visit(AUDITOR).get("/calendar?month=2024-05").text.split("<td")

    def day(number):
        return next(cell for cell in cells if f"<strong>{number}</strong>" in cell)

    expected = {
        1: "exchange closed",
        10: "Offer period ends",
        14: "Closing data due",
        15: "Acme AG: takeover",
        17: "expiry",
    }
    assert [number for number, text in expected.items() if text not in day(number)] == []


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("DE000BAY0017", ["<h2>Shares", "<h2>Products", "<h2>Cases", "<h2>Notices"]),
        ("stf", ["<h2>Products", "Acme AG: special dividend"]),
        ("104,1667", ["Cases that made the size", "FUT on 2024-05-06"]),
        ("%", ["Nothing fits"]),
    ],
)
def test_one_search_finds_shares_products_cases_notices_and_the_case_behind_a_size(acme, visit, typed, found):
    acme.run(dividend("4", "special_dividend"))
    page = visit(AUDITOR).get("/search", query_string={"q": typed}).text
    assert [text for text in found if text not in page] == []
