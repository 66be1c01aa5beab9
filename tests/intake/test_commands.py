"""`workbench import`, `export` and `no-positions`."""

import pytest

from tests.desk import OPERATOR

pytestmark = pytest.mark.sqlite_only

AMBIGUOUS = "date;underlying;close\n06.05.2024;ACME;1.205\n"


def test_an_ambiguous_file_is_refused_with_the_flag_that_settles_it(acme, command):
    refused = command("import", "closes", "-", actor=OPERATOR, input=AMBIGUOUS)
    assert (refused.exit_code, refused.stdout) == (1, "")
    assert "choose close=point (1.205) or close=comma (1205)" in refused.stderr
    assert "--choose close=ANSWER" in refused.stderr
    assert (
        command("import", "closes", "-", "--choose", "close=comma", actor=OPERATOR, input=AMBIGUOUS).exit_code
        == 0
    )
    assert (
        command("export", "closes", "--date", "2024-05-06").stdout.splitlines()[1] == "2024-05-06,ACME,1205,"
    )


def test_a_preview_shows_the_reading_and_the_changes_and_saves_nothing(acme, command, tmp_path):
    file = tmp_path / "closes.csv"
    file.write_text("Datum;Basiswert;Schlusskurs\n03.05.2024;ACME;101,5\n")
    shown = command("import", "closes", file, "--preview", actor=OPERATOR).stdout
    assert "close: from 'Schlusskurs', with a decimal comma" in shown
    assert "ACME 2024-05-03: close 100.00 → 101.5" in shown
    assert acme.export("closes")[0]["close"] == "100.00"


def test_an_import_needs_a_token_and_a_known_kind(desk, command):
    assert command("import", "closes", "-", input=AMBIGUOUS).exit_code == 1
    assert command("import", "close", "-", actor=OPERATOR, input=AMBIGUOUS).exit_code == 2
    assert (
        command("import", "closes", "-", "--choose", "comma", actor=OPERATOR, input=AMBIGUOUS).exit_code == 2
    )


def test_no_positions_is_recorded_once(acme, command):
    arguments = "no-positions", "2024-05-06", "FUT", "OPT"
    assert command(*arguments, actor=OPERATOR).stdout == "Recorded that nobody held FUT, OPT on 2024-05-06.\n"
    assert command(*arguments, actor=OPERATOR).stdout == "That is recorded already.\n"
