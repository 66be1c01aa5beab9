"""The pages of notices, as staff use them."""

import io

import pytest
from lxml import html
from pypdf import PdfReader

from tests.desk import AUDITOR, BOARD_1, OPERATOR, dividend, split
from tests.notices.reading import issued
from workbench.notices.delivery.sending import send_due


def words(response):
    assert response.status_code == 200
    return " ".join(html.fromstring(response.text).text_content().split())


@pytest.mark.sqlite_only
def test_empty_pages_say_what_to_do(visit):
    assert "when the board approves" in words(visit(AUDITOR).get("/notices"))
    assert "Nothing waits" in words(visit(AUDITOR).get("/notices/outbox"))


def test_the_list_finds_a_notice_and_shows_how_far_it_has_got(acme, visit):
    acme.run(dividend("1.20"))
    send_due(acme.store)
    client = visit(AUDITOR)
    assert words(client.get("/notices?q=de000bay")).count("2 of 3 out 1 without address") == 2
    assert "No notice fits" in words(client.get("/notices?q=%25"))


@pytest.mark.sqlite_only
def test_a_replaced_notice_points_to_its_successor_and_every_link_on_it_works(acme, visit):
    announcement, result = issued(acme, acme.run(dividend("1.20")))
    client = visit(OPERATOR)
    page = client.get(f"/notices/{announcement.id}?lang=de")
    assert f"This notice was replaced by {result.number}" in words(page)
    assert "Reguläre Dividende" in words(page)
    links = [link for *_, link, _ in html.fromstring(page.text).iterlinks() if link.startswith("/notices/")]
    assert sum("/file?" in link for link in links) == 6
    assert {client.get(link).status_code for link in links} == {200}


@pytest.mark.sqlite_only
def test_a_typed_name_stays_text_on_the_page(acme, visit):
    acme.run({"kind": "reference_change", "name": "<img src=x>"})
    page = visit(AUDITOR).get("/notices/2")
    assert "<img src=x>" in words(page)
    assert "<img" not in page.text


def test_an_operator_resends_from_the_delivery_page_and_an_auditor_cannot(acme, visit):
    acme.approve(acme.draft(split()))
    send_due(acme.store)
    assert "Resend" not in words(visit(AUDITOR).get("/notices/1/delivery"))
    assert visit(AUDITOR).submit("/notices/1/resend", {"member": "M2"}).status_code == 403
    page = words(visit(OPERATOR).submit("/notices/1/resend", {"member": "M2"}, follow_redirects=True))
    assert "queued again for M2" in page
    assert "two@m2.example German Waiting" in page
    assert "one@m1.example English Written to a file" in page


@pytest.mark.sqlite_only
def test_the_board_gets_a_preview_and_its_paper_before_it_approves(acme, visit):
    case, client = acme.draft(dividend("1.20")), visit(BOARD_1)
    assert "DRAFT – not issued" in words(client.get(f"/cases/{case}/notice-preview"))
    for path, expected in [
        ("notice-preview?format=pdf", "DRAFT"),
        ("board-paper?lang=de", "Beschlussvorlage"),
    ]:
        assert (
            expected
            in PdfReader(io.BytesIO(client.get(f"/cases/{case}/{path}").data)).pages[0].extract_text()
        )


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("/notices/9", "There is no notice 9."),
        ("/notices/0/delivery", "There is no notice 0."),
        ("/notices/1?lang=fr", "expected en or de"),
        ("/notices/1?member=M9", "There is no member M9."),
        ("/notices/1?member=%00", "control character"),
        ("/notices/1/file?format=xls", "did you mean xlsx?"),
        ("/cases/1/notice-preview?format=iso20022", "only an issued notice"),
        ("/cases/9/board-paper", "There is no case 9."),
    ],
)
@pytest.mark.sqlite_only
def test_a_wrong_address_is_refused_with_its_cause(acme, visit, path, cause):
    acme.approve(acme.draft(split()))
    response = visit(OPERATOR).get(path)
    assert 400 <= response.status_code < 500
    assert cause in response.text
