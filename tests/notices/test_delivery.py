"""The outbox, against aiosmtpd on loopback."""

import io
import shutil
import ssl
import threading
import time
import zipfile
from datetime import timedelta

import pytest
import trustme
from aiosmtpd.smtp import AuthResult
from pypdf import PdfReader

from tests.desk import AUDITOR, BOARD_1, OPERATOR, dividend, split
from tests.fixtures.keep_store import FOLDER
from tests.mail.post import ONE, TWO, Post, attachments, without_typesetting, written
from tests.trust.stores import query
from workbench import clock
from workbench.cases.drafting import edit_case
from workbench.errors import Conflict, NotPermitted
from workbench.mail import sending
from workbench.mail.sending import LEASE, pause_after
from workbench.notices.delivery import mail
from workbench.notices.delivery.outbox import receipts, resend
from workbench.notices.delivery.sending import notice_queue, send_due
from workbench.notices.delivery.worker import start_worker
from workbench.notices.formats import pdf
from workbench.store.tables.members import Member
from workbench.upkeep.upgrade import upgrade


@pytest.fixture(autouse=True)
def quick_pdfs(monkeypatch):
    without_typesetting(monkeypatch)


@pytest.fixture
def post(acme, monkeypatch):
    """Notice 1, the announcement of case 1, waits for M1 and M2. M3 has no address."""
    post = Post(acme.store, monkeypatch)
    acme.approve(acme.draft(dividend("1.20")))
    return post


@pytest.mark.sqlite_only
def test_each_member_gets_the_notice_in_its_language_with_its_own_statement(acme, post, monkeypatch):
    monkeypatch.setattr(mail, "pdf", pdf)
    acme.apply(1)
    with post.up() as box:
        assert send_due(acme.store) == {"sent": 4}
    assert box.recipients == [ONE, TWO, ONE, TWO]
    assert post.states(2) == {"M1": "sent", "M2": "sent", "M3": "no_address"}
    english, german = box.messages[2:]
    assert english["Subject"].endswith("-0002 (Result): Acme AG: Regular dividend")
    assert german["Subject"].endswith("-0002 (Ergebnis): Acme AG: Reguläre Dividende")
    assert "Umbuchungspreis" in german.get_body().get_content()
    files = attachments(german)
    assert list(files) == ["0002-de.pdf", "0002-de.csv", "0002.xml", "0002-M2-de.pdf", "0002-M2-de.csv"]
    assert "840,00" in PdfReader(io.BytesIO(files["0002-M2-de.pdf"])).pages[0].extract_text()
    assert b"-840,00" in files["0002-M2-de.csv"]
    assert b"1200" not in files["0002-M2-de.csv"] + files["0002-de.csv"]


@pytest.mark.sqlite_only
def test_with_the_server_down_and_then_back_each_mail_goes_once(acme, post):
    assert send_due(acme.store) == {"waiting": 2}
    assert "Cannot use the mail server" in post.delivery("M1").error
    post.now += timedelta(seconds=30)
    assert send_due(acme.store) == {"waiting": 2}
    with post.up() as box:
        post.now += timedelta(seconds=59)
        assert send_due(acme.store) == {}
        post.now += timedelta(seconds=1)
        assert send_due(acme.store) == {"sent": 2}
        post.now += timedelta(days=1)
        assert send_due(acme.store) == {}
    assert box.recipients == [ONE, TWO]
    assert (post.delivery("M1").attempts, post.delivery("M1").error) == (3, None)


def test_the_pause_doubles_up_to_half_an_hour():
    assert [pause_after(n).total_seconds() for n in (1, 2, 3, 6, 7, 10**6)] == [30, 60, 120, 960, 1800, 1800]


@pytest.mark.sqlite_only
def test_a_permanent_refusal_is_final_and_a_passing_one_is_retried(acme, post):
    with post.up() as box:
        box.replies = {ONE: "550 No such user", TWO: "450 Try later"}
        assert send_due(acme.store) == {"refused": 1, "waiting": 1}
        box.replies = {}
        assert send_due(acme.store, early=True) == {"sent": 1}
    assert box.recipients == [TWO]
    assert (post.delivery("M1").state, post.delivery("M1").error) == ("refused", "550 No such user")


