"""Moves an instance from its SQLite file into PostgreSQL."""

from sqlalchemy.exc import IntegrityError

from workbench.errors import Conflict
from workbench.store import audit
from workbench.store.database import MOVED, Store
from workbench.store.schema import require_current
from workbench.upkeep.copying import copy_store, holds_data


def move_store(source: Store, target: Store) -> str | None:
    """The file can still be read, but takes no more changes. Returns the audit chain's head."""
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
        old.connection().exec_driver_sql(f"PRAGMA user_version = {MOVED}")
    return head
