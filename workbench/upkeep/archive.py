"""Writes one case to a SQLite file that an auditor can read without the workbench."""

import sqlite3
from contextlib import closing
from decimal import Decimal
from importlib.metadata import version
from pathlib import Path

from sqlite_utils import Database

from workbench import clock
from workbench.access.actor import Actor
from workbench.cases.lookup import require_case
from workbench.cases.state import state_of
from workbench.errors import Refusal
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.numbers import plain
from workbench.rules.calculate import quietly
from workbench.store import audit
from workbench.store.database import Store
from workbench.upkeep.archive_tables import Sheet, sheets_of

_FORMAT = 1
_CONVENTIONS = (
    "Amounts, prices and sizes are exact decimals stored as text. SQLite adds text as floating point, so "
    "add the column cents. Days are YYYY-MM-DD and times are UTC."
)


def write_archive(store: Store, actor: Actor, case_id: int, path: Path, progress: Progress = quietly) -> None:
    """A case that is not applied is archived with the figures that it has today, and no bookings."""
    actor.require_staff("archive a case")
    with store.reading() as session:
        state = state_of(session, store.settings, require_case(session, case_id), progress)
        sheets = list(sheets_of(session, state))
        facts = {
            "archive": f"Case {case_id}: {state.case.title}",
            "venue": store.settings.venue.name,
            "written_at": clock.now().isoformat(),
            "written_by": actor.name,
            "release": version("corporate-action-workbench"),
            "format": str(_FORMAT),
            "audit_head": audit.head_hash(session),
            "conventions": _CONVENTIONS,
            **{f"table {sheet.name}": sheet.explanation for sheet in sheets},
        }
        about = Sheet("about", "", "name value", facts.items())
        try:
            with closing(sqlite3.connect(path)) as connection:
                connection.execute("PRAGMA synchronous = OFF")  # whoever keeps the file flushes it
                for sheet in (about, *sheets):
                    _write(Database(connection), sheet)
                connection.commit()
        except sqlite3.OperationalError as error:
            raise Refusal(f"The archive could not be written ({error}).") from error


def _write(database: Database, sheet: Sheet) -> None:
    """Types are declared and decimals made text here: sqlite-utils would pass them through a float."""
    columns = dict(column.partition(":")[::2] for column in sheet.columns.split())
    table = database.table(sheet.name).create({name: kind or "text" for name, kind in columns.items()})
    table.insert_all(
        {
            name: plain(value) if isinstance(value, Decimal) else value
            for name, value in zip(columns, row, strict=True)
        }
        for row in sheet.rows
    )