@pytest.mark.parametrize(("reply", "state"), [("554 Spam", "refused"), ("421 Closing", "waiting")])
@pytest.mark.sqlite_only
def test_a_refused_message_does_not_stop_the_next(acme, post, reply, state):
    with post.up() as box:
        box.on_data = iter([reply, "250 OK"]).__next__
        send_due(acme.store)
    assert post.states() == {"M1": state, "M2": "sent", "M3": "no_address"}


def test_a_result_never_overtakes_its_announcement(acme, post):
    send_due(acme.store)
    acme.apply(1)
    with post.up() as box:
        assert send_due(acme.store) == {}
        post.now += timedelta(seconds=30)
        send_due(acme.store)
    assert ["Announcement" in m["Subject"] for m in box.messages if ONE in m["To"]] == [True, False]


@pytest.mark.sqlite_only
def test_starttls_and_the_sign_in_come_from_the_settings_and_our_own_faults_give_up_no_mail(acme, post):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(acme.store.folder / "ca.pem")

    def check(server, session, envelope, mechanism, login):
        return AuthResult(success=(login.login, login.password) == (b"desk", b"right"), handled=False)

    good = {"ca_file": "ca.pem", "username": "desk", "password": "right"}
    faults = [
        ({"ca_file": None}, "certificate verify failed"),
        ({"ca_file": "gone.pem"}, "does not exist"),
        ({"password": "wrong"}, "535"),
        ({"username": None}, "530"),
        ({"password": "ü"}, "ASCII"),
    ]
    with post.up(tls_context=context, require_starttls=True, authenticator=check, auth_required=True) as box:
        for change, cause in faults:
            post.set(**good | change)
            assert send_due(acme.store, early=True) == {"waiting": 2}
            assert cause in post.delivery("M1").error
        post.set(**good)
        assert send_due(acme.store, early=True) == {"sent": 2}
    assert box.recipients == [ONE, TWO]


@pytest.mark.sqlite_only
def test_nothing_goes_in_the_clear_to_a_server_without_starttls(acme, post):
    post.set(starttls=True)
    with post.up() as box:
        assert send_due(acme.store) == {"waiting": 2}
    assert box.messages == []


def test_after_a_kill_the_mail_goes_again_with_the_same_message_id_once_the_lease_is_over(
    acme, post, monkeypatch
):
    def die(*_):
        raise KeyboardInterrupt

    with post.up() as box:
        with monkeypatch.context() as patch:
            patch.setattr(sending, "_record", die)
            with pytest.raises(KeyboardInterrupt):
                send_due(acme.store)
        assert send_due(acme.store, early=True) == {"sent": 1}
        with pytest.raises(Conflict, match="right now"):
            resend(acme.store, OPERATOR, 1, "M1")
        post.now += LEASE
        assert send_due(acme.store) == {"sent": 1}
    assert box.recipients == [ONE, TWO, ONE]
    assert box.messages[0]["Message-ID"] == box.messages[2]["Message-ID"] != box.messages[1]["Message-ID"]


@pytest.mark.sqlite_only
def test_a_worker_that_outlived_its_lease_does_not_undo_anothers_success(acme, post):
    stale = sending._claim(acme.store, notice_queue(acme.store), 0, early=False)
    post.now += LEASE
    with post.up():
        send_due(acme.store)
    sending._record(acme.store, stale, sending.Outcome("waiting", "timed out"))
    assert post.states()["M1"] == "sent"


def test_two_workers_send_each_mail_once(acme, monkeypatch):
    post = Post(acme.store, monkeypatch)
    acme.load("members", "\n".join(f"X{n},Member {n},x{n}@x.example,en" for n in range(20)))
    acme.approve(acme.draft(split()))
    workers = [threading.Thread(target=send_due, args=[acme.store]) for _ in range(2)]
    with post.up() as box:
        for worker in workers:
            worker.start()
        for worker in workers:
            worker.join()
    assert len(box.recipients) == len(set(box.recipients)) == 22


