"""The SQLite file that an instance has left behind."""

import sqlite3
from contextlib import closing

import pytest

from workbench import clock
from workbench.store.database import DATABASE_FILE
from workbench.upkeep.verify import verify

pytestmark = pytest.mark.sqlite_only


def test_every_command_refuses_the_file_and_says_where_the_data_went(
    acme, new_store, command, visit, tmp_path
):
    target, client = new_store("postgresql", "instance"), visit()
    command("backup", tmp_path / "before.zip")
    assert command("move-to-postgresql", store=target).exit_code == 0
    for arguments in (
        ["backup", tmp_path / "after.zip"],
        ["verify"],
        ["verify", "--daily"],
        ["init"],
        ["export", "members"],
        ["ledger"],
        ["user", "tokens"],
        ["archive", 1, tmp_path / "case.sqlite"],
        ["restore", tmp_path / "before.zip"],
    ):
        ended = command(*arguments)
        assert (ended.exit_code, ended.stdout) == (1, ""), arguments
        assert f"moved to PostgreSQL (the database {target.engine.url.database} at " in ended.stderr
        assert f"on {clock.today()})" in ended.stderr
    assert not (tmp_path / "after.zip").exists()
    assert client.get("/healthz").status_code == 503
    assert command("backup", tmp_path / "after.zip", store=target).stderr == ""
    assert command("restore", tmp_path / "after.zip", "--overwrite").exit_code == 0  # the way back
    assert verify(acme.store).head == verify(target).head


def test_a_file_that_an_older_release_left_is_refused_too(store, command, tmp_path):
    with closing(sqlite3.connect(store.folder / DATABASE_FILE)) as file:
        file.execute("PRAGMA user_version = 1")
    assert "moved to PostgreSQL, and" in command("backup", tmp_path / "b.zip").stderr


def test_a_move_by_backup_and_restore_warns_of_the_file_that_stays(desk, new_store, command, tmp_path):
    target = new_store("postgresql", "instance")
    command("backup", tmp_path / "a.zip")
    for arguments in (["restore", tmp_path / "a.zip"], ["verify"], ["backup", tmp_path / "b.zip"]):
        ended = command(*arguments, store=target)
        assert (ended.exit_code, f"would use {desk.store.file}" in ended.stderr) == (0, True)
