"""The manual against the product."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from workbench.rules import conventions
from workbench.rules.basics.working import Step
from workbench.rules.events import KINDS
from workbench.rules.terms import Terms
from workbench.store.schema import known_versions

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_tutorials_commands_run_and_print_what_it_says(tmp_path):
    blocks = re.findall(r"```(sh|text)\n(.*?)```", page("first-case.md"), re.DOTALL)
    script = "".join(body if kind == "sh" else "echo '<shown>'\n" for kind, body in blocks)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("WORKBENCH_")}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
    )
    assert run.returncode == 0, run.stderr
    shown = [body for kind, body in blocks if kind == "text"]
    for expected, printed in zip(shown, run.stdout.split("<shown>")[:-1], strict=True):
        assert [line for line in expected.splitlines() if line not in printed] == []
    assert (tmp_path / "notice.pdf").read_bytes().startswith(b"%PDF")


def test_the_manual_lists_every_convention():
    text = " ".join(page("methods.md").split())
    titles = [str(step.title) for step in vars(conventions).values() if isinstance(step, Step)]
    assert titles
    assert [title for title in titles if title not in text] == []


def test_the_manual_names_every_event_and_field_of_a_case_file():
    names = {
        *KINDS,
        *Terms.model_fields,
        *(field for event in KINDS.values() for field in event.model_fields),
    }
    assert sorted(name for name in names if f"`{name}`" not in page("cases.md")) == []


def test_the_table_of_versions_ends_with_this_version_and_its_format():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    rows = re.findall(r"^\| (\d+\.\d+\.\d+) \|.*\| (\d{4}) \|$", page("production.md"), re.MULTILINE)
    assert rows[-1] == (version, known_versions()[-1])


def anchors(file):
    headings = re.findall(r"^#+ (.+)", file.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.parametrize("file", PAGES, ids=lambda file: file.name)
def test_every_link_and_picture_leads_to_its_file_and_heading(file):
    links = re.findall(r'(?:\]\(|src=")(?!https?:)([^)"#]*)#?([^)"]*)', file.read_text(encoding="utf-8"))
    for name, heading in links:
        target = file.parent / name if name else file
        assert target.exists()
        assert not heading or heading in anchors(target)
