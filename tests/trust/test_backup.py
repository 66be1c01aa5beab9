"""Backup, restore and the move to PostgreSQL."""

import hashlib
import shutil
import sqlite3
import zipfile
from contextlib import closing

import pytest

from tests.desk import OPERATOR, Desk, dividend, split
from tests.trust.books import with_history
from tests.trust.processes import kill_at, race, steps_of
from tests.trust.stores import every_row, exports
from workbench.access.tokens import actor_for_token
from workbench.errors import StoreUnavailable
from workbench.store.schema import stored_version
from workbench.store.tables.inbox import InboxFile
from workbench.store.tables.members import Member
from workbench.upkeep.backup import back_up
from workbench.upkeep.restore import restore
from workbench.upkeep.verify import verify

AWKWARD = '\\N\t"O\'Neil"\r\n\\. Ω 💶'  # all that COPY gives a meaning to


@pytest.fixture
def file(tmp_path):
    return tmp_path / "nightly.zip"


@pytest.fixture
def lived(acme):
    content = bytes(range(256))
    acme.load("closes", "2024-05-02,ACME,123456789012345678.000000000000000010")
    with acme.store.writing() as session:
        session.add(Member(member="007", name=AWKWARD, email=""))
        session.add(InboxFile(hash=hashlib.sha256(content).hexdigest(), content=content))
    return with_history(acme)


def assert_same_and_in_working_order(copy, lived, command, original=None):
    original = original or lived.store
    assert every_row(copy) == every_row(original)
    assert exports(copy) == exports(original)
    assert verify(copy) == verify(original)
    assert actor_for_token(copy, lived.token) == OPERATOR
    statement = ("notice", 1, "--member", "M1")
    assert command(*statement, store=copy).stdout == command(*statement, store=original).stdout != ""
    desk = Desk(copy).with_day("2024-05-10")
    assert desk.net(desk.run(dividend("1.00"), on="2024-05-13")) == {
        "M1": "1000.00",
        "M2": "-700.00",
        "M3": "-300.00",
    }
    assert verify(copy).applied == 4


@pytest.mark.parametrize("target", ["sqlite", "postgresql"])
def test_a_restored_instance_is_the_same_on_either_database(lived, new_store, command, file, target):
    copy, head = new_store(target, "absent/so far"), verify(lived.store).head
    assert command("backup", file).stdout.endswith(f"Head: {head}\n")
    assert command("restore", file, store=copy).stdout.endswith(f"Head: {head}\n")
    assert_same_and_in_working_order(copy, lived, command)


def test_a_backup_taken_amid_an_apply_is_of_one_moment(acme, new_store, savepoint, file):
    case_id = acme.approve(acme.draft(dividend("1.20")))
    before, saved = every_row(acme.store), savepoint()

    def backup():
        back_up(acme.store, file, overwrite=True)

    def apply():
        acme.apply(case_id)

    trials = [(apply, backup, steps_of(acme.store, apply).index("commit"))]
    if not acme.store.file:  # SQLite copies in one statement
        trials.append((backup, apply, len(steps_of(acme.store, backup)) - 20))
    for place, (first, second, step) in enumerate(trials):
        saved.rewind()
        assert race(acme.store, first, second, step, pause=60) == ["done", "done"]  # neither waits
        restore(copy := new_store("sqlite", f"copy-{place}"), file)
        assert every_row(copy) == before


@pytest.mark.sqlite_only
def test_a_backup_is_private_and_overwrites_nothing_unasked(acme, command, file):
    file.write_text("precious")
    assert "exists already" in command("backup", file).stderr
    assert file.read_text() == "precious"
    assert command("backup", file, "--overwrite").exit_code == 0
    assert file.stat().st_mode & 0o777 == 0o600
    assert "belongs to the instance" in command("backup", acme.store.file, "--overwrite").stderr
    assert "not an ordinary file" in command("backup", file.parent, "--overwrite").stderr
    assert "there is no folder" in command("backup", file.parent / "absent" / "x").stderr
    assert sorted(path.name for path in file.parent.iterdir()) == ["instance", "nightly.zip"]


def test_a_restore_never_overwrites_unasked_and_keeps_what_it_replaces(acme, new_store, command, file):
    back_up(acme.store, file)
    earlier = every_row(acme.store)
    acme.run(split())
    later = every_row(acme.store)
    refused = command("restore", file)
    assert (refused.exit_code, every_row(acme.store)) == (1, later)
    assert "holds data already" in refused.stderr
    assert command("restore", file, "--overwrite").exit_code == 0
    assert every_row(acme.store) == earlier
    verify(acme.store)
    (kept,) = (acme.store.folder / "backups").iterdir()
    restore(copy := new_store("sqlite", "copy"), kept)
    assert every_row(copy) == later


