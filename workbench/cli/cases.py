"""`workbench case`: the life of a case."""

from datetime import date
from typing import BinaryIO

import click

from workbench.access.actor import Actor
from workbench.cases import applying, approvals, drafting, follow_ups
from workbench.cases.evidence import view_evidence
from workbench.cases.grounds.provenance import view_provenance
from workbench.cases.reading import viewing
from workbench.cases.signatures import confirming
from workbench.cases.state import Action, CaseState, require_role
from workbench.cli.case_text import case_text
from workbench.cli.context import acting, open_store, reader
from workbench.cli.evidence import COMMANDS, evidence_text
from workbench.cli.terminal import DAY, print_json, print_text, progress_line, read_limited
from workbench.csv_text import csv_chunks
from workbench.rules.basics.json_input import read_json
from workbench.store.database import Store
from workbench.store.tables.cases import Status

CASE_ID = click.argument("case_id", metavar="ID", type=int)
FILE = click.argument("file", type=click.File("rb"))
REASON = click.option("--reason", required=True, help="Why; it goes on record.")
HASH = click.option(
    "--hash", "seen", help="The hash of the figures that you saw, or its first 12 characters."
)
EFFECTIVE = click.option("--effective", type=DAY, help="By default, the next exchange day.")


@click.group()
def case() -> None:
    """Record, approve, apply and reverse cases, as the user whose token is in WORKBENCH_TOKEN.

    \b
    Example:
      workbench case create rights-issue.json
    """


def _open() -> tuple[Store, Actor]:
    store = open_store()
    return store, acting(store)


@case.command()
@FILE
def create(file: BinaryIO) -> None:
    """Draft a case from a case file, and print its id.

    \b
    Example:
      workbench case create rights-issue.json
    """
    click.echo(drafting.create_case(*_open(), read_json(read_limited(file))).id)


@case.command()
@CASE_ID
@FILE
def edit(case_id: int, file: BinaryIO) -> None:
    """Replace a case's terms. It becomes a draft again, and its approvals are void.

    \b
    Example:
      workbench case edit 1 rights-issue.json
    """
    drafting.edit_case(*_open(), case_id, read_json(read_limited(file)))
    click.echo(f"Case {case_id} has the new terms and is a draft.")


@case.command()
@CASE_ID
@click.option(
    "--json", "as_json", is_flag=True, help="As `calc case` gives a result, with the id and status."
)
def show(case_id: int, as_json: bool) -> None:
    """Print a case's figures, its working and what blocks it.

    \b
    Example:
      workbench case show 1 --json
    """
    store = open_store()
    actor = reader(store)
    state = viewing.view_case(store, actor, case_id, progress_line)
    if as_json:
        print_json(viewing.case_report(store, actor, state))
    else:
        changed = confirming.view_unconfirmed(store, actor, case_id)
        text = case_text(state, view_provenance(store, actor, state), changed.lines if changed else ())
        print_text(text + evidence_text(view_evidence(store, actor, case_id)))


@case.command("list")
@click.option("--status", "statuses", type=click.Choice([str(status) for status in Status]), multiple=True)
def list_(statuses: tuple[str, ...]) -> None:
    """Print the cases as CSV.

    \b
    Example:
      workbench case list --status submitted
    """
    store = open_store()
    found = viewing.list_cases(store, reader(store), statuses=statuses, sort="id", size=10**9).items
    print_text("".join(csv_chunks(viewing.case_rows(found))))


@case.command()
@CASE_ID
def submit(case_id: int) -> None:
    """Put a draft before the board.

    \b
    Example:
      workbench case submit 1
    """
    drafting.submit_case(*_open(), case_id, progress_line)
    click.echo(f"Case {case_id} is submitted.")


def _seen(
    store: Store, actor: Actor, case_id: int, action: Action, seen: str | None
) -> tuple[str, CaseState]:
    """The hash to bind to, and its state. With none given, the figures are printed and it is theirs."""
    require_role(actor, action)
    state = viewing.view_case(store, actor, case_id, progress_line)
    state.check(actor, action)
    if seen is None:
        print_text(case_text(state, view_provenance(store, actor, state)))
    return state.require_figures(seen).hash, state


