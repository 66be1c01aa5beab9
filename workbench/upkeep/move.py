"""Moves an instance from its SQLite file into PostgreSQL."""

from contextlib import closing, suppress

from sqlalchemy import URL
from sqlalchemy.exc import IntegrityError

from workbench import clock
from workbench.errors import Conflict, StoreUnavailable
from workbench.store import audit
from workbench.store.database import MOVED, MOVED_TO, Store
from workbench.store.schema import require_current, stored_version
from workbench.store.tables.access import InstanceFact
from workbench.upkeep.copying import copy_store, holds_data


def move_store(source: Store, target: Store) -> str | None:
    """Every command refuses the file from then on. Returns the audit chain's head."""
    # As the source's writer, so that nothing is saved there that the copy would miss.
    with require_current(source).writing() as old:
        try:
            with target.writing() as new:
                if holds_data(new):
                    raise Conflict("The PostgreSQL database holds an instance already. Name an empty one.")
                copy_store(old, new)
                head = audit.head_hash(new)
        except IntegrityError as error:
            raise Conflict("The store's tables do not fit together. Run `workbench verify`.") from error
        where = f"{_place(target.engine.url)}, on {clock.today()}"
        old.merge(InstanceFact(name=MOVED_TO, value=where))
        old.connection().exec_driver_sql(f"PRAGMA user_version = {MOVED}")
    return head


def _place(url: URL) -> str:
    """Not the URL itself, which may hold a password in more places than one."""
    host, port = url.host or url.query.get("host") or "this host", url.port or url.query.get("port")
    return f"the database {url.database or 'that the URL names'} at {host}{f':{port}' if port else ''}"


def has_second_store(store: Store) -> bool:
    """Whether a PostgreSQL instance's folder holds a SQLite store that still works, as after a restore."""
    if store.file is None:
        with suppress(StoreUnavailable, OSError), closing(Store(store.folder)) as other:
            return stored_version(other) is not None
    return False
