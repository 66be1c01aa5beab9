"""A drop folder that lies elsewhere, is linked, or is filled by another account."""

import errno
import os
import stat
from pathlib import Path

import pytest

from tests.desk import HEADERS, OPERATOR
from tests.evening.folder import drop, in_drop, set_up
from workbench.errors import InvalidInput
from workbench.evening import drop as drop_folder
from workbench.evening import drop_place
from workbench.evening.collecting import collect, kept_file

pytestmark = pytest.mark.sqlite_only


@pytest.fixture
def elsewhere(store, tmp_path_factory):
    set_up(store)
    return tmp_path_factory.mktemp("elsewhere")


def put(folder, name, close):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(f"{HEADERS['closes']}\n2024-05-03,ACME,{close}\n")


def link(store, name, target):
    path = store.folder / "drop" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.symlink_to(target)
    return path


def closes(desk):
    return [row["close"] for row in desk.export("closes")]


def as_another_file_system(monkeypatch, folder):
    rename = Path.rename

    def within_one(path, place):
        if path.resolve().is_relative_to(folder) != place.resolve().is_relative_to(folder):
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        return rename(path, place)

    monkeypatch.setattr(Path, "rename", within_one)


def test_a_setting_moves_the_folder(acme, store, elsewhere):
    set_up(store, f'drop_folder = "{elsewhere}"')
    put(elsewhere / "closes", "a.csv", 101)
    (arrival,) = collect(store, OPERATOR).arrivals
    assert closes(acme) == ["101"]
    assert kept_file(store, OPERATOR, arrival.id) == ("a.csv", (elsewhere / "done/a.csv").read_bytes())
    assert not (store.folder / "drop").exists()


@pytest.mark.parametrize(
    ("setting", "said"),
    [("unmounted", "no folder"), (".", "holds the instance"), ("..", "holds the instance")],
)
def test_a_folder_that_is_missing_or_holds_the_instance_is_refused(acme, store, setting, said):
    set_up(store, f'drop_folder = "{setting}"')
    with pytest.raises(InvalidInput, match=f"evening.drop_folder.*{said}"):
        collect(store, OPERATOR)


def test_a_group_may_write_to_the_kinds_folders_only(acme, store, elsewhere):
    set_up(store, f'drop_folder = "{elsewhere}"')
    before = os.umask(0o007)
    try:
        drop_place.make_folders(store, ["closes"])
        put(elsewhere / "closes", "good.csv", 101)
        put(elsewhere / "closes", "bad.csv", "none")
        collect(store, OPERATOR)
    finally:
        os.umask(before)
    modes = {each.name: stat.S_IMODE(each.stat().st_mode) for each in elsewhere.iterdir()}
    assert modes == {"closes": 0o770, "taking": 0o700, "done": 0o750, "refused": 0o750}


@pytest.mark.parametrize("across", [False, True])
def test_a_linked_folder_is_emptied_oldest_first_and_stays(acme, store, elsewhere, monkeypatch, across):
    linked = link(store, "closes", elsewhere)
    put(elsewhere, "a.csv", 102)
    put(elsewhere, "z.csv", 101)
    os.utime(elsewhere / "z.csv", (1000, 1000))
    if across:
        as_another_file_system(monkeypatch, elsewhere)
    collect(store, OPERATOR)
    assert (closes(acme), in_drop(store)) == (["102"], ["done/a.csv", "done/z.csv"])
    assert linked.is_symlink()
    assert list(elsewhere.iterdir()) == []


def test_a_file_is_taken_once_if_its_collector_dies_between_two_file_systems(
    acme, store, elsewhere, monkeypatch
):
    link(store, "closes", elsewhere)
    put(elsewhere, "a.csv", 101)
    as_another_file_system(monkeypatch, elsewhere)
    carry = drop_folder._carry

    def dying(path, place):
        content = path.read_bytes()
        carry(path, place)
        path.write_bytes(content)
        raise KeyboardInterrupt

    monkeypatch.setattr(drop_folder, "_carry", dying)
    with pytest.raises(KeyboardInterrupt):
        collect(store, OPERATOR)
    monkeypatch.setattr(drop_folder, "_carry", carry)
    assert [each.name for each in collect(store, OPERATOR).arrivals] == ["a.csv"]
    assert (in_drop(store), list(elsewhere.iterdir())) == (["done/a.csv"], [])


def test_done_may_lie_on_another_file_system(acme, store, elsewhere, monkeypatch):
    link(store, "done", elsewhere)
    drop(store, "closes/a.csv", "2024-05-03,ACME,101")
    as_another_file_system(monkeypatch, elsewhere)
    assert len(collect(store, OPERATOR).arrivals) == 1
    assert [each.name for each in elsewhere.iterdir()] == ["a.csv"]


def test_a_link_that_cannot_be_followed_is_named_and_holds_up_nothing(acme, store, elsewhere):
    links = [
        link(store, "closes/more", elsewhere),
        link(store, "fx", store.folder),
        link(store, "prices", elsewhere / "unmounted"),
        link(store, "rates", "."),
    ]
    drop(store, "closes/a.csv", "2024-05-03,ACME,101")
    drop_place.make_folders(store, ["prices"])
    collected = collect(store, OPERATOR)
    assert collected.stuck == [
        "the link closes/more is not followed",
        "the link fx leads to a folder that holds the instance itself, whose files would be collected",
        "the link prices leads to no folder that may be read",
        "the link rates leads back to the drop folder",
    ]
    assert (closes(acme), collected.refused) == (["101"], [])
    assert all(each.is_symlink() for each in links)


def test_another_accounts_link_is_not_followed(acme, store, elsewhere, monkeypatch):
    linked = link(store, "closes", elsewhere)
    put(elsewhere, "a.csv", 101)
    if os.geteuid() == 0:
        os.lchown(linked, 4711, -1)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: linked.lstat().st_uid + 1)
    assert "made by another account" in collect(store, OPERATOR).stuck[0]
    assert (elsewhere / "a.csv").exists()
    linked.rename(linked.with_name("taking"))
    with pytest.raises(InvalidInput, match="taking was made by another account"):
        collect(store, OPERATOR)
