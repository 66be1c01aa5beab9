"""`workbench inbox`: announcements received as MT564, seev.031 or seev.039."""

import sys
from pathlib import Path

import click

from workbench import limits
from workbench.access.actor import Actor
from workbench.access.tokens import Scope
from workbench.cli.context import acting, open_store, reader
from workbench.cli.terminal import ID, TEXT, print_json, print_text
from workbench.errors import InvalidInput, LimitExceeded
from workbench.inbox.assessment import Decision
from workbench.inbox.entries import all_entries
from workbench.inbox.filing.merging import Change
from workbench.inbox.naming import name_share
from workbench.inbox.receiving import receive
from workbench.inbox.settling import settle
from workbench.inbox.viewing import entries_json, view_entry
from workbench.store.database import Store
from workbench.store.tables.inbox import InboxEntry, Outcome


@click.group()
def inbox() -> None:
    """Read MT564, seev.031 and seev.039 announcements, and follow what became of them.

    \b
    Example:
      workbench inbox add dividend.fin
    """


@inbox.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(allow_dash=True, path_type=Path))
def add(files: tuple[Path, ...]) -> None:
    """Take in each of FILES, or - for standard input, and say what became of it.

    A file that cannot be read is refused whole, with exit status 1. The others are taken in all the same.

    \b
    Example:
      workbench inbox add dividend.fin split.xml
    """
    store = open_store()
    actor = acting(store, Scope.IMPORT)
    refused = False
    for path in files:
        try:
            with click.open_file(path, "rb") as file:
                receipts = receive(store, actor, path.name, file.read(limits.MESSAGE_BYTES + 1))
        except (InvalidInput, LimitExceeded, OSError) as error:
            refused = True
            click.echo(f"Refused: {path}: {getattr(error, 'strerror', None) or error}", err=True)
            continue
        for receipt in receipts:
            print_text(
                f"{path}: {receipt}\n" + ("" if receipt.repeat else _details(store, actor, receipt.entry))
            )
    sys.exit(1 if refused else 0)


def _details(store: Store, actor: Actor, entry: InboxEntry) -> str:
    view = view_entry(store, actor, entry.id)
    lines = [
        *(f"Change: {Change.model_validate(change)}" for change in entry.changes),
        *(f"Not in the message: {missing}" for missing in (view.missing if entry.case_id else [])),
        *(f"{'Doubt' if remark in entry.doubts else 'Check'}: {remark}" for remark in entry.remarks),
    ]
    if entry.outcome == Outcome.UNLISTED and entry.needs_attention:
        lines.append(f"Next: workbench inbox share {entry.id} UNDERLYING")
    if view.proposals:
        lines.append(f"Next: workbench inbox settle {entry.id} {'|'.join(view.proposals)}")
    return "".join(f"  {line}\n" for line in lines)


@inbox.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list, with each entry's terms.")
@click.option("--open", "attention", is_flag=True, help="Only the entries that wait for an operator.")
def list_(as_json: bool, attention: bool) -> None:
    """List the entries, oldest first.

    \b
    Example:
      workbench inbox list --json
    """
    store = open_store()
    actor = reader(store)
    entries = all_entries(store, actor, attention)
    if as_json:
        print_json(entries_json(store, entries))
        return
    if not entries:
        click.echo("No entry waits for an operator." if attention else "The inbox is empty.", err=True)
    for entry in entries:
        said = " ".join(filter(None, (entry.summary, entry.settlement)))
        print_text(f"{entry.id:>4}  {entry.isin or '-':12}  {entry.outcome:10}  {entry.title}. {said}\n")
        if entry.needs_attention:
            print_text(_details(store, actor, entry))


@inbox.command("settle")
@click.argument("entry_id", metavar="ID", type=ID)
@click.argument("decision", type=click.Choice([str(proposal) for proposal in Decision]))
def settle_(entry_id: int, decision: str) -> None:
    """Take up one of an entry's proposals, or dismiss them. `inbox list --open` shows which it has.

    \b
    Example:
      workbench inbox settle 12 recover
    """
    store = open_store()
    entry, _ = settle(store, acting(store), entry_id, Decision(decision))
    print_text(f"Entry {entry.id}: {entry.settlement}\n")


@inbox.command()
@click.argument("entry_id", metavar="ID", type=ID)
@click.argument("underlying", type=TEXT)
def share(entry_id: int, underlying: str) -> None:
    """Name the listed share of an entry that found none, and read it again.

    \b
    Example:
      workbench inbox share 12 BAYER
    """
    store = open_store()
    actor = acting(store)
    entry = name_share(store, actor, entry_id, underlying)
    print_text(f"Entry {entry.id}, {entry.title}. {entry.summary}\n{_details(store, actor, entry)}")
