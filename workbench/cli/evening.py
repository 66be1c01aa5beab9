"""`workbench collect` and `workbench evening`."""

import sys
from collections.abc import Iterator
from datetime import date

import click

from workbench.access.actor import Actor
from workbench.access.tokens import Scope
from workbench.cases.state import Action, require_role
from workbench.cli.case_text import case_text
from workbench.cli.context import acting, open_store, reader
from workbench.cli.terminal import DAY, ID, print_json, print_text
from workbench.evening.data import Stand, data_of
from workbench.evening.running import run_evening, within_reach
from workbench.evening.tonight import DayList, day_list, time_left_text
from workbench.store.database import Store


def pairs(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    if wrong := [each for each in given if "=" not in each]:
        raise click.BadParameter(f"expected {option.metavar}, found {wrong[0]!r}")
    return dict(each.split("=", 1) for each in given)


CHOOSE = click.option(
    "--choose",
    "choices",
    multiple=True,
    metavar="NAME=ANSWER",
    callback=pairs,
    help="Settle what an ambiguous file leaves open, as `import` does. Can repeat.",
)


@click.command()
@click.option("--retry", type=ID, metavar="FILE", help="Take in the refused file with this number after all.")
@CHOOSE
@click.option("--dismiss", type=ID, metavar="FILE", help="Take a refused file off the work list.")
@click.option("--reason", help="Why it is dismissed; it goes on record.")
def collect(retry: int | None, choices: dict[str, str], dismiss: int | None, reason: str | None) -> None:
    """Take in the files in drop/KIND/ and drop/inbox/ of the instance. Exit 1 if one was refused.

    Each moves to drop/done/ or drop/refused/. It acts as the user in the setting evening.collect_as, or
    with none set, as the user of the token. The setting evening.drop_folder puts drop/ elsewhere.

    \b
    Example:
      workbench collect
      workbench collect --retry 7 --choose close=comma
    """
    from workbench.evening import calls, collecting

    if (retry and dismiss) or (choices and not retry) or (dismiss is None) != (reason is None):
        raise click.UsageError("Give --retry, with any --choose; or --dismiss with --reason; or none.")
    store = open_store()
    if retry:
        print_text(f"{collecting.retry(store, acting(store), retry, choices).settlement}\n")
    elif dismiss:
        print_text(f"{collecting.dismiss(store, acting(store), dismiss, reason or '').settlement}\n")
    else:
        collected = collecting.collect(store, collecting.collector(store) or acting(store, Scope.IMPORT))
        for each in collected.arrivals:
            report = "".join(f"  {line}\n" for line in each.report.splitlines())
            verdict = "is refused, and kept as" if each.refused else "is taken in, and moved to"
            print_text(f"File {each.id}, {each.kind}/{each.name}, {verdict} {each.kept_as}\n{report}")
        for line in [*collected.waiting, *collected.stuck]:
            click.echo(f"Left: {line}.", err=True)
        if not collected.arrivals:
            click.echo("No file was taken in.", err=True)
        calls.call_people(store)
        sys.exit(1 if collected.refused or collected.stuck else 0)


@click.command()
@click.argument("day", type=DAY, required=False)
@click.option("--json", "as_json", is_flag=True, help="A list with `case` and `waits_for` in each entry.")
@click.option("--release", is_flag=True, help="Release all that are ready for it.")
@click.option("--apply", is_flag=True, help="Apply, in order, all that are ready.")
@click.option(
    "--hash",
    "hashes",
    multiple=True,
    metavar="CASE=HASH",
    callback=pairs,
    help="Act only on this case, and only on the figures that you saw. Can repeat.",
)
def evening(day: date | None, as_json: bool, release: bool, apply: bool, hashes: dict[str, str]) -> None:
    """List every case and dividend of DAY that is not applied. Exit 1 if there is any.

    DAY is the next exchange day unless given. With --release or --apply and no --hash, it prints each
    case's figures and binds to those; exit 1 then means that a step was refused.

    \b
    Example:
      workbench evening 2025-04-17
      workbench evening 2025-04-17 --release --apply
    """
    actions = [action for action, asked in ((Action.RELEASE, release), (Action.APPLY, apply)) if asked]
    if hashes and not actions:
        raise click.UsageError("--hash goes with --release or --apply.")
    seen = {ID(case_id): figures for case_id, figures in hashes.items()}
    store = open_store()
    if actions:
        sys.exit(0 if _act(store, acting(store), day, actions, seen, as_json) else 1)
    actor = reader(store)
    found = day_list(store, actor, day, wait=True)
    if as_json:
        print_json([item.as_json() for item in found.items])
    else:
        print_text("".join(f"{line}\n" for line in _lines(store, actor, found)))
    _mention_overdue(found)
    sys.exit(1 if found.items else 0)


def _act(
    store: Store, actor: Actor, day: date | None, actions: list[Action], seen: dict[int, str], as_json: bool
) -> bool:
    """Whether no step was refused."""
    for action in actions:
        require_role(actor, action)
    found = day_list(store, actor, day, wait=True)
    if not seen:
        for item in within_reach(found.items, actions):
            if item.state and item.hash:
                click.echo(f"{case_text(item.state)}", err=as_json)
                seen[item.state.case.id] = item.hash
    steps = run_evening(store, actor, found.day, actions, seen)
    if as_json:
        print_json([vars(step) for step in steps])
    else:
        for step in steps:
            click.echo(str(step), err=step.refusal is not None)
    for item in day_list(store, actor, found.day).items:
        name = f"Case {item.case.id}" if item.case else item.title
        click.echo(f"{name} waits for: {item.waits_for}.", err=True)
    return not any(step.refusal for step in steps)


def _lines(store: Store, actor: Actor, found: DayList) -> Iterator[str]:
    yield f"{found.day}: {len(found.items)} not applied, {len(found.applied)} applied."
    if found.cut_off and found.time_left is not None:
        yield f"Cut-off: {found.cut_off:%Y-%m-%d %H:%M %Z}, {time_left_text(found.time_left)}."
    for item, data in zip(found.items, data_of(store, actor, found), strict=True):
        yield ""
        yield (
            f"Case {item.case.id}, {item.case.status}: {item.title}"
            if item.case
            else f"No case: {item.title}"
        )
        yield f"  Waits for: {item.waits_for}" + (f" ({', '.join(item.people)})" if item.people else "")
        for stand, label in ((Stand.COME, "Has come"), (Stand.MISSING, "Has not come")):
            if kinds := [each.kind for each in data if each.stand is stand]:
                yield f"  {label}: {', '.join(kinds)}"
        yield from (f"  Blocked: {blocker}" for blocker in (item.state.blockers if item.state else ()))


def _mention_overdue(found: DayList) -> None:
    for case in found.overdue:
        click.echo(
            f"Overdue: case {case.id} of {case.effective_date} is {case.status}: {case.title}", err=True
        )
