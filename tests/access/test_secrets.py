"""Secrets come from the settings, the environment or a file."""

import pytest

from workbench.errors import InvalidInput
from workbench.rules.basics.model import parse
from workbench.settings.secret import Secret


@pytest.mark.parametrize("given", [" s3 ", {"env": "KEPT"}, {"file": "kept"}, {"file": "$FOLDER/kept"}])
def test_each_source_gives_the_secret_and_never_shows_it(given, tmp_path, monkeypatch):
    monkeypatch.setenv("KEPT", " s3 ")
    monkeypatch.setenv("FOLDER", str(tmp_path))
    (tmp_path / "kept").write_text(" s3 \r\n")
    secret = parse(Secret, given)
    assert secret.reveal(tmp_path, "mail.password") == " s3 "
    assert "s3" not in repr(secret)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"env": "NOT_SET_HERE"}, "mail.password: the environment variable NOT_SET_HERE holds nothing"),
        ({"file": "absent"}, "mail.password: the file .*absent cannot be read"),
        ({"env": "A", "file": "b"}, "expected text, "),
        ({"evn": "A"}, "evn: unknown field"),
    ],
)
def test_a_secret_that_cannot_be_had_says_why(given, cause, tmp_path):
    with pytest.raises(InvalidInput, match=cause):
        parse(Secret, given).reveal(tmp_path, "mail.password")
