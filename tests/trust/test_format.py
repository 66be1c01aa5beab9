"""The stored format: migrations, triggers, upgrades, and the stores of earlier releases."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from datetime import date
from types import NoneType
from typing import get_args

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy.exc import IntegrityError
from sqlmodel import SQLModel

import workbench.web.app  # noqa: F401  (it defines or imports every model)
from tests.desk import Desk, split
from tests.fixtures.keep_store import FOLDER, contents
from tests.trust.books import with_history
from tests.trust.stores import every_row, query
from workbench import clock
from workbench.rules.adjusting.restating import Target
from workbench.rules.basics.model import Frozen
from workbench.store.schema import known_versions, migrate, stored_version
from workbench.upkeep import upgrade
from workbench.upkeep.restore import restore
from workbench.upkeep.structure import append_only_tables
from workbench.upkeep.verify import verify

KEPT = sorted(FOLDER.glob("store-*.zip"))


def test_the_migrations_make_just_the_tables_of_the_models(store):
    with store.reading() as session:
        assert compare_metadata(MigrationContext.configure(session.connection()), SQLModel.metadata) == []


def test_the_database_itself_refuses_to_change_its_records(acme):
    store = with_history(acme).store
    before = every_row(store)
    filled = [table for table in append_only_tables() if before[table]]
    assert {"booking", "approval", "audit_entry", "application", "notice", "position"} <= set(filled)
    for table in filled:
        column = SQLModel.metadata.tables[table].c.keys()[-1]
        attempts = [f'UPDATE "{table}" SET "{column}" = "{column}"', f'DELETE FROM "{table}"']
        if not store.file:
            attempts.append(f'TRUNCATE "{table}" CASCADE')
        elif table != "position":
            attempts.append(f'INSERT OR REPLACE INTO "{table}" SELECT * FROM "{table}"')
        if store.file and table in ("approval", "application", "notice_text"):  # by their second key
            others = ", ".join(f'"{name}"' for name in SQLModel.metadata.tables[table].c.keys()[1:])
            attempts.append(f"INSERT OR REPLACE INTO {table} ({others}) SELECT {others} FROM {table}")
        for attempt in attempts:
            with pytest.raises(IntegrityError, match="is append-only"), store.writing() as session:
                session.connection().exec_driver_sql(attempt)
    assert every_row(store) == before


@pytest.fixture
def older(database, new_store):
    store = new_store(database, "older")
    migrate(store, known_versions()[0])
    with store.writing() as session:
        session.connection().exec_driver_sql("INSERT INTO member (member, name) VALUES ('M1', 'One')")
    return store


def test_an_upgrade_backs_up_first_and_that_backup_restores(older, new_store, command):
    assert "Run `workbench init` to upgrade" in command("ledger", store=older).stderr
    result = command("init", store=older)
    (backup,) = (older.folder / "backups").iterdir()
    assert str(backup) in result.stdout
    assert stored_version(older) == known_versions()[-1]
    with zipfile.ZipFile(backup) as archive:
        inside = archive.extract("workbench.sqlite", older.folder.parent / "inside")
    with closing(sqlite3.connect(inside)) as connection:
        assert connection.execute("SELECT * FROM alembic_version").fetchall() == [(known_versions()[0],)]
    restore(copy := new_store("sqlite", "copy"), backup)
    assert every_row(copy) == every_row(older)
    assert query(copy, "SELECT name FROM member") == [("One",)]
    assert command("init", store=older).exit_code == 0
    assert list(backup.parent.iterdir()) == [backup]


def test_an_upgrade_that_cannot_back_up_or_finish_changes_nothing(older, command):
    (older.folder / "backups").touch()
    assert command("init", store=older).exit_code == 1
    assert stored_version(older) == known_versions()[0]
    (older.folder / "backups").unlink()
    with older.writing() as session:
        session.connection().exec_driver_sql("CREATE TABLE trade (in_the_way text)")
    with pytest.raises(Exception, match="already exists"):
        upgrade.upgrade(older)
    assert stored_version(older) == known_versions()[0]
    with pytest.raises(Exception, match=r"no such table|does not exist"):
        query(older, "SELECT * FROM notice")


def test_a_store_of_a_newer_release_is_refused(store, command, tmp_path):
    with store.writing() as session:
        session.connection().exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    for arguments in (["init"], ["verify"], ["ledger"], ["serve", "--port", 0], ["backup", tmp_path / "b"]):
        result = command(*arguments)
        assert result.exit_code == 1
        assert "made by a newer release" in result.stderr
    assert stored_version(store) == "9999"


@pytest.mark.sqlite_only
def test_a_new_database_file_is_its_owners_alone(new_store):
    migrate(store := new_store("sqlite", "a folder? with #odd %20 signs"))
    assert store.file.stat().st_mode & 0o777 == 0o600
    assert stored_version(store) == known_versions()[-1]


def test_a_store_of_the_newest_format_is_kept():
    assert FOLDER / f"store-{known_versions()[-1]}.zip" in KEPT


@pytest.mark.parametrize("kept", KEPT, ids=lambda path: path.stem)
def test_the_store_of_every_release_opens_whole(kept, database, new_store, monkeypatch):
    """On SQLite its very file is upgraded in place; on PostgreSQL it is restored."""
    store = new_store(database, "kept")
    if store.file:
        shutil.unpack_archive(kept, store.folder)
        upgrade.upgrade(store)
    else:
        restore(store, kept)
    expected = json.loads(kept.with_suffix(".json").read_text())
    monkeypatch.setattr(clock, "today", lambda: date.fromisoformat(expected["today"]))
    found = contents(store, expected["tables"])
    assert {name: found[name] for name in expected} == expected
    desk = Desk(store)  # its users have the names of the demonstration's
    desk.load("products", "KEPT,future,KEPT,Kept AG,EUR,100,")
    desk.load("closes", "2024-05-03,KEPT,10.00")
    desk.load("prices", "2024-05-03,KEPT,2024-12,,,,10.00")
    desk.load("positions", "2024-05-03,ALDER,A1,KEPT,2024-12,,,,1,1")
    desk.run(split(), underlying="KEPT")
    verify(store, expected["head"])


def test_every_field_that_is_left_out_when_empty_can_be_read_back():
    """Inputs and results are stored without their empty fields, and `verify` reads them years later."""
    models, unreadable = [Frozen], []
    for model in models:
        models += model.__subclasses__()
        fields = model.model_fields.items()
        unreadable += [
            f"{model.__name__}.{name}"
            for name, f in fields
            if f.is_required() and NoneType in get_args(f.annotation)
        ]
    assert (Target in models, unreadable) == (True, [])
