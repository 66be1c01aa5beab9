"""`workbench catalogue`: annexes as of a day, a product's history, proposals and amendments."""

import sys
from datetime import date
from pathlib import Path
from typing import BinaryIO

import click

from workbench import clock
from workbench.catalogue.annexes import ANNEXES, EVERY_PRODUCT, annex_named
from workbench.catalogue.lookup import product_record, search_products
from workbench.cli.context import acting, open_store, reader
from workbench.cli.terminal import DAY, TEXT, print_text, read_limited
from workbench.csv_text import csv_chunks
from workbench.notices.content.amendment import FORMATS, amendment
from workbench.notices.language import Language
from workbench.notices.render import Format, render
from workbench.rules.report import describe_change
from workbench.store.columns import ALWAYS


@click.group()
def catalogue() -> None:
    """Show annexes, propose changes and print amendments.

    \b
    Example:
      workbench catalogue show --annex G --date 2020-08-17
    """


@catalogue.command()
@click.argument("words", nargs=-1, type=TEXT)
@click.option(
    "--annex",
    type=click.Choice([annex.key for annex in ANNEXES], case_sensitive=False),
    metavar="A|B|B1|B2|D|G|H",
    help="B1 and B2 are the tables of one and two premium thresholds.",
)
@click.option("--date", "day", type=DAY, help="As of this day. By default today.")
def show(words: tuple[str, ...], annex: str | None, day: date | None) -> None:
    """Print the products of a day as CSV: all, an annex, or those that match WORDS.

    \b
    Example:
      workbench catalogue show --annex G --date 2020-08-14 metso
    """
    store = open_store()
    found = search_products(store, reader(store), day or clock.today(), " ".join(words))
    print_text("".join(csv_chunks((annex_named(annex) if annex else EVERY_PRODUCT).cells(found.listed))))


@catalogue.command()
@click.argument("product", type=TEXT)
def history(product: str) -> None:
    """Print a product's changes as CSV, each with its source and what is assumed.

    \b
    Example:
      workbench catalogue history TVLM
    """
    store = open_store()
    rows = [
        (None if each.day == ALWAYS else each.day, describe_change(each.change), each.source, each.assumed)
        for each in product_record(store, reader(store), product, clock.today()).history
    ]
    print_text("".join(csv_chunks([("date", "change", "source", "assumed"), *rows])))


@catalogue.command()
@click.argument("file", type=click.File("rb"))
@click.option("--effective", type=DAY, required=True, help="The first day of the new terms.")
@click.option("--reason", type=TEXT, help="Members see this in the notice.")
@click.option("--choose", multiple=True, metavar="NAME=ANSWER", help="As for `workbench import`. Can repeat.")
def propose(file: BinaryIO, effective: date, reason: str | None, choose: tuple[str, ...]) -> None:
    """Draft a case from a table of listings, changes and removals, and print its id.

    The columns are action (list, change or remove), product, and the terms to set. The case goes on
    with `workbench case submit`.

    \b
    Example:
      workbench catalogue propose changes.csv --effective 2026-06-01
    """
    from workbench.intake.catalogue_batch import propose_batch  # the table reader is slow to load

    store = open_store()
    choices = dict(each.partition("=")[::2] for each in choose)
    case, notes = propose_batch(store, acting(store), read_limited(file), effective, reason, choices)
    for note in notes:
        click.echo(note, err=True)
    click.echo(case.id)


@catalogue.command("amendment")
@click.option("--from", "since", type=DAY, required=True, help="The day of the old text.")
@click.option("--to", "until", type=DAY, required=True, help="The day of the new text.")
@click.option("--format", "form", type=click.Choice(FORMATS), default=FORMATS[0], show_default=True)
@click.option("--lang", type=click.Choice([each.value for each in Language]), default="en", show_default=True)
@click.option("--output", type=click.Path(dir_okay=False, path_type=Path), help="Write to this file.")
def print_amendment(since: date, until: date, form: str, lang: str, output: Path | None) -> None:
    """Print the amendment that leads from one day's annexes to another's.

    \b
    Example:
      workbench catalogue amendment --from 2020-08-14 --to 2020-08-17 --format pdf --output amendment.pdf
    """
    if output is None and form == Format.PDF and sys.stdout.isatty():
        raise click.UsageError("A terminal cannot show pdf: add --output FILE.")
    store = open_store()
    data = render(amendment(store, reader(store), since, until, Language(lang)), form)
    if output is None:
        click.echo(data, nl=False)
    else:
        output.write_bytes(data)
