"""`workbench calc`: the calculators, with no store and no user."""

import sys
from typing import BinaryIO

import click

from workbench.cli.terminal import print_json, progress_line, read_limited
from workbench.errors import Refusal
from workbench.rules.basics.json_input import read_json
from workbench.rules.calculators import CALCULATORS


@click.command()
@click.argument("calculator", type=click.Choice(list(CALCULATORS)))
@click.argument("file", type=click.File("rb"))
def calc(calculator: str, file: BinaryIO) -> None:
    """Read one JSON request, or a list of them, from FILE or -, and print one result for each.

    A refused request gives {"error": "..."} in its place, and exit status 1.

    \b
    Example:
      workbench calc case split.json
    """
    refusals: list[Refusal] = []

    def refuse(refusal: Refusal) -> dict[str, object]:
        refusals.append(refusal)
        return {"error": str(refusal)}

    def answer(request: object) -> dict[str, object]:
        try:
            return CALCULATORS[calculator](request, progress_line)
        except Refusal as refusal:
            return refuse(refusal)

    try:
        requests = read_json(read_limited(file))
    except Refusal as refusal:
        print_json(refuse(refusal))
    else:
        print_json(
            [answer(request) for request in requests] if isinstance(requests, list) else answer(requests)
        )
    for refused in refusals:
        click.echo(f"Refused: {refused}", err=True)
    sys.exit(1 if refusals else 0)
