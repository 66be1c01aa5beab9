"""python -m tests.simulation.upgrading RELEASE STORES"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import traceback
from contextlib import closing
from itertools import zip_longest
from pathlib import Path

import click

from tests.simulation import keeping
from workbench.store.database import Store
from workbench.upkeep.upgrade import upgrade
from workbench.upkeep.verify import verify

_LEFT_WRONG = (70140, 80039)  # by release dd7cdb8


def _have_written(release, stores, seeds):
    if missing := [str(seed) for seed in seeds if not (stores / str(seed) / keeping.RECORD).exists()]:
        command = [sys.executable, "-P", keeping.__file__, stores, *missing]
        subprocess.run(command, cwd=release, env=os.environ | {"PYTHONPATH": str(release)}, check=True)


def upgraded(kept):
    """The faults, and the differences before and after. The kept store stays as it is."""
    before = json.loads((kept / keeping.RECORD).read_text())
    with (
        tempfile.TemporaryDirectory() as work,
        closing(Store(shutil.copytree(kept, Path(work, "i")))) as store,
    ):
        upgrade(store)
        verify(store)
        after = keeping.differences(store, before["today"])
        faults = [
            f"{kind} differ: {old} became {new}"
            for kind, lines in keeping.issued(store).items()
            for old, new in zip_longest(before[kind], lines)
            if old != new
        ]
        afresh = keeping.differences(store, before["today"], afresh=True)
    faults += [f"found only afresh: {each}" for each in afresh if each not in after]
    return faults, before["differences"], afresh


@click.command()
@click.argument("release", type=click.Path(True, file_okay=False, resolve_path=True, path_type=Path))
@click.argument("stores", type=click.Path(file_okay=False, resolve_path=True, path_type=Path))
@click.option("--histories", type=click.IntRange(1), default=50, show_default=True)
@click.option("--seed", "chosen", type=int, multiple=True, help="Only this history. It can repeat.")
def main(release, stores, histories, chosen):
    """Have the release in the folder RELEASE write stores into STORES, and upgrade a copy of each.

    Stores that are there already are used again. A new difference is printed and is no fault,
    since a rule may have been corrected.
    """
    seeds, failed, changed = chosen or [*_LEFT_WRONG, *range(1, histories)][:histories], [], []
    _have_written(release, stores, seeds)
    for seed in seeds:
        try:
            faults, before, after = upgraded(stores / str(seed))
        except Exception:
            faults, before, after = [traceback.format_exc()], [], []
        failed += [seed] * bool(faults)
        changed += [seed] * (before != after)
        outcome = "FAILS" if faults else "verifies, with the same bookings and notices"
        click.echo(f"Seed {seed} {outcome}. Differences: {len(before)} before, {len(after)} after.")
        for line in [*faults, *(f"before: {each}" for each in before), *(f"after: {each}" for each in after)]:
            click.echo(f"    {line}")
    click.echo(f"{len(seeds) - len(failed)} of {len(seeds)} stores are whole after the upgrade.")
    click.echo(f"Seeds whose differences changed: {' '.join(map(str, changed)) or 'none'}")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
