"""Imports a million positions and applies a recovery on them, against a bare pandas script.

    python benchmarks/scale_import.py [--rows N] [--rounds N] [--postgresql]

Each run is a new process on a new SQLite file, timed from its start to its end. The workbench imports the
file with all checks, records the case, submits it, takes two approvals and applies it. The yardstick reads
the file, multiplies, and writes the positions and the amounts with `to_sql`. The data is invented and seeded.
With `--postgresql` the workbench gets a new database in a throwaway cluster; the yardstick stays on SQLite.
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import closing, nullcontext
from pathlib import Path

MEMBERS = [f"M{number:03}" for number in range(200)]
EXPIRIES = [f"{year}-{month:02}" for year in (2024, 2025, 2026, 2027, 2028) for month in (9, 12)]
RECOVERY = {
    "kind": "dividend_shortfall",
    "ex_date": "2024-05-06",
    "declared": "1.20",
    "paid": "0.4567",
    "determined_on": "2024-06-03",
}

YARDSTICK = """
import sqlite3, sys
import pandas as pd
positions = pd.read_csv(sys.argv[1])
bookings = positions[["member", "account", "product", "expiry"]].copy()
bookings["amount"] = ((positions["long"] - positions["short"]) * 100 * (0.4567 - 1.20)).round(2)
with sqlite3.connect(sys.argv[2]) as connection:
    positions.to_sql("position", connection, index=False)
    bookings.to_sql("booking", connection, index=False)
"""


def write_positions(path, rows):
    """One share's total return futures. Accounts come in pairs, one long and one short."""
    chance = random.Random(7)
    with path.open("w") as file:
        file.write("date,member,account,product,expiry,type,strike,version,long,short\n")
        for pair in range(rows // len(EXPIRIES) // 2):
            for expiry in EXPIRIES:
                contracts = chance.randint(1, 5000)
                for holder, sides in ((2 * pair, f"{contracts},0"), (2 * pair + 1, f"0,{contracts}")):
                    account, member = divmod(holder, len(MEMBERS))
                    file.write(f"2024-05-03,{MEMBERS[member]},A{account},TBIG,{expiry},,,,{sides}\n")


def add_large_share(stage):
    stage.load("members", "member,name", [(member, f"Member {member}") for member in MEMBERS])
    product = ("TBIG", "etrf", "BIG", "Big AG", "EUR", 100)
    stage.load("products", "product,family,underlying,name,currency,size", [product])


def prepare(folder, url=None):
    from workbench.demo.stage import Stage
    from workbench.store.database import Store
    from workbench.store.schema import migrate

    with closing(Store(folder, url)) as store:
        migrate(store)
        add_large_share(Stage(store, "benchmark password"))


def work(folder, file, url=None):
    from workbench.cli import collect_rarely

    collect_rarely()  # as every command and the server do
    from workbench.access.actor import Actor, Role
    from workbench.cases.applying import apply_case
    from workbench.cases.approvals import approve_case
    from workbench.cases.drafting import create_case, submit_case
    from workbench.cases.reading.viewing import view_case
    from workbench.intake.importing import import_table
    from workbench.store.database import Store

    operator = Actor("operator", frozenset({Role.OPERATOR}))
    with closing(Store(folder, url)) as store:
        rows = import_table(store, operator, "positions", file.read_bytes(), file.name).added
        case_id = create_case(store, operator, {"underlying": "BIG", "events": [RECOVERY]}).id
        submit_case(store, operator, case_id)
        for name in ("board-1", "board-2"):
            member = Actor(name, frozenset({Role.BOARD}))
            approve_case(store, member, case_id, view_case(store, member, case_id).figures.hash)
        assert apply_case(store, operator, case_id).figures.booking_count >= rows


def measure(*arguments):
    """Seconds on the clock, seconds of CPU, and the peak of memory in MB."""
    started = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen([sys.executable, *arguments]).pid, 0)
    assert status == 0
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def one_round(folder, large, small, cluster):
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        runs = {"pandas": measure("-c", YARDSTICK, large, Path(scratch) / "pandas.sqlite")}
        for name, file in (("workbench", large), ("workbench, a tenth", small)):
            instance = shutil.copytree(folder / "instance", Path(scratch) / name)
            database = ["--url", cluster.url(cluster.create())] if cluster else []
            if database:
                prepare(instance, database[1])
            runs[name] = measure(__file__, "--work", instance, file, *database)
    return runs


def throwaway_cluster():
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from tests.postgresql import running_cluster

    return running_cluster(durable=True)


def main(rows, rounds, postgresql):
    with (
        tempfile.TemporaryDirectory() as scratch,
        throwaway_cluster() if postgresql else nullcontext() as cluster,
    ):
        folder = Path(scratch)
        prepare(folder / "instance")
        write_positions(folder / "large.csv", rows)
        write_positions(folder / "small.csv", rows // 10)
        runs = [one_round(folder, folder / "large.csv", folder / "small.csv", cluster) for _ in range(rounds)]
    best = {name: min(run[name] for run in runs) for name in runs[0]}
    print(f"{rows:,} rows, the best of {rounds} rounds")
    for name, (clock, cpu, memory) in best.items():
        print(f"  {name:<20}{clock:6.2f} s{cpu:7.2f} s of CPU{memory:6.0f} MB")
    ours = best["workbench"]
    for name, target in (("pandas", 1.4), ("workbench, a tenth", 12)):
        clock, cpu = (ours[place] / best[name][place] for place in (0, 1))
        print(f"Against {name}: {clock:.2f} times, {cpu:.2f} by CPU (target: at most {target})")
    print(f"Peak memory: {max(run['workbench'][2] for run in runs):.0f} MB (target: under 1,000)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--work", nargs=2, type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--url", help=argparse.SUPPRESS)
    parser.add_argument("--postgresql", action="store_true")
    options = parser.parse_args()
    if options.work:
        work(*options.work, options.url)
    else:
        main(options.rows, options.rounds, options.postgresql)
