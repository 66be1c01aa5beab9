"""The `workbench` command. A command's module is imported only when it runs, so that help starts fast."""

import atexit
import gc
import importlib
import sys
from typing import Any

import click

from workbench.errors import Refusal

# Name: where it is defined in this package, and its line in the help.
COMMANDS = {
    "demo": ("demo:demo", "Build a demonstration instance, run its cases and serve it."),
    "init": ("instance:init", "Create or upgrade the store."),
    "serve": ("instance:serve", "Serve the pages and the API."),
    "user": ("users:user", "Add users, and give or revoke their tokens."),
    "import": ("tables:import_", "Load a table: all rows or none."),
    "export": ("tables:export", "Print a table as it stood on a day."),
    "layouts": ("tables:layouts", "List or delete the saved layouts of outside tables."),
    "no-positions": ("tables:no_positions", "State that nobody held a product on a day."),
    "case": ("cases:case", "Record, approve, apply, restate and reverse cases."),
    "collect": ("evening:collect", "Take in the files of the drop folder."),
    "evening": ("evening:evening", "List, release and apply a day's cases."),
    "handover": ("handover:handover", "Write a day's files for clearing, and check what it did."),
    "ledger": ("ledger:ledger", "Print the bookings."),
    "reconcile": ("reconcile:reconcile", "List what the books should hold and do not."),
    "notice": ("notices:notice", "Print a case's notice or a member's statement."),
    "outbox": ("notices:outbox", "Send the notices that wait, and show their state."),
    "inbox": ("inbox:inbox", "Read MT564 and seev.031 announcements."),
    "catalogue": ("catalogue:catalogue", "Show annexes, propose changes and print amendments."),
    "rules": ("rules:rules", "Show the parameters of the rules, and propose amendments."),
    "shares": ("shares:shares", "Show a share's history, link ISINs and join two shares."),
    "etrf": ("etrf:etrf", "Price total return futures and handle disruptions."),
    "dividends": ("dividends:dividends", "Book a day's dividends and follow what was paid."),
    "calc": ("calc:calc", "Calculate from a JSON request, with no store and no user."),
    "verify": ("upkeep:verify", "Check the audit chain and the ledger."),
    "backup": ("upkeep:backup", "Write the whole store to one file."),
    "restore": ("upkeep:restore", "Fill an instance from a backup."),
    "move-to-postgresql": ("upkeep:move_to_postgresql", "Copy a SQLite instance into PostgreSQL."),
    "archive": ("upkeep:archive", "Write one case's file for auditors."),
}


def collect_rarely() -> None:
    """A command makes many objects and few cycles, and the last sweep frees nothing that matters."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


class _Workbench(click.Group):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        collect_rarely()
        return super().__call__(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, name = COMMANDS[cmd_name][0].split(":")
        if (path := f"workbench.cli.{module}") not in sys.modules:
            gc.disable()  # importing leaves nothing to collect, then or later
            try:
                importlib.import_module(path)
                gc.freeze()
            finally:
                gc.enable()
        command: click.Command = getattr(sys.modules[path], name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except Refusal as refusal:
            click.echo(f"Refused: {refusal}", err=True)
        except BrokenPipeError:
            raise  # click ends quietly when the reader, such as `head`, has had enough
        except OSError as error:
            click.echo(
                f"Refused: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}",
                err=True,
            )
        sys.exit(1)


def _print_version(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    """The store's format has a line of its own, since scripts read the version from the first."""
    if not asked or ctx.resilient_parsing:
        return
    from importlib.metadata import version

    from workbench.store.schema import known_versions

    click.echo(f"{ctx.find_root().info_name}, version {version('corporate-action-workbench')}")
    click.echo(f"store format {known_versions()[-1]}")
    ctx.exit()


@click.group(cls=_Workbench, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help="Show the version and the store format that it writes, and exit.",
)
def main() -> None:
    """Adjust listed futures and options for corporate actions.

    WORKBENCH_INSTANCE names the instance folder, WORKBENCH_DATABASE_URL a PostgreSQL database, and
    WORKBENCH_TOKEN the acting user. Exit status: 0 done, 1 refused, 2 wrong usage.

    \b
    Example:
      workbench demo
    """