def test_others_can_write_while_a_mail_is_sent_and_an_idle_pass_writes_nothing(acme, post):
    def write():
        with acme.store.writing(wait_seconds=0.1):
            return "250 OK"

    with post.up() as box:
        box.on_data = write
        assert send_due(acme.store) == {"sent": 2}
    acme.store.writing = None
    assert send_due(acme.store) == {}


def test_a_resend_takes_todays_address_and_a_new_message_id(acme, post):
    with post.up() as box:
        box.replies = {ONE: "550 No such user"}
        send_due(acme.store)
        acme.load("members", "M1,One,new@m1.example,de\nM3,Three,three@m3.example,\nM4,Four,four@m4.example,")
        assert resend(acme.store, OPERATOR, 1) == ["M1", "M3"]
        assert resend(acme.store, OPERATOR, 1, "M2") + resend(acme.store, OPERATOR, 1, "M4") == ["M2", "M4"]
        send_due(acme.store)
    assert box.recipients == [TWO, "new@m1.example", TWO, "three@m3.example", "four@m4.example"]
    assert len({message["Message-ID"] for message in box.messages}) == 5
    assert box.messages[1]["Subject"].startswith("Bekanntmachung")
    with pytest.raises(Conflict, match="every member with an address"):
        resend(acme.store, OPERATOR, 1)


@pytest.mark.sqlite_only
def test_a_resend_needs_an_operator_and_an_address(acme, post):
    with pytest.raises(NotPermitted):
        resend(acme.store, BOARD_1, 1, "M1")
    with pytest.raises(Conflict, match="no mail address"):
        resend(acme.store, OPERATOR, 1, "M3")


@pytest.mark.sqlite_only
def test_with_no_server_the_worker_writes_eml_files(acme):
    worker = start_worker(acme.store, poll_seconds=0.02)
    try:
        acme.approve(acme.draft(split()))
        for _ in range(1500):
            if {r.delivery.state for r in receipts(acme.store, AUDITOR, 1).items} == {
                "written",
                "no_address",
            }:
                break
            time.sleep(0.02)
    finally:
        worker.stop()
    assert [message["To"] for message in written(acme.store)] == [f"One <{ONE}>", f"Two <{TWO}>"]


@pytest.mark.sqlite_only
def test_a_folder_that_cannot_be_written_is_retried(acme):
    acme.approve(acme.draft(split()))
    (acme.store.folder / "outbox").touch()
    assert send_due(acme.store) == {"waiting": 2}
    (acme.store.folder / "outbox").unlink()
    assert send_due(acme.store, early=True) == {"written": 2}


@pytest.mark.parametrize(
    "typed", ["X\r\nBcc: x@x.example", "=?utf-8?q?X=0D=0ABcc:_x@x.example?=", '"Ü", <x@x.example>\u2028']
)
@pytest.mark.sqlite_only
def test_typed_text_adds_no_header_recipient_or_path(acme, typed):
    with acme.store.writing() as session:
        session.add(Member(member="../A", name=typed, email="a@a.example"))
        session.add(Member(member="B", name="B", email=f"b@b.example, {typed}"))
    acme.run({"kind": "reference_change", "name": typed})
    acme.approve(acme.draft(split(), on="2024-05-07"))
    assert send_due(acme.store) == {"written": 9, "refused": 3}
    headers = [
        "From",
        "To",
        "Subject",
        "Date",
        "Message-ID",
        "Auto-Submitted",
        "MIME-Version",
        "Content-Type",
    ]
    for message in written(acme.store):
        assert message.keys() == headers
        assert [a.addr_spec for a in message["To"].addresses] in (["a@a.example"], [ONE], [TWO])
        assert len(message["Subject"].splitlines()) == 1


@pytest.mark.sqlite_only
def test_a_large_file_is_zipped_and_one_too_large_is_left_to_the_portal(acme, monkeypatch):
    monkeypatch.setattr(mail, "ZIP_ABOVE_BYTES", 100)
    monkeypatch.setattr(mail, "ATTACHMENT_BYTES", 10_000)
    acme.run(dividend("1.20"))
    send_due(acme.store)
    message = written(acme.store)[2]
    assert not any(name.endswith(".pdf") for name in attachments(message))
    assert "fetch it from the member portal" in message.get_body().get_content()
    with zipfile.ZipFile(io.BytesIO(attachments(message)["0002-M1-en.csv.zip"])) as archive:
        assert b"1200.00" in archive.read(archive.namelist()[0])


