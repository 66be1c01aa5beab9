"""The uploads page."""

import io
import re

import pytest

from tests.browsing import chromium, serving, signed_in_page, visitor_of
from tests.desk import AUDITOR, MEMBER_1, OPERATOR, dividend
from workbench.web.app import create_app

pytestmark = pytest.mark.sqlite_only

CLOSES = b"date;underlying;close\n03.05.2024;ACME;1.205\n"


def upload(client, data=CLOSES, **fields):
    return client.submit("/data", {"kind": "closes", "file": (io.BytesIO(data), "closes.csv"), **fields})


def closes(desk):
    return [row["close"] for row in desk.export("closes")]


def test_one_server_can_preview_a_file_and_another_import_it(acme, visit):
    chosen = {"choice.close": "comma"}
    previewed = re.search(r'name="previewed" value="(\w+)"', upload(visit(OPERATOR), **chosen).text)[1]
    assert closes(acme) == ["100.00"]
    other = visitor_of(create_app(acme.store), OPERATOR)
    assert upload(other, step="import", previewed=previewed, **chosen).status_code == 302
    assert closes(acme) == ["1205"]


def test_the_page_imports_nothing_that_was_not_previewed(acme, visit):
    assert upload(visit(OPERATOR), step="import", **{"choice.close": "comma"}).status_code == 409
    assert closes(acme) == ["100.00"]


def test_faults_are_listed_and_their_text_stays_text(acme, visit):
    response = upload(visit(OPERATOR), b"date,underlying,close\n2024-05-03,ACME,<b>1</b>\n")
    assert response.status_code == 422
    assert "row 2, column close" in response.text
    assert "&lt;b&gt;1" in response.text
    assert "<b>" not in response.text


def test_a_form_without_a_file_is_refused(visit):
    assert visit(OPERATOR).submit("/data", {"kind": "closes"}).status_code == 422


def test_an_auditor_exports_but_does_not_upload_and_a_member_does_neither(acme, visit):
    auditor, member = visit(AUDITOR), visit(MEMBER_1)
    exported = auditor.get("/data/export?kind=series&date=2024-05-03&product=FUT")
    assert exported.text.splitlines()[1:] == ["FUT,2024-12-20,,,,100,"]
    assert "series-FUT-2024-05-03.csv" in exported.headers["Content-Disposition"]
    assert 'type="file"' not in auditor.get("/data").text
    refused = upload(auditor), member.get("/data"), member.get("/data/export?kind=positions")
    assert [response.status_code for response in refused] == [403] * 3


def test_stating_no_positions_leads_back_to_where_it_was_asked(acme, visit):
    client = visit(OPERATOR)
    response = client.submit(
        "/data/no-positions", {"date": "2024-05-06", "product": ["FUT", "OPT"], "next": "/cases"}
    )
    assert response.location == "/cases"
    assert "Nobody held FUT, OPT on 2024-05-06" in client.get("/data").text


def test_in_a_browser_the_file_is_chosen_once_for_question_preview_and_import(acme, app):
    with serving(app) as address, chromium() as browser:
        page = signed_in_page(browser, address, OPERATOR.name)
        page.goto("/data")
        page.locator("#upload").get_by_label("Table").select_option("closes")
        page.get_by_label("File").set_input_files(
            {"name": "closes.csv", "mimeType": "text/csv", "buffer": CLOSES}
        )
        page.get_by_role("button", name="Preview").click()
        page.get_by_label("1.205").check()
        page.get_by_role("button", name="Read it this way").click()
        page.get_by_role("button", name="Import").click()
        page.get_by_role("dialog").get_by_role("button", name="Import").click()
        page.get_by_text("closes.csv (closes): 0 added, 1 changed").wait_for()
    assert closes(acme) == ["1.205"]


def test_in_a_browser_columns_are_chosen_from_the_files_top_and_saved_as_a_layout(acme, app):
    def choose(page, data):
        page.locator("#upload").get_by_label("Table").select_option("closes")
        page.get_by_label("File", exact=True).set_input_files(
            {"name": "ACME.csv", "mimeType": "text/csv", "buffer": data}
        )
        page.get_by_role("button", name="Preview").click()

    with serving(app) as address, chromium() as browser:
        page = signed_in_page(browser, address, OPERATOR.name)
        page.goto("/data")
        choose(page, b"Jour,Cours\n2024-05-03,12.5\n")
        page.locator("#map-date").select_option(label="Jour")
        page.locator("#map-close").select_option(label="Cours")
        page.get_by_label("One value for underlying").fill("ACME")
        page.get_by_role("button", name="Read these columns").click()
        page.get_by_label("Save this layout as").fill("paris")
        page.get_by_role("button", name="Import").click()
        page.get_by_role("dialog").get_by_role("button", name="Import").click()
        page.get_by_text("The layout is saved as paris.").wait_for()
        choose(page, b"Jour,Cours\n2024-05-06,13\n")
        page.get_by_text("Read with the saved layout paris, underlying = ACME.").wait_for()
    assert closes(acme) == ["12.5"]


def test_after_an_upload_the_page_names_the_cases_in_doubt_and_the_doubts(acme, visit):
    acme.run(dividend("2.00", "special_dividend"))
    acme.load("dividends", "2024-06-03,ACME,1.20", "ex_date,underlying,amount")
    operator = visit(OPERATOR)
    for kind, data, said in (
        (
            "closes",
            b"date,underlying,close\n2024-05-03,ACME,90.00\n",
            "Case 1 (ACME, 2024-05-06) is in doubt",
        ),
        ("dividends", b"ex_date,underlying,amount\n2024-06-06,ACME,1.20\n", "2024-06-03"),
    ):
        previewed = re.search(r'name="previewed" value="(\w+)"', upload(operator, data, kind=kind).text)[1]
        upload(operator, data, kind=kind, step="import", previewed=previewed)
        assert said in " ".join(
            re.findall(r'class="note warn" role="status">([^<]*)', operator.get("/data").text)
        )
