"""`workbench handover`."""

import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import BinaryIO

import click

from workbench.access.actor import Actor, Role
from workbench.cli.context import acting, open_store, reader
from workbench.cli.evening import CHOOSE
from workbench.cli.terminal import DAY, ID, print_text, read_limited
from workbench.evening.handover import checking
from workbench.evening.handover.delivering import hand_over
from workbench.evening.handover.parts import Part
from workbench.evening.handover.unsigned import confirm_terms
from workbench.evening.handover.viewing import HandoverDay, view_handover
from workbench.store.database import Store
from workbench.store.tables.evening import ClearingBreak


@click.command()
@click.argument("day", type=DAY)
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write the files here, and each supplement into DIR/supplement-N.",
)
@click.option("--check", type=click.File("rb"), help="Hold the clearing system's file against them.")
@click.option(
    "--supplement", type=click.IntRange(0), metavar="N", help="Check against this part alone; 0 is the first."
)
@CHOOSE
@click.option(
    "--explain", type=ID, multiple=True, metavar="BREAK", help="Take a break off the work list. Can repeat."
)
@click.option("--reason", help="The explanation; it goes on record.")
@click.option(
    "--confirm", is_flag=True, help="Print and confirm terms that someone else's import has changed."
)
def handover(
    day: date,
    output: Path | None,
    check: BinaryIO | None,
    supplement: int | None,
    choices: dict[str, str],
    explain: tuple[int, ...],
    reason: str | None,
    confirm: bool,
) -> None:
    """Write the products, series, positions and cash of DAY's applied cases for the clearing system.

    Writing again gives the same files, and a numbered supplement for cases applied since. With --check,
    exit 1 lists the breaks. With no option, it shows where the day stands.

    \b
    Example:
      workbench handover 2025-04-17 --output out
      workbench handover 2025-04-17 --check cleared-cash.csv
    """
    if sum(map(bool, (output, check, explain, confirm))) > 1 or bool(explain) != (reason is not None):
        raise click.UsageError("Give one of --output, --check, --confirm, or --explain with --reason.")
    if not check and (choices or supplement is not None):
        raise click.UsageError("--supplement and --choose go with --check.")
    store = open_store()
    if output:
        _write(store, acting(store), day, output)
    elif confirm:
        found = view_handover(store, reader(store), day)
        _print(map(str, found.unsigned))
        confirm_terms(store, acting(store), day, found.unsigned_hash or "")
        click.echo(f"The terms for {day} are confirmed.")
    elif check:
        data, name = read_limited(check), getattr(check, "name", "-")
        checked = checking.check_clearing(store, acting(store), day, data, name, supplement, choices)
        _print(iter([checked.summary, *map(_break_line, checked.breaks)]))
        if checked.breaks and len(checked.check.numbers) > 1:
            click.echo("If the file answers one part of the day alone, add --supplement N.", err=True)
        sys.exit(1 if checked.breaks else 0)
    elif explain:
        _print(map(_break_line, checking.explain(store, acting(store), day, explain, reason or "")))
    else:
        _print(_standing(view_handover(store, reader(store), day)))


def _print(lines: Iterator[str]) -> None:
    print_text("".join(f"{line}\n" for line in lines))


def _write(store: Store, actor: Actor, day: date, folder: Path) -> None:
    actor.require("write a hand-over", Role.OPERATOR)
    before = view_handover(store, actor, day)
    parts, new = hand_over(store, actor, day, folder)
    for line in before.unconfirmed:
        click.echo(f"{line} No second person confirmed it, so the files do not have it.", err=True)
    for part in parts:
        news = "new" if part in new else "as written before"
        print_text(f"{part.title} in {folder / part.folder} ({news}): {_contents(part)}\n")
        if part in new and (unknown := part.manifest["without_positions"]):
            click.echo(
                f"It lacks the positions in {', '.join(unknown)}: none are loaded for the cum day.", err=True
            )
    for case in before.live:
        click.echo(f"Case {case.id} is {case.status}, and will need a supplement once applied.", err=True)


def _contents(part: Part) -> str:
    cases = ", ".join(str(each["case"]) for each in part.manifest["cases"])
    rows = ", ".join(f"{name} {facts['rows']:,}" for name, facts in part.manifest["files"].items())
    return f"{f'cases {cases}' if cases else 'no case'}. Rows: {rows}."


def _break_line(each: ClearingBreak) -> str:
    explained = f" Explained by {each.explained_by}: {each.explanation}" if each.explanation else ""
    return (
        f"Break {each.id}, {each.subject}: handed over {each.expected}; clearing has {each.found}.{explained}"
    )


def _standing(found: HandoverDay) -> Iterator[str]:
    if not found.parts:
        yield f"Nothing has been handed over for {found.day}. Write it with --output DIR."
    for part in found.parts:
        yield f"{part.title}, written by {part.stored.written_by}: {_contents(part)}"
    for case in found.pending:
        yield f"Case {case.id} is applied and not handed over: {case.title}"
    yield from (f"{line} It counts after `workbench case confirm`." for line in found.unconfirmed)
    if found.changed:
        yield f"Changed without a case, and not handed over: {', '.join(found.changed)}"
    yield from (checking.Checked(check, []).summary for check in found.checks)
    yield from map(_break_line, found.breaks)
