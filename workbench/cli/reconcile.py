"""`workbench reconcile`: what the books should hold and do not."""

import sys
from datetime import date

import click

from workbench.cli.context import acting, open_store, reader
from workbench.cli.terminal import DAY, print_json, print_text
from workbench.reconcile import listing, remedies
from workbench.reconcile.causes import explained
from workbench.reconcile.listing import Listed


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list.")
@click.option("--accepted", is_flag=True, help="List the differences that were accepted instead.")
@click.option(
    "--afresh", is_flag=True, help="Work out every case again, not only those that new data reaches."
)
@click.option("--draft", metavar="ID", help="Draft the remedy of this difference, and print the case's id.")
@click.option("--accept", metavar="ID", help="Let this difference stay. It takes two people.")
@click.option("--reason", help="Why it may stay, or why the case is restated.")
@click.option("--effective", type=DAY, help="Of a restatement. By default, the next exchange day.")
def reconcile(
    as_json: bool,
    accepted: bool,
    afresh: bool,
    draft: str | None,
    accept: str | None,
    reason: str | None,
    effective: date | None,
) -> None:
    """List what the books should hold on today's data and do not. Exits with 1 if there is any.

    \b
    Example:
      workbench reconcile
    """
    if draft and accept:
        raise click.UsageError("Give --draft or --accept, not both.")
    store = open_store()
    if draft:
        click.echo(remedies.draft_remedy(store, acting(store), draft, reason, effective).id)
    elif accept:
        acceptance = remedies.accept_difference(store, acting(store), accept, reason)
        click.echo("Accepted." if acceptance.seconded_by else "Proposed. A second person must accept it.")
    else:
        found = listing.reconcile(store, reader(store), afresh=afresh)
        shown = explained(store, reader(store), found.accepted if accepted else found.open)
        if as_json:
            print_json([each.as_json() for each in shown])
        else:
            print_text("".join(map(_text, shown)) or "No differences.\n")
        sys.exit(1 if shown and not accepted else 0)


def _text(listed: Listed) -> str:
    each, acceptance = listed.difference, listed.acceptance
    lines = [
        f"{each.id}  {each.day}  {each.underlying}{f', case {each.case}' if each.case else ''}",
        *map(str, listed.causes),
        each.what,
    ]
    if acceptance:
        by = " and ".join(filter(None, (acceptance.proposed_by, acceptance.seconded_by)))
        lines.append(
            f"{'Accepted' if listed.is_accepted else 'Acceptance proposed'} by {by}: {acceptance.reason}"
        )
    if listed.live_case:
        lines.append(f"Case {listed.live_case.id} ({listed.live_case.status}) is on its way.")
    return "\n  ".join(lines) + "\n"