def test_a_killed_restore_leaves_the_instance_as_it_was(acme, savepoint, file):
    back_up(acme.store, file)
    acme.run(split())
    before, saved = every_row(acme.store), savepoint()
    steps = steps_of(acme.store, lambda: restore(acme.store, file, overwrite=True))
    saved.rewind()
    kill_at(acme.store, lambda: restore(acme.store, file, overwrite=True), len(steps) - 5)
    assert every_row(acme.store) == before
    verify(acme.store)


@pytest.mark.sqlite_only
def test_an_instance_that_was_only_initialised_counts_as_empty(acme, new_store, command, file):
    copy = new_store("sqlite", "copy")
    assert "nothing to back up" in command("backup", file, store=copy).stderr
    command("init", store=copy)
    back_up(acme.store, file)
    assert restore(copy, file).kept is None
    assert every_row(copy) == every_row(acme.store)


@pytest.mark.sqlite_only
def test_a_damaged_instance_can_be_restored_over(acme, command, file):
    before = every_row(acme.store)
    back_up(acme.store, file)
    acme.store.close()
    acme.store.file.write_bytes(b"not a database" * 1000)
    assert "--overwrite" in command("restore", file).stderr
    kept = restore(acme.store, file, overwrite=True).kept
    assert every_row(acme.store) == before
    assert (kept / "workbench.sqlite").read_bytes().startswith(b"not a database")


@pytest.mark.sqlite_only
def test_settings_come_with_a_backup_but_replace_none(acme, new_store, file):
    (acme.store.folder / "settings.toml").write_text("approvals = 3")
    back_up(acme.store, file)
    bare, furnished = new_store("sqlite", "bare"), new_store("sqlite", "furnished")
    furnished.folder.mkdir()
    (furnished.folder / "settings.toml").write_text("approvals = 1")
    assert [restore(store, file).with_settings for store in (bare, furnished)] == [True, False]
    assert [(s.folder / "settings.toml").read_text()[-1] for s in (bare, furnished)] == ["3", "1"]


def packed(path, database):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("workbench.sqlite", database)
        archive.writestr("settings.toml", "")
    return path.read_bytes()


def altered(path, sound, statement):
    path.write_bytes(sound)
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)
    return packed(path, path.read_bytes())


def test_a_damaged_or_foreign_backup_is_refused_and_changes_nothing(acme, command, file, tmp_path):
    back_up(acme.store, file)
    whole, other, before = file.read_bytes(), tmp_path / "other", every_row(acme.store)
    with zipfile.ZipFile(file) as archive:
        sound = archive.read("workbench.sqlite")
    stored = packed(other, sound)
    for content, expected in [
        (b"", "is not a backup"),
        (b"date,rate\n", "is not a backup"),
        (whole[:-30], "cut short"),
        (whole.replace(b"settings.toml", b"settings.tomm"), "damaged"),
        (whole[:2000] + bytes(64) + whole[2064:], "damaged"),
        (stored.replace(b"99.8765", b"99.8766"), "damaged"),
        (packed(other, b""), "holds no store"),
        (packed(other, b"text" * 999), "cannot be read"),
        (packed(other, sound[:-8192]), "not a sound backup"),
        (altered(other, sound, "UPDATE alembic_version SET version_num = '9999'"), "newer release"),
        (altered(other, sound, "DROP TABLE rate"), "table rate is missing"),
        (altered(other, sound, "DELETE FROM series"), "do not fit together"),
    ]:
        file.write_bytes(content)
        result = command("restore", file, "--overwrite")
        assert (result.exit_code, expected in result.stderr) == (1, True), result.output
    assert "No such file" in command("restore", tmp_path / "absent").stderr
    assert every_row(acme.store) == before


@pytest.mark.sqlite_only
def test_an_instance_moves_whole_and_its_file_takes_no_more_changes(lived, new_store, command):
    target = new_store("postgresql", "instance")
    assert "Set WORKBENCH_DATABASE_URL" in command("move-to-postgresql").stderr
    before = new_store("sqlite", "before")
    shutil.copytree(lived.store.folder, before.folder)
    assert command("move-to-postgresql", store=target).exit_code == 0
    assert_same_and_in_working_order(target, lived, command, before)
    with pytest.raises(StoreUnavailable, match="has moved to PostgreSQL"):
        lived.load("closes", "2024-05-10,ACME,1")


@pytest.mark.sqlite_only
def test_a_move_never_overwrites_a_database_and_leaves_the_file_in_use(acme, new_store, command):
    target = new_store("postgresql", "instance")
    command("init", store=target)
    before = every_row(Desk(target).with_users().store)
    assert "holds an instance already" in command("move-to-postgresql", store=target).stderr
    assert every_row(target) == before
    acme.run(split())
    nowhere = new_store("postgresql", "nowhere")
    assert "There is no store" in command("move-to-postgresql", store=nowhere).stderr
    assert stored_version(nowhere) is None
