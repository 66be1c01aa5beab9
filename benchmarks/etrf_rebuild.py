"""Rebuilds the accruals and settlement prices of 255 ETRFs over five years, against reading their input.

    python benchmarks/etrf_rebuild.py [--products N] [--rounds N] [--export]

The market data is invented and seeded. The rebuild starts from the store and ends with every figure in
memory. The yardstick is `pandas.read_csv`, at its defaults, on the same closes, spreads and rates as files.
Both run on one core, and are timed in processor seconds.
`--export` also writes every price to a file, as `workbench etrf prices` does.
"""

import argparse
import csv
import platform
import random
import tempfile
import time
from datetime import date
from decimal import Decimal
from pathlib import Path

import pandas as pd

from workbench.access.actor import MACHINE_ADMINISTRATOR
from workbench.etrf.files import prices_file
from workbench.etrf.reports import rebuild
from workbench.rules.contracts.families import Family
from workbench.rules.etrf.day_counts import exchange_days, listed_expiries
from workbench.rules.parameters.rulebook import shipped_rulebook
from workbench.store.bulk import insert_rows
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.database import Store
from workbench.store.schema import migrate
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.market import Accrual

DAYS = exchange_days(date(2019, 10, 7), date(2024, 10, 4))
LISTED = {day: listed_expiries(Family.ETRF, day, shipped_rulebook().on(DAYS[0])) for day in DAYS}
EXPIRIES = sorted({expiry for listed in LISTED.values() for expiry in listed})
TARGET = 5
HEADERS = {
    "closes": ("date", "underlying", "close", "distribution_index"),
    "prices": ("date", "product", "expiry", "type", "strike", "version", "price", "spread"),
    "rates": ("date", "rate"),
}


def write(folder, kind, rows):
    with (folder / f"{kind}.csv").open("a", newline="") as file:
        csv.writer(file).writerows(rows)


def add_product(session, folder, number, chance):
    product, share = f"T{number:03}", f"SHARE{number:03}"
    terms = {"family": Family.ETRF, "underlying": share, "name": share, "currency": "EUR"}
    session.add(ProductVersion(product=product, size=Decimal(100), **terms))
    session.add(
        Accrual(product=product, day=DAYS[0], accrued_distributions=Decimal(0), accrued_funding=Decimal(0))
    )
    ids = {expiry: number * len(EXPIRIES) + place + 1 for place, expiry in enumerate(EXPIRIES)}
    insert_rows(
        session, "series", ("id", "expiry", "lepo"), [(key, str(expiry), 0) for expiry, key in ids.items()]
    )
    insert_rows(
        session,
        "series_version",
        ("series_id", "product", "valid_from", "valid_to", "version", "size"),
        [(key, product, str(ALWAYS), str(FOREVER), 0, "100") for key in ids.values()],
    )
    close, index, closes, spreads = chance.uniform(5, 400), 0.0, [], []
    for day in DAYS:
        close *= chance.lognormvariate(0, 0.015)
        index += close / 100 if chance.random() < 1 / 120 else 0
        closes.append((str(day), share, f"{close:.3f}", f"{index:.4f}"))
        spreads += [(str(day), expiry, f"{chance.randint(-40, 200) / 2}") for expiry in LISTED[day]]
    insert_rows(session, "close", ("day", "underlying", "close", "distribution_index"), closes)
    insert_rows(session, "price", ("day", "series_id", "spread"), [(d, ids[e], s) for d, e, s in spreads])
    write(folder, "closes", closes)
    write(
        folder, "prices", [(day, product, expiry, "", "", "", "", spread) for day, expiry, spread in spreads]
    )


def build(folder, products):
    chance = random.Random(1)
    store = Store(folder)
    migrate(store)
    for kind, header in HEADERS.items():
        write(folder, kind, [header])
    with store.writing() as session:
        rates = [(str(day), f"{chance.uniform(-0.6, 3.9):.3f}") for day in DAYS]
        insert_rows(session, "rate", ("currency", "day", "rate"), (("EUR", *each) for each in rates))
        write(folder, "rates", rates)
        for number in range(products):
            add_product(session, folder, number, chance)
    return store


def read_input(folder):
    return tuple(len(pd.read_csv(folder / f"{kind}.csv")) for kind in HEADERS)


def rebuild_all(store):
    days = prices = 0
    for history, expiries in rebuild(store, MACHINE_ADMINISTRATOR, DAYS[-1]):
        days += len(history.run.days)
        prices += sum(len(settled) for _, settled in expiries)
    return days, prices


def export_all(store):
    with (store.folder / "export.csv").open("w") as file:
        file.writelines(prices_file(store, MACHINE_ADMINISTRATOR, None, DAYS[-1]))
        return file.tell()


def timed(work, argument):
    start = time.process_time()
    result = work(argument)
    return time.process_time() - start, result


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--products", type=int, default=255)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--export", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        store = build(Path(name), options.products)
        rounds = [(timed(read_input, Path(name)), timed(rebuild_all, store)) for _ in range(options.rounds)]
        exporting, size = timed(export_all, store) if options.export else (None, 0)
        store.close()
    (reading, rows), (rebuilding, made) = (min(side) for side in zip(*rounds, strict=True))
    if made != rows[:2]:
        raise SystemExit(f"The input has {rows[:2]} days and spreads, but the rebuild gave {made} figures.")
    print(f"{options.products} products, {made[0]:,} days of accruals, {made[1]:,} settlement prices")
    print(f"Python {platform.python_version()} on {platform.machine()}, best of {options.rounds}")
    print(f"pandas reads the input   {reading:6.2f} s")
    print(f"the workbench rebuilds   {rebuilding:6.2f} s")
    print(f"ratio                    {rebuilding / reading:6.2f} (target: {TARGET} at most)")
    if exporting:
        print(
            f"the export of {size / 2**20:.0f} MB {exporting:6.1f} s, {exporting / reading:.0f} times pandas"
        )


if __name__ == "__main__":
    main()
