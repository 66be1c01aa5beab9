"""A drop folder to fill, and the files of a hand-over to read."""

import csv
import shutil
from datetime import date

from tests.desk import BOARD_1, HEADERS, OPERATOR
from workbench.evening.handover.delivering import hand_over
from workbench.evening.handover.unsigned import confirm_terms, hash_of, unsigned_on
from workbench.settings import load_settings

DAY = date(2024, 5, 6)
COLLECTED = ["done/m.csv", "done/p.csv", "refused/c.csv", "refused/c.csv.report.txt"]


def set_up(store, *lines, settle=0):
    (store.folder / "settings.toml").write_text(
        "\n".join(["[evening]", f"settle_seconds = {settle}", *lines])
    )
    store.settings = load_settings(store.folder)


def drop(store, name, rows, header=None):
    path = store.folder / "drop" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{header or HEADERS[name.partition('/')[0]]}\n{rows}\n")
    return path


def fill_drop(store):
    """A new member, positions that need it, and a close that is refused. It ends as `COLLECTED`."""
    shutil.rmtree(store.folder / "drop", ignore_errors=True)
    set_up(store)
    drop(store, "positions/p.csv", "2024-05-03,M1,A1,FUT,2024-12,,,,5,0\n2024-05-03,M9,A1,FUT,2024-12,,,,0,5")
    drop(store, "closes/c.csv", "2024-05-03,ACME,none")
    drop(store, "members/m.csv", "M9,Nine,,")


def in_drop(store):
    """Every file that is not hidden, by its path in the folder."""
    folder = store.folder / "drop"
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("[!.]*") if not p.is_dir())


def handed(store, folder, day=DAY):
    hand_over(store, OPERATOR, day, folder)
    return folder


def confirmed(store, day=DAY):
    """A board member confirms any terms of the day's next set that no case gave."""
    with store.reading() as session:
        changes = unsigned_on(session, store.settings, day)
    return [each.what for each in changes and confirm_terms(store, BOARD_1, day, hash_of(changes))]


def rows(path, columns):
    with path.open(encoding="utf-8") as file:
        return [",".join(row[name] for name in columns.split(",")) for row in csv.DictReader(file)]


def cash(folder):
    return rows(folder / "cash.csv", "clearing_member,amount")


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("[!.]*") if p.is_file()}
