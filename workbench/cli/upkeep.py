"""`workbench verify`, `backup`, `restore`, `move-to-postgresql` and `archive`."""

import re
import sys
from contextlib import closing
from pathlib import Path

import click

from workbench.access import factor_keys
from workbench.access.actor import MACHINE_ADMINISTRATOR
from workbench.cli.context import any_store, open_store, reader
from workbench.cli.terminal import ID, TEXT, Typed, print_text, progress_line
from workbench.errors import Refusal
from workbench.store.database import DATABASE_FILE, Store
from workbench.upkeep.backup import back_up
from workbench.upkeep.files import whole_file
from workbench.upkeep.findings import Finding
from workbench.upkeep.move import has_second_store, move_store
from workbench.upkeep.restore import restore as restore_store
from workbench.upkeep.runs import Run, head_line, note_run

FILE = click.argument("file", type=click.Path(path_type=Path))
OVERWRITE = click.option("--overwrite", is_flag=True, help="Replace the file if it exists.")


def _read_hash(value: object) -> str:
    text = str(value).strip().lower()
    if not re.fullmatch("[0-9a-f]{64}", text):
        raise ValueError("expected the 64 characters that `workbench verify` prints after Head:")
    return text


def _print_head(head: str | None) -> None:
    print_text(head_line(head))


def _progress(done: int, total: int) -> None:
    if sys.stderr.isatty():
        click.echo(f"\rRecalculated {done} of {total} cases", nl=done == total, err=True)


def _note(store: Store, kind: Run, head: str | None, passed: bool = True, whole: bool = True) -> None:
    if not note_run(store, kind, head, passed, whole) and passed:
        click.echo("The store could not be written to, so /metrics does not know of this run.", err=True)


def _warn_of_second_store(store: Store) -> None:
    if has_second_store(store):
        click.echo(
            f"This is the PostgreSQL database, but a command without WORKBENCH_DATABASE_URL would use "
            f"{store.folder / DATABASE_FILE}. Move the file away if it is no longer the instance.",
            err=True,
        )


HASH = Typed("hash", _read_hash)


@click.command()
@click.option("--head", type=HASH, help="A head noted earlier; the chain must hold it.")
@click.option("--since", type=HASH, help="Like --head, but check only what is new since then.")
@click.option("--daily", is_flag=True, help="Check the last daily head, and mail the result to the auditors.")
@click.option(
    "--accept",
    metavar="REASON",
    type=TEXT,
    help="Take the chain, users and catalogue as they stand, as after a restore. The auditors are told.",
)
def verify(head: str | None, since: str | None, daily: bool, accept: str | None) -> None:
    """Check the audit chain, the records, users, catalogue and ledger, and recalculate every applied case.

    It prints the chain's head. Keep that outside the instance, and pass it to a later run: only that shows
    a chain that was rewritten or cut off. Exit status 1 names the first fault.

    \b
    Example:
      workbench verify
    """
    from workbench.upkeep import daily as daily_run
    from workbench.upkeep.verify import verify as verify_store

    if sum(map(bool, (head, since, daily, accept))) > 1:
        raise click.UsageError("Give only one of --head, --since, --daily and --accept.")
    store = open_store()
    _warn_of_second_store(store)
    if daily:
        if not store.settings.verify.auditors:
            raise Refusal("Name the auditors' addresses in the setting verify.auditors.")
        run = daily_run.verify_daily(store)
        click.echo(run.text, nl=False, err=run.found is None)
        sys.exit(run.found is None)
    try:
        for fault in daily_run.accept(store, MACHINE_ADMINISTRATOR, accept) if accept else ():
            print_text(f"Accepted: {fault}\n")
        found = verify_store(store, head or since, _progress, only_new=since is not None)
    except Finding as finding:
        _note(store, Run.VERIFY, None, passed=False, whole=since is None)
        click.echo(f"Fault: {finding}", err=True)
        sys.exit(1)
    _note(store, Run.VERIFY, found.head, whole=since is None)
    print_text(found.summary)
    if head or since:
        print_text("The chain holds the head that you gave.\n")
    _print_head(found.head)


@click.command()
@FILE
@OVERWRITE
def backup(file: Path, overwrite: bool) -> None:
    """Write the whole store and the settings to FILE, a ZIP file. Servers can go on running.

    \b
    Example:
      workbench backup friday.zip
    """
    store = any_store()
    head = back_up(store, file, overwrite)
    _note(store, Run.BACKUP, head)
    print_text(f"Wrote the backup {file}.\n")
    _warn_of_second_store(store)
    if plain := factor_keys.count_plain(store):
        click.echo(
            f"Second-factor keys that it holds unencrypted: {plain}. Restart the server to encrypt them.",
            err=True,
        )
    _print_head(head)


@click.command()
@FILE
@click.option("--overwrite", is_flag=True, help="Replace an instance that holds data, after backing it up.")
def restore(file: Path, overwrite: bool) -> None:
    """Fill an empty or absent instance, on either database, from the backup FILE.

    \b
    Example:
      WORKBENCH_INSTANCE=restored workbench restore friday.zip
    """
    store = any_store()
    restored = restore_store(store, file, overwrite)
    print_text(f"Restored the instance {store.folder} from {file}.\n")
    if restored.kept:
        print_text(f"What it held before is kept in {restored.kept}.\n")
    if restored.with_settings:
        print_text("Its settings.toml is the backup's. Look at the mail settings before you serve it.\n")
    _warn_of_second_store(store)
    _print_head(restored.head)


@click.command()
def move_to_postgresql() -> None:
    """Copy the instance's SQLite file into the empty database that WORKBENCH_DATABASE_URL names.

    The file stays where it is. Every command refuses it from then on, and says where the data went.

    \b
    Example:
      WORKBENCH_DATABASE_URL=postgresql://workbench@db.example/workbench workbench move-to-postgresql
    """
    target = any_store()
    if target.file:
        raise Refusal("Set WORKBENCH_DATABASE_URL to the PostgreSQL database that the instance moves to.")
    with closing(Store(target.folder)) as source:
        head = move_store(source, target)
    print_text(f"Moved the instance {target.folder}. Keep WORKBENCH_DATABASE_URL set from now on.\n")
    _print_head(head)


@click.command()
@click.argument("case_id", metavar="ID", type=ID)
@FILE
@OVERWRITE
def archive(case_id: int, file: Path, overwrite: bool) -> None:
    """Write a case's inputs, working, approvals, bookings and notices to FILE, a SQLite database.

    Its table `about` explains the others, so that an auditor needs nothing but a SQLite client.

    \b
    Example:
      workbench archive 2 case-2.sqlite
    """
    from workbench.upkeep.archive import write_archive

    store = open_store()
    with whole_file(store, file, overwrite) as partial:
        write_archive(store, reader(store), case_id, partial, progress_line)
    print_text(f"Wrote the archive of case {case_id} to {file}.\n")
