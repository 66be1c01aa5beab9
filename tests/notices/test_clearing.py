"""Who sees and is sent whose statements. M1 is long 10 of each future, and M2 and M3 are short 7 and 3."""

import csv
import io
import zipfile

import pytest

from tests.api.client import Client
from tests.desk import ADMIN, AUDITOR, MEMBER_1, MEMBER_2, OPERATOR, dividend, shortfall
from tests.mail.post import ONE, TWO, Post, attachments, without_typesetting, written
from tests.web.test_notices import words
from workbench.access.users import set_details
from workbench.errors import NotPermitted
from workbench.notices.delivery import mail
from workbench.notices.delivery.outbox import receipts, resend
from workbench.notices.delivery.sending import send_due
from workbench.notices.reading import notice_file

RELATIONS = "member,name,clearing_member,successor,left_on"


@pytest.fixture(autouse=True)
def quick_pdfs(monkeypatch):
    without_typesetting(monkeypatch)


def visible(desk, actor, notice_id):
    def can_see(member):
        try:
            return bool(notice_file(desk.store, actor, notice_id, member=member))
        except NotPermitted:
            return False

    return list(filter(can_see, ("M1", "M2", "M3", "HOUSE", "UNKNOWN")))


def last_mail(desk, address):
    return [message for message in written(desk.store) if address in message["To"]][-1]


def nets(data):
    rows = csv.DictReader(io.StringIO(data.decode()))
    return [(row["Member"], row["Net"]) for row in rows if row["Record"] in ("members", "totals")]


def test_a_clearing_member_gets_the_statements_of_those_that_it_clears_for_and_no_others(acme):
    acme.load("members", "M3,Three,M1,,", RELATIONS)
    acme.run(dividend("1.20"))
    assert (visible(acme, MEMBER_1, 2), visible(acme, MEMBER_2, 2)) == (["M1", "M3"], ["M2"])
    send_due(acme.store)
    files = attachments(last_mail(acme, ONE))
    assert [name for name in files if name.startswith("0002-M")] == [
        *("0002-M1-en.pdf", "0002-M1-en.csv", "0002-M1-by-member-en.csv"),
        *("0002-M3-en.pdf", "0002-M3-en.csv"),
    ]
    assert files["0002-M3-en.csv"] == notice_file(acme.store, AUDITOR, 2, "csv", member="M3").data
    assert nets(files["0002-M1-by-member-en.csv"]) == [("M1", "1200.00"), ("M3", "-360.00"), ("", "840.00")]
    assert not any("M3" in name or "M1" in name for name in attachments(last_mail(acme, TWO)))

    acme.load("members", "M3,Three,M2,,", RELATIONS)
    assert (visible(acme, MEMBER_1, 2), visible(acme, MEMBER_2, 2)) == (["M1"], ["M2", "M3"])


@pytest.mark.sqlite_only
def test_a_late_recovery_goes_to_the_successor_and_not_to_the_former_clearing_member(acme):
    acme.load("members", "M3,Three,three@m3.example,")
    acme.load("members", "M3,Three,M2,M1,2024-05-20", RELATIONS)
    acme.run(dividend("1.20"))
    recovery = acme.run(shortfall("0.20"), on=None)
    assert (visible(acme, MEMBER_1, 2), visible(acme, MEMBER_2, 2)) == (["M1"], ["M2", "M3"])
    assert (visible(acme, MEMBER_1, 4), visible(acme, MEMBER_2, 4)) == (["M1", "M3"], ["M2"])
    assert acme.net(recovery, "STF")["M3"] == "300.00"  # 1.00 × 100 × 3, under the member that held it
    told = [[each.delivery.member for each in receipts(acme.store, AUDITOR, n).items] for n in (2, 4)]
    assert told == [["M1", "M2", "M3"], ["M1", "M2"]]
    send_due(acme.store)
    files = attachments(last_mail(acme, ONE))
    assert b"300.00" in files["0004-M3-en.csv"]
    assert b"Succeeded by M1" in files["0004-M1-by-member-en.csv"]