@case.command()
@CASE_ID
@HASH
def approve(case_id: int, seen: str | None) -> None:
    """Approve a case as a board member. Without --hash, it prints the figures and binds to those.

    \b
    Example:
      workbench case approve 1 --hash 3f9a61c07be2
    """
    store, actor = _open()
    state = approvals.approve_case(store, actor, case_id, *_seen(store, actor, case_id, Action.APPROVE, seen))
    given = f"{len(state.approvals)} of {state.approvals_needed}"
    click.echo(f"Case {case_id} is {state.case.status}: {given} approvals.")


@case.command()
@CASE_ID
@HASH
def release(case_id: int, seen: str | None) -> None:
    """Release figures that the board has not seen.

    Without --hash, it prints and binds to them.

    \b
    Example:
      workbench case release 1
    """
    store, actor = _open()
    approvals.release_case(store, actor, case_id, *_seen(store, actor, case_id, Action.RELEASE, seen))
    click.echo(f"The figures of case {case_id} are released.")


@case.command()
@CASE_ID
@HASH
def apply(case_id: int, seen: str | None) -> None:
    """Write an approved case's series, bookings and result notice, all at once.

    \b
    Example:
      workbench case apply 1
    """
    figures = applying.apply_case(*_open(), case_id, seen).require_figures()
    moved = "".join(f", {currency} {amount} moved" for currency, amount in figures.money_moved.items())
    click.echo(f"Case {case_id} is applied: {figures.booking_count} bookings{moved}.")


@case.command()
@CASE_ID
@HASH
def confirm(case_id: int, seen: str | None) -> None:
    """Let an applied case's cash go to whoever settles now, where someone else has changed that since.

    Without --hash, it prints the changes and binds to them.

    \b
    Example:
      workbench case confirm 1
    """
    store, actor = _open()
    if seen is None and (found := confirming.view_unconfirmed(store, actor, case_id)):
        print_text("".join(f"{line}\n" for line in found.lines))
        seen = found.hash
    confirming.confirm_settlers(store, actor, case_id, seen or "")
    click.echo(f"Who settles for case {case_id} is confirmed.")


@case.command()
@CASE_ID
@REASON
def reject(case_id: int, reason: str) -> None:
    """Return a case to its authors as a draft.

    \b
    Example:
      workbench case reject 1 --reason "The subscription price is 81.00"
    """
    approvals.reject_case(*_open(), case_id, reason)
    click.echo(f"Case {case_id} is rejected and a draft again.")


@case.command()
@CASE_ID
@REASON
def withdraw(case_id: int, reason: str) -> None:
    """End a case that is not applied. If it was announced, members get a cancellation with the reason.

    \b
    Example:
      workbench case withdraw 1 --reason "The issuer called it off"
    """
    approvals.withdraw_case(*_open(), case_id, reason)
    click.echo(f"Case {case_id} is withdrawn.")


@case.command()
@CASE_ID
@REASON
@EFFECTIVE
def reverse(case_id: int, reason: str, effective: date | None) -> None:
    """Draft the case that undoes an applied one, and print its id.

    \b
    Example:
      workbench case reverse 1 --reason "Wrong ratio" --effective 2018-06-07
    """
    click.echo(follow_ups.reverse_case(*_open(), case_id, reason, effective).id)


@case.command()
@CASE_ID
@REASON
@click.option("--terms", "file", type=click.File("rb"), help="A case file with the corrected terms.")
@click.option("--cancel", is_flag=True, help="The case should never have been applied.")
@EFFECTIVE
def restate(case_id: int, reason: str, file: BinaryIO | None, cancel: bool, effective: date | None) -> None:
    """Draft the case that works an applied one out again, with all that rests on it, and print its id.

    A case that came too late to be applied in its turn is withdrawn, and entered in this way.

    \b
    Example:
      workbench case restate 1 --reason "The close was wrong"
    """
    terms = read_json(read_limited(file)) if file else None
    click.echo(follow_ups.restate_case(*_open(), case_id, reason, terms, effective, cancel).id)


@case.command()
@CASE_ID
@click.option("--cash", required=True, help="The offer's new cash per share, in full.")
@REASON
@EFFECTIVE
def correct(case_id: int, cash: str, reason: str, effective: date | None) -> None:
    """Draft the case that books the difference of an offer raised after its settlement, and print its id.

    \b
    Example:
      workbench case correct 4 --cash 37.59 --reason "The bidder raised the offer"
    """
    click.echo(follow_ups.correct_case(*_open(), case_id, cash, reason, effective).id)


for _command in COMMANDS:
    case.add_command(_command)
