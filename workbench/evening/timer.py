"""The server's thread that collects the drop folder."""

import logging
from collections.abc import Callable

from workbench.errors import InvalidInput, NotPermitted
from workbench.evening import drop_place
from workbench.evening.collecting import collect, collector, folders
from workbench.mail.worker import Worker
from workbench.store.database import Store

log = logging.getLogger(__name__)


def start_collecting(store: Store) -> Worker:
    """It does nothing unless the settings name a user to act as."""

    def job(stopping: Callable[[], bool]) -> None:
        try:
            if actor := collector(store):
                drop_place.make_folders(store, folders())
                collected = collect(store, actor, stopping)
                for line in collected.stuck:
                    log.warning("In the drop folder, %s.", line)
                for each in collected.arrivals:
                    log.info("%s %s/%s.", "Refused" if each.refused else "Collected", each.kind, each.name)
        except (InvalidInput, NotPermitted, OSError) as error:
            log.warning("The drop folder waits: %s", error)

    worker = Worker("drop folder", job, store.settings.evening.collect_seconds)
    worker.start()
    return worker
