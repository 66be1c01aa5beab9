"""The server's thread that keeps the outbox empty."""

import logging
import threading

from workbench.errors import StoreUnavailable
from workbench.notices.sending import send_due
from workbench.store.database import Store

POLL_SECONDS = 2.0

log = logging.getLogger(__name__)


class Worker(threading.Thread):
    """It may end with the process at any moment: see `sending`."""

    def __init__(self, store: Store, poll_seconds: float) -> None:
        super().__init__(name="outbox", daemon=True)
        self.store, self.poll_seconds = store, poll_seconds
        self.stopping = threading.Event()

    def run(self) -> None:
        while not self.stopping.is_set():
            try:
                send_due(self.store, stopping=self.stopping.is_set)
            except StoreUnavailable as error:
                log.warning("The outbox waits: %s", error)
            except Exception:  # a thread that died would leave all later notices unsent
                log.exception("The outbox failed, and is tried again.")
            self.stopping.wait(self.poll_seconds)

    def stop(self) -> None:
        """Waits for the message in hand."""
        self.stopping.set()
        self.join()


def start_worker(store: Store, poll_seconds: float = POLL_SECONDS) -> Worker:
    worker = Worker(store, poll_seconds)
    worker.start()
    return worker
