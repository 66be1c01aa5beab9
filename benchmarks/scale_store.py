"""Times pages and an apply with ten million positions and ten thousand cases stored, against the demo.

    python benchmarks/scale_store.py [--positions N] [--cases N] [--rounds N] [--postgresql]

Both stores are the demo plus 200 members and one small share for each round. The large one also holds ten
days of positions in one product, and cases on 100 further shares: nine in ten applied, with their approvals,
bookings, notices and audit entries, and the rest drafts. Those are copies of two real cases, made in SQL.
The two stores are timed in turn, in one process, and the median counts.
"""

import argparse
import re
import shutil
import statistics
import tempfile
import time
from contextlib import ExitStack, closing
from datetime import date, timedelta
from pathlib import Path

from scale_import import EXPIRIES, MEMBERS, add_large_share, throwaway_cluster
from sqlmodel import select

from workbench.access.actor import Actor, Role
from workbench.demo.build import build_demo
from workbench.demo.stage import POSITIONS, PRICES, USERS, Stage
from workbench.rules.basics.calendar import next_exchange_day
from workbench.store.database import Store
from workbench.store.positions import save_snapshot
from workbench.store.tables.catalogue import ProductVersion, SeriesVersion
from workbench.upkeep.move import move_store
from workbench.web.app import create_app

PASSWORD = "benchmark password"
CUM_DAY, EX_DATE = "2024-05-03", "2024-05-06"
SHARES = [f"S{number:03}" for number in range(100)]
DAYS = 10


class LaterStage(Stage):
    """On a store that has the demo's users already."""

    def __init__(self, store):
        self.store = store
        self.users = {name: Actor(name, frozenset({Role(role)})) for name, role in USERS.items()}
        self.operator = self.users["operator"]

    def list_shares(self, shares):
        products = [(share, "stock_tracking_future", share, share, "EUR", 100) for share in shares]
        series = [(share, expiry, None, None, None) for share in shares for expiry in EXPIRIES[:3]]
        self.load("products", "product,family,underlying,name,currency,size", products)
        self.load("closes", "date,underlying,close", [(CUM_DAY, share, 50) for share in shares])
        self.load("prices", PRICES, [(CUM_DAY, *key, 50) for key in series])
        self.hold(CUM_DAY, series)

    def dividend(self, share, day=EX_DATE):
        events = [{"kind": "regular_dividend", "amount": "1.20"}]
        return self.draft({"underlying": share, "effective_date": day, "events": events})


