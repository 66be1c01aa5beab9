"""Mails the announcement and the result of one special dividend to every member.

    python benchmarks/scale_mail.py [--members N] [--series N] [--against FOLDER]

Each member holds 134 positions and gets both notices with its statement; every fourth reads German. The mails
are written as files by a new process, which reports its time and its peak memory. `--against` names a
checkout of another release, which then does the same work in the same run. The data is invented and seeded.
"""

import argparse
import json
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

HELD = 134
EXPIRIES = [f"{year}-{month:02}" for year in range(2027, 2032) for month in (6, 12)]
CUM_DAY, EX_DATE = "2026-05-05", "2026-05-06"  # sizes are whole by then, so every position gets cash


def prepare(folder, members, series):
    from workbench.demo.stage import POSITIONS, PRICES, Stage
    from workbench.store.database import Store
    from workbench.store.schema import migrate

    codes = [f"M{number:04}" for number in range(members)]
    strikes = [f"{50 + step / 2:.2f}" for step in range(series // len(EXPIRIES) // 2)]
    chain = [("BIG", e, kind, strike, 0) for e in EXPIRIES for kind in ("call", "put") for strike in strikes]
    chance, held = random.Random(7), []
    for buyer, seller in zip(codes[::2], codes[1::2], strict=False):
        for key in chance.sample(chain, HELD):
            contracts = chance.randint(1, 500)
            held += [(CUM_DAY, buyer, "A1", *key, contracts, 0), (CUM_DAY, seller, "A1", *key, 0, contracts)]
    with closing(Store(Path(folder))) as store:
        migrate(store)
        stage = Stage(store, "benchmark password")
        rows = [(c, f"Member {c}", f"{c}@m.example", "en" if n % 4 else "de") for n, c in enumerate(codes)]
        stage.load("members", "member,name,email,language", rows)
        product = ("BIG", "option", "BIG", "Big AG", "EUR", 100)
        stage.load("products", "product,family,underlying,name,currency,size", [product])
        stage.load("closes", "date,underlying,close", [(CUM_DAY, "BIG", "100.00")])
        stage.load(
            "prices", PRICES, [(CUM_DAY, *key, f"{chance.randint(10, 2000) / 100:.2f}") for key in chain]
        )
        stage.load("positions", POSITIONS, held)
        events = [{"kind": "special_dividend", "amount": "3.10"}]
        stage.carry_out(stage.draft({"underlying": "BIG", "effective_date": EX_DATE, "events": events}))
        with store.reading() as session:
            assert session.connection().exec_driver_sql("SELECT count(*) FROM booking").scalar() > members


def send(folder):
    from workbench.notices.delivery.sending import send_due
    from workbench.store.database import Store

    started = time.perf_counter()
    with closing(Store(Path(folder))) as store:
        states = send_due(store)
    assert set(states) == {"written"}, states
    usage = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    measured = {
        "mails": states.total(),
        "seconds": time.perf_counter() - started,
        "processor": sum(each.ru_utime + each.ru_stime for each in usage),
        "megabytes": [each.ru_maxrss / 1024 for each in usage],
        "bytes": sum(file.stat().st_size for file in Path(folder, "outbox").iterdir()),
    }
    print(json.dumps(measured))


def measure(code, members, series):
    def step(call):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(code), str(Path(__file__).parent)])}
        command = [sys.executable, "-P", "-c", f"import scale_mail; scale_mail.{call}"]
        return subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout

    with tempfile.TemporaryDirectory() as folder:
        step(f"prepare({folder!r}, {members}, {series})")
        found = json.loads(step(f"send({folder!r})"))
    own, child = found["megabytes"]
    print(
        f"{code.name}: {found['mails']} mails of {found['bytes'] / found['mails'] / 1024:.0f} KB in "
        f"{found['seconds']:.1f} s, {found['processor']:.1f} s of processor time, {own:.0f} MB "
        f"and {child:.0f} MB in the largest child process"
    )
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--members", type=int, default=300)
    parser.add_argument("--series", type=int, default=2000)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    ours = measure(Path(__file__).resolve().parents[1], options.members, options.series)
    if options.against:
        theirs = measure(options.against.resolve(), options.members, options.series)
        by_clock, by_processor = (theirs[name] / ours[name] for name in ("seconds", "processor"))
        print(f"{by_clock:.1f} times as fast by the clock, {by_processor:.1f} times by processor time")


if __name__ == "__main__":
    main()
