"""What all commands share: reading a file, and writing results and progress."""

import json
import sys
from collections.abc import Callable
from typing import BinaryIO

import click

from workbench import limits
from workbench.errors import LimitExceeded
from workbench.rules.basics.days import read_day
from workbench.rules.basics.model import read_text


class Typed(click.ParamType):  # type: ignore[type-arg]
    """An argument read as a field of a case file would be."""

    def __init__(self, name: str, read: Callable[[object], object]) -> None:
        self.name, self.read = name, read

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> object:
        try:
            return self.read(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


DAY = Typed("day", read_day)
TEXT = Typed("text", read_text)
ID = click.IntRange(1, 2**62)


def read_limited(file: BinaryIO) -> bytes:
    data = file.read(limits.FILE_BYTES + 1)
    if len(data) > limits.FILE_BYTES:
        raise LimitExceeded(f"The file is larger than the limit of {limits.FILE_BYTES // 2**20} MB.")
    return data


def print_json(document: object) -> None:
    print_text(json.dumps(document, indent=2, ensure_ascii=False) + "\n")


def print_text(text: str) -> None:
    """Always UTF-8, whatever the terminal's locale, so that a redirected result reads back."""
    click.echo(text.encode(errors="backslashreplace"), nl=False)


def progress_line(done: int, total: int) -> None:
    if sys.stderr.isatty():
        click.echo(f"\rValued {done} of {total} series", nl=done == total, err=True)
    else:
        click.echo(f"Valued {done} of {total} series", err=True)
