"""`workbench shares`: a share's identity, links to ISINs, and joining two shares."""

from datetime import date
from typing import BinaryIO

import click

from workbench import clock
from workbench.cases.catalogue.joining_shares import join_shares
from workbench.cli.context import acting, open_store, reader
from workbench.cli.terminal import DAY, TEXT, print_text, read_limited
from workbench.csv_text import csv_chunks
from workbench.overview.shares import share_record


@click.group()
def shares() -> None:
    """Show a share's history, link shares to ISINs and join two shares.

    \b
    Example:
      workbench shares history DE000BAY0017
    """


@shares.command()
@click.argument("share", type=TEXT)
@click.option("--date", "day", type=DAY, help="The share that had the code on this day. By default today.")
def history(share: str, day: date | None) -> None:
    """Print a share's codes, names and ISINs through time as CSV.

    \b
    Example:
      workbench shares history METSO
    """
    store = open_store()
    rows = [
        (line.since, line.code, line.name, line.isin, "; ".join(origin.source for origin in line.origins))
        for line in share_record(store, reader(store), share, day or clock.today()).identity
    ]
    print_text("".join(csv_chunks([("valid_from", "code", "name", "isin", "source"), *rows])))


@shares.command()
@click.argument("file", type=click.File("rb"))
@click.option("--choose", multiple=True, metavar="NAME=ANSWER", help="As for `workbench import`. Can repeat.")
def link(file: BinaryIO, choose: tuple[str, ...]) -> None:
    """Propose ISINs from a list of products or instruments, as a table of shares. It saves nothing.

    Links that are in doubt go to standard error. Check the table, then load it with `import shares`.

    \b
    Example:
      workbench shares link productlist.csv > links.csv
    """
    from workbench.intake.share_links import links_table, propose_links  # the table reader is slow to load

    store = open_store()
    choices = dict(each.partition("=")[::2] for each in choose)
    proposals = propose_links(store, acting(store), read_limited(file), choices)
    sure = [each for each in proposals.links if each.is_sure]
    print_text(links_table((each.text, each.share.name, each.candidates[0].isin) for each in sure))
    for note in proposals.notes:
        click.echo(note, err=True)
    for each in proposals.links:
        if not each.is_sure:
            candidates = "; ".join(f"{c.isin} {c.name} {c.doubt or ''}".strip() for c in each.candidates)
            click.echo(f"In doubt: {each.share}: {candidates}", err=True)
    doubtful = len(proposals.links) - len(sure)
    click.echo(
        f"Proposed: {len(sure)}. In doubt: {doubtful}. Not found: {len(proposals.unmatched)}.", err=True
    )


@shares.command()
@click.argument("share", type=TEXT)
@click.argument("into", type=TEXT)
@click.option("--reason", type=TEXT, required=True, help="For the audit trail.")
def join(share: str, into: str, reason: str) -> None:
    """Make SHARE part of INTO, where the two are the same security.

    If anything held rests on either, this only proposes it and exits 1. A second person then runs it too.

    \b
    Example:
      workbench shares join NEW NEWCO --reason "The spun-off share, since listed"
    """
    store = open_store()
    done = join_shares(store, acting(store), share, into, reason)
    moved = ", ".join(f"{name} {count}" for name, count in done.moves.items())
    print_text(f"{done.gone} is now part of {done.kept}. Moved: {moved}.\n")
    for what in done.dropped:
        click.echo(f"{done.kept.code} keeps its own {what}; the other is in the audit trail.", err=True)
