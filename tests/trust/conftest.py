"""Fixtures for the tests of faults and upkeep."""

import socket
from email import message_from_bytes
from functools import partial

import pytest
from aiosmtpd.controller import Controller

from tests.trust import stores
from workbench.notices.formats import pdf
from workbench.settings import load_settings


@pytest.fixture
def savepoint(store, request):
    """`savepoint()` notes the store as it is now, and its `rewind()` goes back there."""
    return partial(stores.Savepoint, store, request)


@pytest.fixture
def tamper(store, request):
    return partial(stores.tamper, store, request)


class Mailbox(list):
    """The recipient, subject and Message-ID of each mail."""

    async def handle_DATA(self, server, session, envelope):
        message = message_from_bytes(envelope.content)
        self.append((envelope.rcpt_tos[0], message["Subject"], message["Message-ID"].strip()))
        return "250 OK"


@pytest.fixture
def mailbox(store, monkeypatch):
    """A mail server on loopback, which the store is set to use."""
    # Typst's threads do not survive a fork.
    monkeypatch.setattr(pdf, "render", lambda *_: b"%PDF-1.7")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (store.folder / "settings.toml").write_text(
        f'[mail]\nhost = "127.0.0.1"\nport = {port}\nstarttls = false'
    )
    store.settings = load_settings(store.folder)
    controller = Controller(Mailbox(), hostname="127.0.0.1", port=port, server_hostname="localhost")
    controller.start()
    yield controller.handler
    controller.stop()
