"""`workbench notice` and `workbench outbox`."""

import sys
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import click

from workbench.access.actor import Actor, Role
from workbench.cli.context import acting, open_store, reader
from workbench.cli.terminal import ID, TEXT, print_text, progress_line
from workbench.csv_text import csv_chunks
from workbench.errors import Refusal
from workbench.notices import drafts
from workbench.notices.delivery.outbox import receipts, resend
from workbench.notices.language import Language
from workbench.notices.reading import latest_notice, notice_file, numbered_notice
from workbench.notices.render import Format, render
from workbench.store.database import Store
from workbench.store.tables.notices import Notice, State

_NUMBER = click.option("--number", type=TEXT, metavar="NUMBER", help="An earlier notice of the case.")


def _chosen(store: Store, actor: Actor, case_id: int, number: str | None) -> Notice:
    return numbered_notice(store, actor, case_id, number) if number else latest_notice(store, actor, case_id)


@click.command()
@click.argument("case_id", metavar="ID", type=ID)
@click.option(
    "--format", "form", type=click.Choice([f.value for f in Format]), default="txt", show_default=True
)
@click.option("--lang", type=click.Choice([each.value for each in Language]), default="en", show_default=True)
@click.option("--member", type=TEXT, metavar="ID", help="Print this member's statement.")
@click.option("--output", type=click.Path(dir_okay=False, path_type=Path), help="Write to this file.")
@_NUMBER
@click.option(
    "--displaced", is_flag=True, help="With iso20022: the cancellation of the event that it displaces."
)
@click.option("--draft", is_flag=True, help="Preview the notice that the case would issue next.")
@click.option("--board-paper", is_flag=True, help="Print the case's paper for the board.")
def notice(
    case_id: int,
    form: str,
    lang: str,
    member: str | None,
    output: Path | None,
    number: str | None,
    displaced: bool,
    draft: bool,
    board_paper: bool,
) -> None:
    """Print the latest notice of case ID, or a member's statement under it.

    \b
    Example:
      workbench notice 1
      workbench notice 1 --member ALPHA --format pdf --lang de --output statement.pdf
    """
    if output is None and form in (Format.PDF, Format.XLSX) and sys.stdout.isatty():
        raise click.UsageError(f"A terminal cannot show {form}: add --output FILE.")
    if draft + board_paper + bool(member or number) > 1:
        raise click.UsageError("--draft and --board-paper go neither together nor with --member or --number.")
    store = open_store()
    actor = reader(store)
    if draft or board_paper:
        from workbench.cases.grounds.provenance import view_grounds  # an issued notice needs no calculation
        from workbench.cases.reading.viewing import view_case

        compose = drafts.preview_notice if draft else drafts.board_paper
        state = view_case(store, actor, case_id, progress_line)
        data = render(compose(store, actor, state, lang, view_grounds(store, actor, state)), form)
    else:
        data = notice_file(
            store, actor, _chosen(store, actor, case_id, number).id, form, lang, member, displaced
        ).data
    if output is None:
        click.echo(data, nl=False)
    else:
        output.write_bytes(data)


@click.group()
def outbox() -> None:
    """Send the mails that wait, and show their state. `workbench serve` sends them by itself.

    \b
    Example:
      workbench outbox send
    """


@outbox.command()
@click.option("--now", is_flag=True, help="Also try those whose next retry is not yet due.")
def send(now: bool) -> None:
    """Call staff for what waits for them, and send what is due. Exit status 1 if a message did not go.

    \b
    Example:
      workbench outbox send --now
    """
    from workbench.evening.calls import call_people  # `workbench notice` needs neither
    from workbench.notices.delivery.sending import send_due

    store = open_store()
    reader(store).require("send notices", Role.OPERATOR, Role.ADMIN)
    call_people(store)
    tried = send_due(store, early=now)
    print_text(
        f"{tried[State.SENT]} sent, {tried[State.WRITTEN]} written as files, "
        f"{tried[State.WAITING]} to be retried, {tried[State.REFUSED]} refused.\n"
    )
    if tried[State.WAITING] or tried[State.REFUSED]:
        raise Refusal("Not every message went out; `workbench outbox list [--staff]` gives the causes.")


@outbox.command("list")
@click.argument("case_id", metavar="[ID]", type=ID, required=False)
@_NUMBER
@click.option("--staff", is_flag=True, help="List the mails to staff instead, newest first.")
def list_(case_id: int | None, number: str | None, staff: bool) -> None:
    """Print as CSV what has not gone out, or every member's state for the latest notice of case ID.

    \b
    Example:
      workbench outbox list 1
    """
    if number and case_id is None:
        raise click.UsageError("--number needs the ID of its case.")
    if staff and case_id is not None:
        raise click.UsageError("--staff takes no ID.")
    store = open_store()
    actor = reader(store)
    notice_id = _chosen(store, actor, case_id, number).id if case_id else None
    for chunk in csv_chunks(_letters(store, actor) if staff else _rows(store, actor, notice_id)):
        print_text(chunk)


def _letters(store: Store, actor: Actor) -> Iterator[list[object]]:
    from workbench.mail.outbox import list_letters

    yield ["mail", "queued", "address", "subject", "state", "attempts", "error"]
    for number in count(1):
        page = list_letters(store, actor, number, size=5000)
        for each in page.items:
            queued = each.queued_at.isoformat(timespec="seconds")
            yield [each.id, queued, each.address, each.subject, each.state, each.attempts, each.error]
        if not page.has_more:
            return


def _rows(store: Store, actor: Actor, notice_id: int | None) -> Iterator[list[object]]:
    yield [
        "notice",
        "member",
        "address",
        "state",
        "attempts",
        "next_attempt",
        "finished",
        "acknowledged",
        "error",
    ]
    for number in count(1):
        page = receipts(store, actor, notice_id, number, size=5000)
        for receipt in page.items:
            delivery, given = receipt.delivery, receipt.acknowledgement
            due = delivery.due_at if delivery.state == State.WAITING else None
            moments = (due, delivery.finished_at, given.at if given else None)
            times = [moment and moment.isoformat(timespec="seconds") for moment in moments]
            state = [delivery.member, delivery.address, delivery.state, delivery.attempts]
            yield [receipt.number, *state, *times, delivery.error]
        if not page.has_more:
            return


@outbox.command("resend")
@click.argument("case_id", metavar="ID", type=ID)
@click.option("--member", type=TEXT, metavar="ID", help="Only this member, even if the notice reached it.")
@_NUMBER
def resend_(case_id: int, member: str | None, number: str | None) -> None:
    """Queue the latest notice of case ID again for the members that it has not reached.

    \b
    Example:
      workbench outbox resend 1 --member ALPHA
    """
    store = open_store()
    actor = acting(store)
    chosen = _chosen(store, actor, case_id, number)
    print_text(
        f"Notice {chosen.number} is queued for {', '.join(resend(store, actor, chosen.id, member))}.\n"
    )
