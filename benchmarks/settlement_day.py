"""Imports a whole day of Eurex's settlement prices, against `pandas.read_csv`.

    python benchmarks/settlement_day.py [--file FILE] [--rounds N]

Without a file, the day is invented and seeded, with about 220,000 series. Every product in it is listed, so
every series is checked and stored. All runs are in one process, on a new SQLite file in each round.
"""

import argparse
import io
import random
import sqlite3
import tempfile
import time
from contextlib import closing
from datetime import date
from pathlib import Path

import pandas as pd

from workbench.demo.stage import Stage
from workbench.intake.importing import import_table
from workbench.intake.kinds import KINDS
from workbench.intake.reader.packed import unpacked
from workbench.intake.reader.reading import read_table
from workbench.rules.basics.calendar import monthly_expiry, next_exchange_day
from workbench.store.database import Store
from workbench.store.schema import migrate


def invented_day():
    chance, lines = random.Random(7), []
    for number in range(1100):
        close = chance.randint(500, 20_000) / 100
        lines.append(f"P;O{number:04};0.01000;0.0100;EUR;T")
        for month in range(3, 13):
            lines.append(f"E;24;{month};24;{month};{monthly_expiry(2024, month).day};{close:.6f}")
            for step, kind in ((step, kind) for step in range(5, 15) for kind in "CP"):
                strike, price = round(close * step / 10, 1), chance.randint(1, int(close * 50)) / 100
                lines.append(f"S;{kind};{strike:.6f};0;A;100.0000;S;A;;N;{price:.6f};{price:.6f};0.000000")
    count = sum(line.startswith("S") for line in lines)
    return "\r\n".join([*lines, f"*EOF*;P;{count};20240205;EUREX;EUREX;;", ""]).encode()


def products_of(data):
    products = {}
    for fields in (line.split(";") for line in data.decode().splitlines()):
        if fields[0] == "P":
            code, currency = fields[1], fields[4]
        elif fields[0] == "S":
            family = "option" if fields[1] else "future"
            products.setdefault(code, (code, family, f"S-{code}", code, currency, fields[5]))
    return list(products.values())


def a_day_later(data):
    """The same series without those that have expired, as on most evenings."""
    *lines, trailer = data.decode().splitlines()
    fields = trailer.split(";")
    day, kept, is_alive = next_exchange_day(date.fromisoformat(fields[3])), [], True
    for line in lines:
        if line.startswith("E"):
            year, month, its_day = map(int, line.split(";")[3:6])
            is_alive = date(2000 + year, month, its_day) >= day
        kept += [line] * (is_alive or line.startswith("P"))
    fields[2:4] = str(sum(line.startswith("S") for line in kept)), f"{day:%Y%m%d}"
    return "\n".join([*kept, ";".join(fields)]).encode()


def read_csv(data):
    return pd.read_csv(io.BytesIO(data), sep=";", header=None, names=range(13), dtype=str)


def read_csv_to_sql(data, folder):
    with closing(sqlite3.connect(folder / "pandas.sqlite")) as connection:
        read_csv(data).to_sql("price", connection, index=False)


def one_round(data):
    kind, seconds, later = KINDS["prices"], {}, a_day_later(data)

    def timed(name, work, *arguments):
        started = time.process_time()
        result = work(*arguments)
        seconds[name] = time.process_time() - started
        return result

    with tempfile.TemporaryDirectory() as scratch, closing(Store(Path(scratch) / "instance")) as store:
        migrate(store)
        stage = Stage(store, "benchmark password")
        stage.load("products", "product,family,underlying,name,currency,size", products_of(data))
        timed("pandas.read_csv", read_csv, data)
        timed("pandas.read_csv and to_sql", read_csv_to_sql, data, Path(scratch))
        rows = timed(
            "reading, with every cell checked", read_table, kind.layout, data, {}, kind.formats
        ).reading.rows
        for name, file in (("import, all series new", data), ("import of the next day", later)):
            assert (
                timed(name, import_table, store, stage.operator, "prices", file, "day.txt").added
                > 0.95 * rows
            )
    return rows, seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--file", type=Path, help="one of Eurex's files, zipped or not")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    day = unpacked(options.file.read_bytes())[0] if options.file else invented_day()
    runs = [one_round(day) for _ in range(options.rounds)]
    best = {name: min(seconds[name] for _, seconds in runs) for name in runs[0][1]}
    print(f"{runs[0][0]:,} series, seconds of CPU, the best of {options.rounds} rounds")
    for name, cpu in best.items():
        print(f"  {name:<36}{cpu:6.2f} s{cpu / best['pandas.read_csv']:7.1f} times read_csv")