@pytest.mark.sqlite_only
def test_who_left_with_no_successor_hears_only_of_what_is_booked_to_it(acme):
    acme.load("members", "M2,Two,,,2024-05-06", RELATIONS)
    acme.run(dividend("1.20"))
    told = [{each.delivery.member for each in receipts(acme.store, AUDITOR, n).items} for n in (1, 2)]
    assert told == [{"M1", "M3"}, {"M1", "M2", "M3"}]


@pytest.mark.sqlite_only
def test_many_statements_are_zipped_and_too_many_are_left_to_the_portal(acme, monkeypatch):
    monkeypatch.setattr(mail, "FILES_OF_OTHERS", 2)
    acme.load("members", "M2,Two,M1,,\nM3,Three,M2,,", RELATIONS)
    acme.run(dividend("1.20"))
    send_due(acme.store)
    with zipfile.ZipFile(io.BytesIO(attachments(last_mail(acme, ONE))["0002-M1-members-en.zip"])) as archive:
        assert [name[13:] for name in archive.namelist()] == [
            "M2-en.pdf",
            "M2-en.csv",
            "M3-en.pdf",
            "M3-en.csv",
        ]
    for file in (acme.store.folder / "outbox").iterdir():
        file.unlink()
    monkeypatch.setattr(mail, "ATTACHMENT_BYTES", 500)
    resend(acme.store, OPERATOR, 2, "M1")
    send_due(acme.store)
    message = last_mail(acme, ONE)
    assert "0002-M1-members-en.zip" not in attachments(message)
    assert "fetch it from the member portal" in message.get_body().get_content()


@pytest.mark.sqlite_only
def test_the_portal_and_the_api_give_the_net_by_member(acme, app, visit):
    acme.load("members", "M3,Three,M1,,", RELATIONS)
    acme.run(dividend("1.20"))
    client = visit(MEMBER_1)
    assert "settle for:EUR 840.00 credit" in words(client.get("/portal"))
    page = words(client.get("/portal/notices/2/members"))
    assert "M3 Three Clears through M1 EUR 360.00 debit" in page
    assert "M2" not in page
    answer = Client(app, acme.store, MEMBER_1).get("/notices/2/members").json
    assert [(each["member"], each["net"]["EUR"]) for each in answer["members"]] == [
        ("M1", "1200.00"),
        ("M3", "-360.00"),
    ]
    assert "M3" not in words(visit(MEMBER_2).get("/portal/notices/2/members"))


@pytest.mark.sqlite_only
def test_a_resend_after_one_address_was_mended_spares_those_that_have_the_notice(acme, monkeypatch):
    post = Post(acme.store, monkeypatch)
    acme.load("members", f"M1,One,{ONE}; typo@m1.example,en")
    acme.approve(acme.draft(dividend("1.20")))
    with post.up() as box:
        box.replies = {"typo@m1.example": "550 No such user"}
        send_due(acme.store)
        assert receipts(acme.store, AUDITOR, 1).items[0].label == "Refused in part"
        acme.load("members", f"M1,One,{ONE}; right@m1.example,en")
        resend(acme.store, OPERATOR, 1)
        assert send_due(acme.store) == {"sent": 1}
    assert box.recipients == [ONE, TWO, "right@m1.example"]


@pytest.mark.sqlite_only
def test_a_notice_is_signed_with_name_and_title_as_they_were_at_issue(acme):
    set_details(acme.store, ADMIN, "board-1", full_name="First Director", title="Chair")
    acme.approve(acme.draft(dividend("1.20")))
    set_details(acme.store, ADMIN, "board-1", title="Retired")
    text = notice_file(acme.store, MEMBER_1, 1).data.decode()
    assert "First Director, Chair" in text
    assert ("board-1" in text, "board-2" in text) == (False, False)
