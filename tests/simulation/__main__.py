"""python -m tests.simulation --histories 500 --jobs 2"""

import gc
import shutil
import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import click

from tests import postgresql
from tests.desk import Desk
from tests.quicker import shared_statements
from tests.simulation.features import FEATURES, features_without
from tests.simulation.operating import WrongBooks
from tests.simulation.running import Run, list_products
from workbench.store.database import Store
from workbench.store.schema import migrate

_IN_MEMORY = Path("/dev/shm")
_FAULTS_SHOWN = 6


@dataclass(frozen=True)
class Bench:
    """Gives each history a copy of a prepared store."""

    folder: Path
    features: frozenset
    tells: bool
    keep: Path | None
    cluster: postgresql.Cluster | None

    def prepare(self):
        (instance := self.folder / "prepared").mkdir()
        (instance / "settings.toml").write_text("approvals = 1")  # for speed; the suite's histories have two
        with closing(Store(instance, self._database("prepared", "template1"))) as store:
            migrate(store)
            list_products(Desk(store).with_users())

    def _database(self, name, template):
        if self.cluster:
            self.cluster.execute(f"CREATE DATABASE {name} OWNER workbench TEMPLATE {template}")
        return self.cluster and self.cluster.url(name)

    @contextmanager
    def _desk(self, seed):
        instance = shutil.copytree(self.folder / "prepared", self.folder / str(seed))
        with closing(Store(instance, self._database(f"seed_{seed}", "prepared"))) as store:
            yield Desk(store)
        if self.cluster:
            self.cluster.drop(f"seed_{seed}")
        if self.keep:
            shutil.rmtree(self.keep / str(seed), ignore_errors=True)
            shutil.copytree(instance, self.keep / str(seed))
        shutil.rmtree(instance)

    def run(self, seed):
        """The seed, the counts or what went wrong, and the processor time."""
        began, told = time.process_time(), []
        with self._desk(seed) as desk:
            try:
                outcome = Run(desk, seed, self.features, click.echo if self.tells else told.append).simulate()
            except WrongBooks as wrong:
                outcome = str(wrong)
            except Exception:  # in one line, the error and its place come first
                outcome = "\n".join(traceback.format_exc().splitlines()[:: 1 if self.tells else -1])
            (desk.store.folder / "told.txt").write_text("\n".join([*told, str(outcome), ""]))
        return seed, outcome, time.process_time() - began


_bench = None  # worker processes inherit it


def _run(seed):
    return _bench.run(seed)


def _outcomes(seeds, jobs):
    """As they end."""
    if jobs == 1:
        yield from map(_run, seeds)
        return
    with ProcessPoolExecutor(jobs, get_context("fork")) as pool:
        yield from (each.result() for each in as_completed([pool.submit(_run, seed) for seed in seeds]))


def _line(seed, outcome, took, options):
    if not isinstance(outcome, str):
        cases = sum(count for name, count in outcome.items() if name.startswith("applied: "))
        return f"Seed {seed} comes right: {cases} cases, {took:.1f} s."
    faults = outcome.splitlines()
    shown = faults if _bench.tells else [each[:400] for each in faults[:_FAULTS_SHOWN]]
    more = [f"and {len(faults) - len(shown)} more"] * (len(shown) < len(faults))
    between = "\n" if _bench.tells else " | "
    return f"Seed {seed} FAILS (replay: --seed {seed} --tell{options}): {between.join(shown + more)}"


@click.command(epilog="\b\nFeatures:\n" + "\n".join(f"  {name}: {what}" for name, what in FEATURES.items()))
@click.option("--histories", type=click.IntRange(1), default=500, show_default=True)
@click.option("--first", type=click.IntRange(0), default=1, show_default=True, help="The first seed.")
@click.option("--jobs", type=click.IntRange(1), default=1, show_default=True, help="Processes to run in.")
@click.option(
    "--seed", "chosen", type=click.IntRange(0), multiple=True, help="Only this history. It can repeat."
)
@click.option(
    "--without", type=click.Choice(list(FEATURES)), multiple=True, help="Leave a feature out. It can repeat."
)
@click.option("--postgresql", "on_postgresql", is_flag=True, help="Run on a throwaway PostgreSQL cluster.")
@click.option("--tell", is_flag=True, help="Print the news, and each step of the operator.")
@click.option(
    "--keep",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep each instance, with its hand-overs and its story, here.",
)
def main(histories, first, jobs, chosen, without, on_postgresql, tell, keep):
    """Feed faulty news of true histories to a store, and hold it and a clearing house against a model."""
    global _bench
    seeds = list(dict.fromkeys(chosen or range(first, first + histories)))
    counts, failed, seconds = Counter(), [], 0.0
    options = "".join(f" --without {each}" for each in without) + " --postgresql" * on_postgresql
    if on_postgresql and postgresql.programs() is None:
        raise click.ClickException(postgresql.MISSING)
    with ExitStack() as stack:
        folder = stack.enter_context(
            tempfile.TemporaryDirectory(dir=_IN_MEMORY if _IN_MEMORY.is_dir() else None)
        )
        cluster = stack.enter_context(postgresql.running_cluster()) if on_postgresql else None
        stack.enter_context(shared_statements())
        _bench = Bench(Path(folder), features_without(*without), tell, keep, cluster)
        _bench.prepare()
        gc.freeze()
        gc.set_threshold(50_000)
        for seed, outcome, took in _outcomes(seeds, jobs):
            click.echo(_line(seed, outcome, took, options))
            seconds += took
            if isinstance(outcome, str):
                failed.append(seed)
            else:
                counts += outcome
    click.echo(f"{len(seeds) - len(failed)} of {len(seeds)} histories came right. They held:")
    for name, count in sorted(counts.items()):
        click.echo(f"{count:7}  {name}")
    click.echo(f"{seconds / len(seeds):.1f} seconds of processor time a history.")
    if failed:
        click.echo(f"Failing seeds: {' '.join(map(str, sorted(failed)))}")
        sys.exit(1)


if __name__ == "__main__":
    main()
