"""The server's thread that keeps the outbox empty."""

from workbench.mail.worker import POLL_SECONDS, Worker
from workbench.notices.delivery.sending import send_due
from workbench.store.database import Store


def start_worker(store: Store, poll_seconds: float = POLL_SECONDS) -> Worker:
    worker = Worker("outbox", lambda stopping: send_due(store, stopping=stopping), poll_seconds)
    worker.start()
    return worker
