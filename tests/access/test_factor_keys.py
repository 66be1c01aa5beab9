"""Second-factor keys under a key that no backup holds."""

import re
import zipfile

import pytest

from tests.access.test_second_factor import REQUIRED, enrol, give, is_in
from tests.browsing import configure, later
from tests.desk import BOARD_1, BOARD_2
from workbench import clock
from workbench.access.factor_keys import bring_to_current_key
from workbench.errors import InvalidInput, Refusal
from workbench.upkeep.findings import Finding
from workbench.upkeep.verify import verify
from workbench.web.server import run_server

sqlite_only = pytest.mark.sqlite_only
KEYS = {"FIRST": "1" * 32, "SECOND": "2" * 32, "SHORT": "3" * 31}


@pytest.fixture
def use(desk, monkeypatch):
    """`use("FIRST")` sets that key, and lets the time of the last code pass."""
    for name, key in KEYS.items():
        monkeypatch.setenv(name, key)

    def set_keys(current=None, former=None):
        named = {"second_factor_key": current, "former_second_factor_key": former}
        lines = [f'{setting} = {{ env = "{name}" }}' for setting, name in named.items() if name]
        configure(desk.store, "\n".join([REQUIRED, *lines]))
        later(monkeypatch, minutes=1)

    return set_keys


def backed_up(command, folder):
    ended = command("backup", folder / "b.zip", "--overwrite")
    with zipfile.ZipFile(folder / "b.zip") as archive:
        return b"".join(map(archive.read, archive.namelist())).decode("latin-1"), ended.stderr


def test_a_backup_holds_neither_an_apps_key_nor_the_key_to_it(
    use, desk, visit, command, tmp_path, monkeypatch
):
    use("FIRST")
    app, _ = enrol(visit(BOARD_1))
    offered = re.search(r'id="key">(.+?)<', visit(BOARD_2).get("/sign-in/code").text)[1].replace(" ", "")
    content, _ = backed_up(command, tmp_path)
    assert "board-1" in content
    assert [each for each in (app.secret, offered, KEYS["FIRST"]) if each in content] == []
    use("FIRST")
    assert give(visit(BOARD_1), app.at(clock.now())).status_code == 302
    monkeypatch.delenv("FIRST")
    verify(desk.store)


def test_keys_follow_the_setting_as_it_is_set_changed_and_dropped(use, desk, visit, command, tmp_path):
    use()
    app, _ = enrol(visit(BOARD_1))
    use("FIRST")
    assert "holds unencrypted: 1." in backed_up(command, tmp_path)[1]
    for current, former in (("FIRST", None), ("SECOND", "FIRST"), (None, "SECOND")):
        use(current, former)
        assert bring_to_current_key(desk.store) == []
        use(current)
        content, warning = backed_up(command, tmp_path)
        assert (app.secret in content, warning) == (current is None, "")
        assert give(visit(BOARD_1), app.at(clock.now())).status_code == 302
        verify(desk.store)


@sqlite_only
@pytest.mark.parametrize("other", [None, "SECOND"])
def test_with_the_key_lost_a_recovery_code_and_a_reset_still_work(use, desk, visit, command, other):
    use("FIRST")
    app, codes = enrol(visit(BOARD_1))
    use(other)
    assert bring_to_current_key(desk.store) == ["board-1"]
    client = visit(BOARD_1)
    assert "Use a recovery code" in give(client, app.at(clock.now())).text
    assert not is_in(client)
    give(client, codes[0])
    assert is_in(client)
    assert command("user", "reset-factor", "board-1").exit_code == 0
    verify(desk.store)


@sqlite_only
def test_encrypting_hides_no_key_that_was_swapped_by_hand(use, desk, visit):
    use()
    enrol(visit(BOARD_1))
    with desk.store.writing() as session:
        session.connection().exec_driver_sql("UPDATE second_factor SET secret = 'AAAAAAAAAAAAAAAA'")
    use("FIRST")
    bring_to_current_key(desk.store)
    with pytest.raises(Finding, match="board-1"):
        verify(desk.store)


@sqlite_only
@pytest.mark.parametrize(("name", "said"), [("SHORT", "at least 32"), ("UNSET", "UNSET holds nothing")])
def test_no_server_starts_with_a_key_that_is_short_or_missing(use, desk, monkeypatch, name, said):
    monkeypatch.setattr("workbench.web.server.start_logging", lambda _: None)
    use(name)
    with pytest.raises(Refusal, match=f"sign_in.second_factor_key: .*{said}"):
        run_server(desk.store, "127.0.0.1", 0, pytest.fail)


@sqlite_only
def test_the_key_may_not_stand_in_the_settings(store):
    with pytest.raises(InvalidInput, match="backups hold the settings"):
        configure(store, f'[sign_in]\nsecond_factor_key = "{KEYS["FIRST"]}"')
