"""The pages on guarantees and production stay true."""

import re
from pathlib import Path

from pydantic import BaseModel

from workbench.settings import Settings

DOCS = Path(__file__).parents[2] / "docs"


def test_every_guarantee_names_a_test_that_exists():
    tables = (DOCS / "guarantees.md").read_text().split("| Guarantee | Test |\n|---|---|\n")[1:]
    rows = [row for table in tables for row in table.partition("\n\n")[0].splitlines()]
    assert rows
    for row in rows:
        named = re.findall(r"\[(test_\w+)\]\((.+?)\)", row)
        assert named, row
        for name, file in named:
            assert f"\ndef {name}(" in (DOCS / file).read_text(), name


def test_every_setting_is_documented():
    page = (DOCS / "production.md").read_text()
    for name, value in Settings():
        for key in [f"{name}.{field}" for field, _ in value] if isinstance(value, BaseModel) else [name]:
            assert f"`{key}`" in page
