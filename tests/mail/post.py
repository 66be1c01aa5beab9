"""A mail server on loopback, and ways to read what was sent."""

import email
import email.policy
import socket
from contextlib import contextmanager
from types import SimpleNamespace

from aiosmtpd.controller import Controller

from tests.desk import AUDITOR
from workbench import clock
from workbench.notices.delivery import mail
from workbench.notices.delivery.outbox import receipts
from workbench.settings.mail import Mail

ONE, TWO = "one@m1.example", "two@m2.example"


class Mailbox:
    """An aiosmtpd handler. `replies` gives the answer to a recipient, and `on_data` runs for each message."""

    def __init__(self):
        self.messages, self.recipients, self.replies = [], [], {}
        self.on_data = lambda: "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.replies:
            envelope.rcpt_tos.append(address)
        return self.replies.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        reply = self.on_data()
        if reply.startswith("250"):
            self.recipients += envelope.rcpt_tos
            self.messages.append(parsed(envelope.content))
        return reply


class Post:
    """A mail server that is down except inside `up`, and a clock that the test moves."""

    def __init__(self, store, monkeypatch):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.store, self.box, self.now = store, Mailbox(), clock.now()
        monkeypatch.setattr(clock, "now", lambda: self.now)
        self.set(starttls=False)

    def set(self, **fields):
        settings = Mail(host="127.0.0.1", port=self.port, **fields)
        self.store.settings = self.store.settings.model_copy(update={"mail": settings})

    @contextmanager
    def up(self, **options):
        controller = Controller(self.box, "127.0.0.1", self.port, **options)
        controller.start()
        try:
            yield self.box
        finally:
            controller.stop()

    def states(self, notice_id=1):
        return {r.delivery.member: r.delivery.state for r in receipts(self.store, AUDITOR, notice_id).items}

    def delivery(self, member, notice_id=1):
        return next(
            r.delivery for r in receipts(self.store, AUDITOR, notice_id).items if r.delivery.member == member
        )


def without_typesetting(monkeypatch):
    """Typesetting is most of a mail's cost, and has tests of its own."""
    monkeypatch.setattr(mail, "pdf", SimpleNamespace(render=lambda document, most_rows: b"%PDF" * 5000))


def parsed(content):
    return email.message_from_bytes(content, policy=email.policy.default)


def attachments(message):
    return {part.get_filename()[8:]: part.get_payload(decode=True) for part in message.iter_attachments()}


def written(store):
    return [parsed(file.read_bytes()) for file in sorted((store.folder / "outbox").iterdir())]
