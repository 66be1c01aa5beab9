"""`workbench import`, `export` and `no-positions`."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import BinaryIO

import click

from workbench.cli.context import acting, open_store, reader
from workbench.cli.terminal import DAY, TEXT, print_text, read_limited
from workbench.errors import InvalidInput, Refusal
from workbench.intake.exporting import export_table
from workbench.intake.importing import import_table, preview_table, state_no_positions
from workbench.intake.kinds import KINDS
from workbench.intake.reader.table import Reading, Undecided
from workbench.intake.report import ImportReport

_KIND = click.Choice(list(KINDS))
_MOST_LISTED = 50


def _choices(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    if wrong := [each for each in given if "=" not in each]:
        raise click.BadParameter(f"expected NAME=ANSWER, such as close=comma, found {wrong[0]!r}")
    return dict(each.split("=", 1) for each in given)


@click.command("import", epilog=f"KIND is one of {', '.join(KINDS)}.")
@click.argument("kind", type=_KIND, metavar="KIND")
@click.argument("file", type=click.File("rb"))
@click.option(
    "--preview", is_flag=True, help="Show how the file is read and what would change. Save nothing."
)
@click.option(
    "--choose",
    "choices",
    multiple=True,
    metavar="NAME=ANSWER",
    callback=_choices,
    help="Settle what the file leaves open, such as close=comma, date=day-first or sheet=Monday. Can repeat.",
)
def import_(kind: str, file: BinaryIO, preview: bool, choices: dict[str, str]) -> None:
    """Load a table from CSV, TSV or xlsx: all rows or none. FILE may be -.

    \b
    Example:
      workbench import positions positions.xlsx --preview
      workbench import closes closes.csv --choose close=comma
    """
    store = open_store()
    arguments = store, acting(store), kind, read_limited(file), getattr(file, "name", "-"), choices
    try:
        if preview:
            seen = preview_table(*arguments)
            _print(_reading_lines(seen.reading) if seen.reading else [])
            if seen.report is None:
                raise Undecided(seen.questions, seen.faults) if seen.questions else InvalidInput(seen.faults)
            _print([*_report_lines(seen.report), "This is a preview. Nothing was saved."])
        else:
            _print(_report_lines(import_table(*arguments)))
    except Undecided as undecided:
        flags = " ".join(f"--choose {question.name}=ANSWER" for question in undecided.questions)
        raise Refusal(f"{undecided}\nRun the command again with {flags}") from None


def _print(lines: Iterable[str]) -> None:
    print_text("".join(f"{line}\n" for line in lines))


def _reading_lines(reading: Reading) -> Iterator[str]:
    yield f"Read as {reading.source}; header in row {reading.header_row}; rows of data: {reading.rows:,}"
    for column in reading.columns:
        yield f"  {column.name}: from {column.header!r}{f', with {column.form}' if column.form else ''}"
    rows = [["row", *(column.name for column in reading.columns)], *reading.sample]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    yield ""
    for row in rows:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()
    yield ""


def _report_lines(report: ImportReport) -> Iterator[str]:
    yield report.outcome
    replaced = [
        f"Changed {each.what}: "
        + ", ".join(f"{name} {old or 'empty'} → {new or 'empty'}" for name, old, new in each.shown)
        for each in report.replaced
    ]
    created = [f"Created the new series {name}." for name in report.new_series]
    for lines in (replaced, created, report.reading.notes + report.notes):
        yield from lines[:_MOST_LISTED]
        if len(lines) > _MOST_LISTED:
            yield f"… and {len(lines) - _MOST_LISTED:,} more."


@click.command(epilog=f"KIND is one of {', '.join(KINDS)}.")
@click.argument("kind", type=_KIND, metavar="KIND")
@click.option(
    "--date", "day", type=DAY, help="As things stood on this day. Without it: all days, and the latest terms."
)
@click.option("--product", type=TEXT, help="Only this product's rows.")
def export(kind: str, day: date | None, product: str | None) -> None:
    """Print a table as CSV, in the layout that `import` reads.

    \b
    Example:
      workbench export series --date 2018-06-06 --product BAY
    """
    store = open_store()
    for chunk in export_table(store, reader(store), kind, day, product):
        print_text(chunk)


@click.command("no-positions")
@click.argument("day", type=DAY)
@click.argument("products", nargs=-1, required=True, type=TEXT, metavar="PRODUCT...")
def no_positions(day: date, products: tuple[str, ...]) -> None:
    """State that nobody held these products at the close of DAY.

    A day with no positions loaded is never read that way.

    \b
    Example:
      workbench no-positions 2020-02-26 BARF BARH
    """
    store = open_store()
    stated = state_no_positions(store, acting(store), day, products)
    _print(
        [
            f"Recorded that nobody held {', '.join(stated)} on {day}."
            if stated
            else "That is recorded already."
        ]
    )
