"""`workbench rules`: the parameters in force, their history, and proposals to amend them."""

from datetime import date
from typing import BinaryIO

import click

from workbench import clock
from workbench.cli.context import acting, open_store, reader
from workbench.cli.terminal import DAY, TEXT, print_text, read_limited
from workbench.csv_text import csv_chunks
from workbench.errors import NotFound
from workbench.rulebook.lookup import rules_on
from workbench.rules.basics.model import suggestion


@click.group()
def rules() -> None:
    """Show the parameters of the rules, and propose amendments.

    \b
    Example:
      workbench rules show --date 2027-10-11
    """


@rules.command()
@click.option("--date", "day", type=DAY, help="As of this day. By default today.")
def show(day: date | None) -> None:
    """Print every parameter in force as CSV, with the day from which its value holds and its source.

    \b
    Example:
      workbench rules show --date 2027-10-11
    """
    store = open_store()
    found = rules_on(store, reader(store), day or clock.today())
    rows = [
        (each.rule, now.value, now.valid_from, now.source) for each in found.rules if (now := each.in_force)
    ]
    print_text("".join(csv_chunks([("rule", "value", "valid_from", "source"), *rows])))
    for note in found.passed_over:
        click.echo(note, err=True)


@rules.command()
@click.argument("rule", type=TEXT, required=False)
def history(rule: str | None) -> None:
    """Print as CSV every value of the parameters whose names begin with RULE, or of all.

    \b
    Example:
      workbench rules history etrf.settlement_days
    """
    store = open_store()
    rule, known = rule or "", rules_on(store, reader(store), clock.today()).rules
    rows = [
        (
            each.rule,
            value.value,
            value.valid_from,
            value.source,
            value.standing,
            value.reversed_from,
            each.meaning,
        )
        for each in known
        if each.rule.startswith(rule)
        for value in each.history
    ]
    if not rows:
        raise NotFound(f"No parameter begins with {rule}{suggestion(rule, (each.rule for each in known))}")
    header = ("rule", "value", "valid_from", "source", "standing", "reversed_from", "meaning")
    print_text("".join(csv_chunks([header, *rows])))


@rules.command()
@click.argument("file", type=click.File("rb"))
@click.option("--effective", type=DAY, required=True, help="The first day of the new values.")
@click.option("--reason", type=TEXT, required=True, help="Members see this in the notice.")
def propose(file: BinaryIO, effective: date, reason: str) -> None:
    """Draft an amendment from a table with the columns rule and value, and print its id.

    The value `shipped` goes back to the shipped ones. The case goes on with `workbench case submit`.

    \b
    Example:
      workbench rules propose one-day.csv --effective 2027-10-11 --reason "One settlement day"
    """
    from workbench.intake.rules_table import propose_amendment  # the table reader is slow to load

    store = open_store()
    case, notes = propose_amendment(store, acting(store), read_limited(file), effective, reason)
    for note in notes:
        click.echo(note, err=True)
    click.echo(case.id)