@pytest.mark.sqlite_only
def test_a_notice_is_rendered_once_for_each_language(acme, monkeypatch):
    acme.load("members", "\n".join(f"X{n},Member {n},x{n}@x.example,{('en', 'de')[n % 2]}" for n in range(6)))
    acme.approve(acme.draft(split()))
    rendered = []
    monkeypatch.setattr(mail.pdf, "render", lambda document, _: rendered.append(document.category) or b"%PDF")
    assert send_due(acme.store) == {"written": 8}
    assert sorted(rendered) == ["Abrechnung", "Bekanntmachung", "Notice", "Statement"]


@pytest.mark.sqlite_only
def test_the_next_mail_is_found_without_reading_those_that_wait_behind_it(acme):
    def steps():
        with acme.store.reading() as session:
            counted = []
            driver = session.connection().connection.driver_connection
            driver.set_progress_handler(lambda: counted.append(1), 1)
            found = sending._next(session, notice_queue(acme.store), 3, False, clock.now())
            driver.set_progress_handler(None, 1)
        assert found.notice_id > 1
        return len(counted)

    acme.approve(acme.draft(dividend("1.20")))
    acme.approve(acme.draft(split(), on="2024-05-07"))
    few = steps()
    acme.load("members", "\n".join(f"X{n},Member {n},x{n}@x.example,en" for n in range(300)))
    acme.apply(1)
    assert steps() <= 1.2 * few


@pytest.mark.sqlite_only
def test_the_pdf_of_a_long_statement_has_its_totals_and_the_csv_its_rows(acme, monkeypatch):
    monkeypatch.setattr(mail, "pdf", pdf)
    held = [f"M1,A{n},STF,2024-12,,,,1,0" for n in range(3)] + ["M3,A1,STF,2024-12,,,,0,3"]
    acme.load("positions", "\n".join(f"2024-05-03,{row}" for row in held))
    acme.load("members", "M2,Two,,")
    monkeypatch.setattr(mail, "ROWS_IN_A_MAILED_STATEMENT", 4)
    acme.run(dividend("1.20"))
    send_due(acme.store)
    files = attachments(written(acme.store)[-1])
    text = " ".join(PdfReader(io.BytesIO(files["0002-M1-en.pdf"])).pages[0].extract_text().split())
    assert "All accounts 0.00 360.00 360.00 EUR Credit" in text
    assert "The attached CSV file has the 6 rows" in text
    assert files["0002-M1-en.csv"].count(b"\nbookings,") == 3


@pytest.mark.sqlite_only
def test_an_update_to_another_type_of_event_takes_the_cancellation_of_the_first_along(acme, command):
    case = acme.approve(acme.draft(dividend("1.20")))
    edit_case(
        acme.store,
        OPERATOR,
        case,
        {"underlying": "ACME", "effective_date": "2024-05-06", "events": [split()]},
    )
    acme.approve(case)
    send_due(acme.store)
    attached = attachments(written(acme.store)[-1])["0002-cancellation.xml"]
    assert b"seev.039" in attached
    asked = ("notice", case, "--format", "iso20022", "--displaced")
    assert command(*asked).stdout_bytes == attached
    assert "displaces no event" in command(*asked, "--number", f"CA-{clock.today().year}-0001").stderr


@pytest.mark.sqlite_only
def test_mails_that_wait_in_a_store_of_format_0004_go_out_after_the_upgrade(new_store):
    store = new_store("sqlite", "kept")
    shutil.unpack_archive(FOLDER / "store-0004.zip", store.folder)
    waiting = query(store, "SELECT message_key FROM delivery WHERE state = 'waiting'")
    upgrade(store)
    assert send_due(store) == {"written": len(waiting)}
    assert (
        {m["Message-ID"][1:].partition("@")[0] for m in written(store)}
        == {key for (key,) in waiting}
        != set()
    )
