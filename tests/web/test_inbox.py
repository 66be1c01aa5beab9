import io

import pytest

from tests.browsing import chromium, serving, signed_in_page
from tests.desk import AUDITOR, MEMBER_1, OPERATOR
from tests.inbox import invented
from tests.inbox.acme import ACME, dividend, replaced
from tests.inbox.kinds import KINDS
from workbench.inbox.receiving import receive

pytestmark = [pytest.mark.usefixtures("acme"), pytest.mark.sqlite_only]


def upload(client, **files):
    return client.submit("/inbox", {"files": [(io.BytesIO(data), name) for name, data in files.items()]})


def test_an_empty_inbox_says_what_to_do(visit):
    assert "No message has come in yet" in visit(AUDITOR).get("/inbox").text


def test_an_upload_says_what_became_of_each_file(visit):
    page = upload(visit(OPERATOR), good=dividend(), bad=b"hello", again=dividend()).text
    for said in ("Drafted case 1.", "bad: found no message", "A repeat of entry 1."):
        assert said in page
    assert upload(visit(OPERATOR)).status_code == 422


def test_every_kind_of_entry_has_a_page_and_so_has_its_case(visit):
    operator = visit(OPERATOR)
    upload(
        operator,
        all=b"".join(kind[0] for kind in KINDS.values()).replace(invented.ALPHA.encode(), ACME.encode()),
    )
    assert {operator.get(f"/inbox/{n}").status_code for n in range(1, len(KINDS) + 1)} == {200}
    assert "/inbox/1" in operator.get("/cases/1").text
    assert len(operator.get("/inbox/entries.csv").text.splitlines()) == len(KINDS) + 1


def test_a_senders_text_stays_text(visit):
    operator = visit(OPERATOR)
    upload(operator, message=dividend().replace(b"INVENTED SHARE", b"<b>Bold</b>"))
    for path in ("/inbox", "/inbox/1"):
        assert "&lt;b&gt;Bold" in operator.get(path).text
        assert "<b>" not in operator.get(path).text
    assert operator.get("/inbox/1/original").headers["Content-Disposition"].startswith("attachment")


def test_two_sources_stand_side_by_side_and_only_an_operator_decides(visit):
    upload(visit(OPERATOR), first=dividend(), second=dividend("EUR1,25", sender="BBBBGB2L"))
    page = visit(AUDITOR).get("/inbox/2").text
    for said in ("Entry 1, AAAADEFF", "Entry 2, BBBBGB2L", "EUR 1.25", "Differs", "An operator decides"):
        assert said in page
    assert visit(AUDITOR).submit("/inbox/2/settle", {"decision": "update"}).status_code == 403
    assert visit(MEMBER_1).get("/inbox/2").status_code == 403
    assert "/inbox/1" not in visit(AUDITOR).get("/inbox?show=needs_attention").text
    assert visit(OPERATOR).submit("/inbox/2/settle", {"decision": "update"}).location == "/cases/1"


def test_a_share_that_is_not_found_stays_in_the_form(visit):
    operator = visit(OPERATOR)
    upload(operator, message=invented.dividend())
    refused = operator.submit("/inbox/1/share", {"underlying": "ACNE"})
    assert (refused.status_code, 'value="ACNE"' in refused.text, "did you mean ACME?" in refused.text) == (
        422,
        True,
        True,
    )
    assert (
        "Drafted case 1."
        in operator.submit("/inbox/1/share", {"underlying": "ACME"}, follow_redirects=True).text
    )


def test_a_cut_dividend_goes_from_its_file_to_its_recovery_case_in_a_browser(app, acme):
    acme.carry_out(receive(acme.store, OPERATOR, "first", dividend())[0].entry.case_id)
    cut = {
        "name": "cut.fin",
        "mimeType": "text/plain",
        "buffer": replaced("EUR0,90", sent="20240603"),
    }
    with serving(app) as address, chromium() as browser:
        page = signed_in_page(browser, address, OPERATOR.name)
        page.get_by_role("link", name="Inbox", exact=True).click()
        page.get_by_label("Message files").set_input_files(cut)
        page.get_by_role("button", name="Add to the inbox").click()
        page.get_by_role("link", name="cash dividend (DVCA), replacement").first.click()
        page.get_by_text("Declared EUR 1.50, paid EUR 0.90").wait_for()
        page.get_by_role("button", name="Draft the recovery case").click()
        page.get_by_role("heading", name="Acme AG: distribution recovery").wait_for()
    assert acme.state(2).case.terms["events"][0]["paid"] == "0.90"
