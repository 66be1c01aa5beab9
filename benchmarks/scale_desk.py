"""One special dividend and its restatement at a real desk's size, by command, with the size of its pages.

    python benchmarks/scale_desk.py [--members N] [--series N] [--rounds N] [--against FOLDER] [--keep FOLDER]

Each member holds 134 positions in one chain of options, and a stock tracking future. Create, submit, two
approvals and apply each run as a new process; the least processor time of the rounds counts. `--against`
names a checkout of another release, which does the same work in turn. `--keep` leaves an instance with the
data and no case. The data is invented and seeded.
"""

import argparse
import io
import json
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

HELD = 134
EXPIRIES = [f"{year}-{month:02}" for year in range(2027, 2032) for month in (3, 6, 9, 12)]
CUM_DAY, EX_DATE = "2026-05-05", "2026-05-06"  # sizes are whole by then, so every position gets cash
PASSWORD = "benchmark password"
TERMS = {
    "underlying": "BIG",
    "effective_date": EX_DATE,
    "events": [{"kind": "special_dividend", "amount": "3.10"}],
}
CORRECTED = TERMS | {"events": [{"kind": "special_dividend", "amount": "3.20"}]}
DRAFTS = {
    "1": ("create", "case.json"),
    "2": ("restate", "1", "--reason", "Typo", "--effective", "2026-05-08", "--terms", "corrected.json"),
}
STEPS = (("operator", "submit"), ("board-1", "approve"), ("board-2", "approve"), ("operator", "apply"))


def prepare(folder, members, series):
    from workbench.access.tokens import issue_token
    from workbench.demo.stage import POSITIONS, PRICES, Stage
    from workbench.store.database import Store
    from workbench.store.schema import migrate

    codes = [f"M{number:04}" for number in range(members)]
    strikes = [f"{50 + 2 * step}.00" for step in range(series // len(EXPIRIES) // 2)]
    chain = [("BIG", e, kind, strike, 0) for e in EXPIRIES for kind in ("call", "put") for strike in strikes]
    future, chance, held = ("1BIG", "2027-12", None, None, None), random.Random(7), []
    for buyer, seller in zip(codes[::2], codes[1::2], strict=False):
        for key in [future, *chance.sample(chain, HELD - 1)]:
            contracts = chance.randint(1, 500)
            held += [(CUM_DAY, buyer, "A1", *key, contracts, 0), (CUM_DAY, seller, "A1", *key, 0, contracts)]
    with closing(Store(Path(folder))) as store:
        migrate(store)
        stage = Stage(store, PASSWORD)
        stage.load("members", "member,name,email", [(c, f"Member {c}", f"{c}@m.example") for c in codes])
        families = {"BIG": "option", "1BIG": "stock_tracking_future"}
        products = [(code, family, "BIG", "Big AG", "EUR", 100) for code, family in families.items()]
        stage.load("products", "product,family,underlying,name,currency,size", products)
        stage.load("closes", "date,underlying,close", [(CUM_DAY, "BIG", "100.00")])
        prices = [(CUM_DAY, *key, f"{chance.randint(10, 2000) / 100:.2f}") for key in chain]
        stage.load("prices", PRICES, [*prices, (CUM_DAY, *future, "100.50")])
        stage.load("positions", POSITIONS, held)
        print(json.dumps({name: issue_token(store, user, name) for name, user in stage.users.items()}))
    Path(folder, "case.json").write_text(json.dumps(TERMS))
    Path(folder, "corrected.json").write_text(json.dumps(CORRECTED))


def sizes(folder):
    from pypdf import PdfReader

    from workbench.store.database import Store
    from workbench.web.app import create_app

    with closing(Store(Path(folder))) as store:
        client = create_app(store).test_client()
        token = re.search(r'name="csrf_token" value="([^"]+)"', client.get("/sign-in").text)[1]
        client.post("/sign-in", data={"name": "board-1", "password": PASSWORD, "csrf_token": token})
        found = {}
        for name, path in (("case", "/cases/1"), ("board", "/cases/1/board"), ("notice", "/notices/2")):
            page = client.get(path)
            assert page.status_code == 200, (path, page.status_code)
            found[f"{name} page"] = f"{len(page.data) / 1024:.0f} KB"
        from workbench.access.actor import MACHINE_ADMINISTRATOR
        from workbench.notices.reading import notice_file

        pdf = notice_file(store, MACHINE_ADMINISTRATOR, 2, "pdf", "en", None).data
        print(json.dumps(found | {"notice": f"{len(PdfReader(io.BytesIO(pdf)).pages)} pages"}))


def run(code, program, *arguments, folder=None, **variables):
    path = os.pathsep.join([str(code), str(Path(__file__).resolve().parent)])
    command, environment = (
        [sys.executable, "-P", "-c", program, *arguments],
        os.environ | {"PYTHONPATH": path},
    )
    environment.pop("WORKBENCH_DATABASE_URL", None)
    return subprocess.run(
        command, env=environment | variables, cwd=folder, stdout=subprocess.PIPE, check=True
    ).stdout


def commands(code, prepared, tokens):
    folder = prepared.with_name(f"{prepared.name}-run")
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(prepared, folder)
    seconds, main = [], "from workbench.cli import main; main()"
    for case, draft in DRAFTS.items():
        started = processor_time()
        for user, *words in [("operator", *draft), *((*step, case) for step in STEPS)]:
            variables = {"WORKBENCH_INSTANCE": str(folder), "WORKBENCH_TOKEN": tokens[user]}
            run(code, main, "case", *words, folder=folder, **variables)
        seconds.append(processor_time() - started)
    return *seconds, folder


def processor_time():
    times = os.times()
    return times.children_user + times.children_system


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--members", type=int, default=300)
    parser.add_argument("--series", type=int, default=2000)
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    codes = [Path(__file__).resolve().parents[1], *([options.against.resolve()] if options.against else [])]
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, f"instance-{place}") for place in range(len(codes))]
        folders[0] = options.keep.resolve() if options.keep else folders[0]
        desks = []
        for code, folder in zip(codes, folders, strict=True):
            program = (
                f"import scale_desk; scale_desk.prepare({str(folder)!r}, {options.members}, {options.series})"
            )
            desks.append((code, folder, json.loads(run(code, program))))
        rounds = [[commands(*desk) for desk in desks] for _ in range(options.rounds)]
        quickest = [[min(each) for each in zip(*own, strict=True)] for own in zip(*rounds, strict=True)]
        for code, (case, restatement, folder) in zip(codes, quickest, strict=False):
            found = json.loads(run(code, f"import scale_desk; scale_desk.sizes({str(folder)!r})"))
            found = {"the case": f"{case:.1f} s", "its restatement": f"{restatement:.1f} s"} | found
            print(f"{code.name}: {'; '.join(f'{name} {size}' for name, size in found.items())}")
    for place, name in enumerate(("The case", "Its restatement") if options.against else ()):
        print(f"{name}: {quickest[1][place] / quickest[0][place]:.2f} times as fast")


if __name__ == "__main__":
    main()
