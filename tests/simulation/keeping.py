"""Keeps the stores of simulated histories. An earlier release runs this file, with its own simulation."""

import gc
import json
import shutil
import sys
import tempfile
from contextlib import closing
from datetime import date
from hashlib import sha256
from pathlib import Path
from unittest.mock import patch

from sqlalchemy import text

from tests.desk import AUDITOR, Desk
from workbench import clock
from workbench.notices.reading import notice_file
from workbench.reconcile.listing import reconcile
from workbench.store.database import Store
from workbench.store.schema import migrate

RECORD = "as-released.json"


def issued(store):
    """Every booking, and a digest of every notice as a reader gets it."""
    with store.reading() as session:
        notices = session.execute(text("SELECT id, number FROM notice ORDER BY id")).all()
    return {
        "bookings": [",".join(map(str, row.values())) for row in Desk(store).ledger()],
        "notices": [
            f"{number} {language} {form} "
            + sha256(notice_file(store, AUDITOR, key, form, language).data).hexdigest()
            for key, number in notices
            for language, form in (("en", "txt"), ("de", "txt"), ("en", "csv"))
        ],
    }


def differences(store, today, afresh=False):
    with patch.object(clock, "today", lambda: date.fromisoformat(today)):
        listed = reconcile(store, AUDITOR, afresh=afresh).open
    return [f"{each.difference.subject}: {each.difference.what}" for each in listed]


def _keep(store, seed, folder):
    from tests.simulation.operating import WrongBooks
    from tests.simulation.running import simulate

    told, wrong = [], None
    try:
        simulate(Desk(store), seed, told.append)
    except WrongBooks as error:  # a store that the release left wrong must be upgraded too
        wrong = str(error)
    today = [line for line in told if line.startswith("--- ")][-1].removeprefix("--- ")
    record = {"today": today, "wrong": wrong, "differences": differences(store, today), **issued(store)}
    store.close()
    shutil.copytree(store.folder, folder, dirs_exist_ok=True)
    (folder / "told.txt").write_text("\n".join(told))
    (folder / RECORD).write_text(json.dumps(record, indent=1))  # last: it marks the store as whole
    print(f"Seed {seed} is kept{', with wrong books' if wrong else ''}.", flush=True)


def main(kept, *seeds):
    from tests.simulation.running import list_products

    with tempfile.TemporaryDirectory() as work:
        instance = Path(work, "instance")
        instance.mkdir()
        (instance / "settings.toml").write_text("approvals = 1")
        with closing(Store(instance)) as store:
            migrate(store)
            list_products(Desk(store).with_users())
        empty = shutil.copy(store.file, work)
        gc.freeze()
        gc.set_threshold(50_000)
        for seed in seeds:
            shutil.copy(empty, store.file)
            _keep(store, int(seed), Path(kept, seed))


if __name__ == "__main__":
    main(*sys.argv[1:])
