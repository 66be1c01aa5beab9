"""`workbench import`, `export`, `layouts` and `no-positions`."""

import shlex
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import Any, BinaryIO

import click

from workbench.access.tokens import Scope
from workbench.cli.context import acting, open_store, reader
from workbench.cli.terminal import DAY, TEXT, print_text, read_limited
from workbench.errors import Refusal
from workbench.intake.exporting import export_table
from workbench.intake.importing import import_table, preview_table, state_no_positions
from workbench.intake.kinds import KINDS
from workbench.intake.reader.column_map import LAYOUT, ColumnMap, Outline
from workbench.intake.reader.finding import UnknownColumns
from workbench.intake.reader.table import Reading, Undecided
from workbench.intake.report import ImportReport, Preview
from workbench.intake.saved_layouts import delete_layout, list_layouts

_KIND = click.Choice(list(KINDS))
_MOST_LISTED = 50


def _pairs(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for each in given:
        name, equals, value = each.partition("=")
        if not equals:
            raise click.BadParameter(f"expected {option.metavar}, found {each!r}")
        if pairs.setdefault(name.strip(), value) != value:
            raise click.BadParameter(f"{name} is given twice")
    return pairs


def _repeating(flag: str, name: str, metavar: str, text: str) -> Callable[[Callable[..., None]], Any]:
    return click.option(
        flag, name, multiple=True, metavar=metavar, callback=_pairs, help=f"{text} Can repeat."
    )


@click.command("import", epilog=f"KIND is one of {', '.join(KINDS)}.")
@click.argument("kind", type=_KIND, metavar="KIND")
@click.argument("file", type=click.File("rb"))
@click.option(
    "--preview", is_flag=True, help="Show how the file is read and what would change. Save nothing."
)
@_repeating("--choose", "choices", "NAME=ANSWER", "Settle what the file leaves open, such as close=comma.")
@_repeating(
    "--map", "headers", "COLUMN=HEADER", "Read a column under another header; #3 is the third column."
)
@_repeating("--set", "values", "COLUMN=VALUE", "Give a column that the file lacks one value.")
@click.option("--save-layout", type=TEXT, metavar="NAME", help="Read files with this header so from now on.")
@click.option("--layout", type=TEXT, metavar="NAME", help="Use this saved layout, or none.")
def import_(
    kind: str,
    file: BinaryIO,
    preview: bool,
    choices: dict[str, str],
    headers: dict[str, str],
    values: dict[str, str],
    save_layout: str | None,
    layout: str | None,
) -> None:
    """Load a table from CSV, TSV, xlsx or an exchange's format, zipped or not: all rows or none.

    FILE may be -.

    \b
    Example:
      workbench import positions positions.xlsx --preview
      workbench import closes BAYN.csv --set underlying=BAYER --choose close=comma
      workbench import positions day.csv --map account=Konto-Nr --save-layout clearer
    """
    store, columns = open_store(), ColumnMap(headers, values)
    choices |= {LAYOUT: layout} if layout else {}
    arguments = (
        store,
        acting(store, Scope.IMPORT),
        kind,
        read_limited(file),
        getattr(file, "name", "-"),
        choices,
    )
    try:
        if preview:
            _print_preview(preview_table(*arguments, columns=columns))
        else:
            _print(_report_lines(import_table(*arguments, columns=columns, save_as=save_layout)))
    except Undecided as undecided:
        flags = " ".join(f"--choose {shlex.quote(f'{each.name}=ANSWER')}" for each in undecided.questions)
        raise Refusal(f"{undecided}\nRun the command again with {flags}") from None
    except UnknownColumns as unknown:
        raise Refusal(f"{unknown}{_how_to_map(unknown.outline)}") from None


def _how_to_map(outline: Outline | None) -> str:
    if not outline or not outline.missing:
        return ""
    if not any(outline.header):
        return f"\nIt has no header. Give each column by its number, as in --map '{outline.missing[0]}=#1'"
    return (
        f"\nRow {outline.header_row} has: {', '.join(cell[:40] for cell in outline.header[:50] if cell)}"
        f"\nGive each missing column, as in --map {outline.missing[0]}=HEADER "
        f"or --set {outline.missing[0]}=VALUE"
    )


def _print_preview(seen: Preview) -> None:
    if seen.reading:
        _print(_reading_lines(seen.reading))
    if seen.questions:
        raise Undecided(seen.questions, seen.faults)
    if seen.report is None:
        raise UnknownColumns(seen.faults, seen.outline)
    _print([*_report_lines(seen.report), "This is a preview. Nothing was saved."])


def _print(lines: Iterable[str]) -> None:
    print_text("".join(f"{line}\n" for line in lines))


def _reading_lines(reading: Reading) -> Iterator[str]:
    header = f"; header in row {reading.header_row}" if reading.header_row else ""
    yield f"Read as {reading.source}{header}; rows of data: {reading.rows:,}"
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
    yield from report.reading.notes  # they name all that was left out, so none is cut
    yield from (f"Break: {each}" for each in report.breaks)
    for lines in (report.notes, replaced, created):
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


@click.command()
@click.option("--delete", nargs=2, type=(_KIND, TEXT), metavar="KIND NAME", help="Delete this saved layout.")
def layouts(delete: tuple[str, str] | None) -> None:
    """List the layouts that `import --save-layout` has saved.

    \b
    Example:
      workbench layouts --delete positions clearer
    """
    store = open_store()
    if delete:
        delete_layout(store, acting(store), *delete)
        _print([f"Deleted the layout {delete[1]}."])
        return
    saved = [
        f"{each.kind}  {each.name}  {'; '.join(each.said)}" for each in list_layouts(store, reader(store))
    ]
    _print(saved or ["No layout is saved."])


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
    stated = state_no_positions(store, acting(store, Scope.IMPORT), day, products)
    _print(
        [
            f"Recorded that nobody held {', '.join(stated)} on {day}."
            if stated
            else "That is recorded already."
        ]
    )