def add_positions(stage, count):
    stage.load(
        "positions", POSITIONS, [(CUM_DAY, "M000", "A0", "TBIG", e, "", "", "", 1, 1) for e in EXPIRIES]
    )
    accounts = range(count // DAYS // len(EXPIRIES) // len(MEMBERS))
    book = sorted((member, f"A{account}", 7, 7) for member in MEMBERS for account in accounts)
    with stage.store.writing() as session:
        ids = session.exec(select(SeriesVersion.series_id).where(SeriesVersion.product == "TBIG")).all()
        day = date.fromisoformat(CUM_DAY) - timedelta(weeks=1)
        for _ in range(DAYS):
            save_snapshot(
                session, "TBIG", day := next_exchange_day(day), dict.fromkeys(ids, book), "operator"
            )


def copy_case(store, case_id, count, first_day):
    """Each copy is on the next share, and each hundred a week later."""
    share = f"printf('S%03d', n % {len(SHARES)})"
    day = f"date('{first_day}', (n / {len(SHARES)} * 7) || ' days')"
    with store.writing() as session:
        run = session.connection().exec_driver_sql

        def copy(table, where, **changes):
            names = [row[1] for row in run(f"PRAGMA table_info({table})")]
            values = ", ".join(changes.get(name, "NULL" if name == "id" else f'"{name}"') for name in names)
            numbers = f"WITH RECURSIVE numbers(n) AS (SELECT 0 UNION SELECT n + 1 FROM numbers LIMIT {count})"
            copies = f"SELECT {values} FROM numbers, {table} WHERE {where} ORDER BY n"
            run(f"{numbers} INSERT INTO {table} {copies}")

        def after(table):
            return run(f"SELECT max(id) + 1 FROM {table}").scalar()

        own, new = f"case_id = {case_id}", f"{after('case_file')} + n"
        terms = f"json_set(terms, '$.underlying', {share}, '$.effective_date', {day})"
        copy("case_file", f"id = {case_id}", id=new, underlying=share, effective_date=day, terms=terms)
        copy("case_event", own, case_id=new, underlying=share, ex_date=day)
        copy("calculation", own, case_id=new, inputs_hash="inputs_hash || n")
        for table in ("approval", "application", "booking", "case_series"):
            copy(table, own, case_id=new)
        copy(
            "audit_entry",
            f"subject = 'case:{case_id}'",
            id=f"{after('audit_entry')} + 1000 * n + id",
            subject=f"'case:' || ({new})",
        )
        for (notice,) in run(f"SELECT id FROM notice WHERE {own}").all():
            new_notice = f"{after('notice')} + n"
            copy("notice", f"id = {notice}", id=new_notice, case_id=new, number="number || '-' || n")
            copy("notice_text", f"notice_id = {notice}", notice_id=new_notice)
            copy("delivery", f"notice_id = {notice} AND address != ''", notice_id=new_notice, state="'sent'")


def enlarge(store, positions, cases):
    stage = LaterStage(store)
    stage.list_shares(["FIRST", *SHARES])
    copy_case(store, stage.carry_out(stage.dividend("FIRST")), cases * 9 // 10, "2022-01-05")
    copy_case(store, stage.dividend("FIRST", "2025-06-04"), cases // 10, "2025-06-04")
    add_positions(stage, positions)


def signed_in(store):
    client = create_app(store).test_client()
    token = re.search(r'name="csrf_token" value="([^"]+)"', client.get("/sign-in").text)[1]
    client.post("/sign-in", data={"csrf_token": token, "name": "operator", "password": PASSWORD})
    return client


def one_round(stage, client, case_id):
    """Seconds on the clock and of CPU. The apply comes first, so the work list is then worked out anew."""

    def page(path):
        assert client.get(path).status_code == 200

    with stage.store.reading() as session:
        shares = session.exec(select(ProductVersion.underlying).distinct()).all()
    steps = {
        "apply": lambda: stage.apply(case_id),
        "work list, after the apply": lambda: page("/"),
        "work list, again": lambda: page("/"),
        "case page": lambda: page(f"/cases/{case_id}"),
        "list of cases": lambda: page("/cases"),
        "ledger": lambda: page("/ledger"),
        "import of one close": lambda: stage.load(
            "closes", "date,underlying,close", [("2024-01-02", "LARCH", case_id)]
        ),
        "work list, after it": lambda: page("/"),
        "import of every close": lambda: stage.load(
            "closes", "date,underlying,close", [("2024-01-02", share, case_id + 1) for share in shares]
        ),
        "work list, after that": lambda: page("/"),
    }
    times = {}
    for name, step in steps.items():
        clock, cpu = time.perf_counter(), time.process_time()
        step()
        times[name] = (time.perf_counter() - clock, time.process_time() - cpu)
    return times


def on_postgresql(stack, stores):
    cluster = stack.enter_context(throwaway_cluster())
    moved = [stack.enter_context(closing(Store(s.folder, cluster.url(cluster.create())))) for s in stores]
    for source, target in zip(stores, moved, strict=True):
        move_store(source, target)
    return moved


def main(options):
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        shares = [f"ROUND{number}" for number in range(options.rounds + 1)]
        with closing(build_demo(Path(scratch) / "demo", PASSWORD)) as demo:
            add_large_share(stage := LaterStage(demo))
            stage.list_shares(shares)
        large = Store(shutil.copytree(demo.folder, Path(scratch) / "large"))
        enlarge(large, options.positions, options.cases)
        stores = [stack.enter_context(closing(store)) for store in (demo, large)]
        stores = on_postgresql(stack, stores) if options.postgresql else stores
        sides, runs = [(LaterStage(store), signed_in(store)) for store in stores], []
        for share in shares:
            runs.append([one_round(s, c, s.approve(s.submit(s.dividend(share)))) for s, c in sides])
    print(
        f"{options.positions:,} positions and {options.cases:,} cases, the median of {options.rounds} rounds"
    )
    print(f"  {'':<28}{'demo':>9}{'large':>10}{'ratio':>7}{'by CPU':>8}   (target: at most 2)")
    for name in runs[0][0]:
        (small, small_cpu), (big, big_cpu) = (
            [statistics.median(run[side][name][kind] for run in runs[1:]) for kind in (0, 1)]
            for side in (0, 1)
        )
        ratios = f"{big / small:7.2f}{big_cpu / small_cpu:8.2f}"
        print(f"  {name:<28}{1000 * small:6.0f} ms{1000 * big:7.0f} ms{ratios}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--positions", type=int, default=10_000_000)
    parser.add_argument("--cases", type=int, default=10_000)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--postgresql", action="store_true", help="move both into a throwaway cluster first")
    main(parser.parse_args())
