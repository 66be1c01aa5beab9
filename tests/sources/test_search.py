"""One user takes random actions through every door, between the board's signatures and the hand-over.

Whatever reaches clearing must be what someone else saw. WORKBENCH_SEARCH_SEEDS=200 searches further.
"""

import csv
import io
import os
import random
from collections import Counter
from contextlib import suppress
from decimal import Decimal
from itertools import product

import pytest

from tests.api.client import Client
from tests.desk import BOARD_1, BOTH, CHECKER, OPERATOR, dividend, split
from tests.evening import folder
from tests.ledger.books import CUM, EX, SPIN_OFF
from tests.sources.office import COLUMNS, held, table
from workbench.cases.reading.viewing import list_cases
from workbench.cases.signatures.confirming import confirm_settlers, view_unconfirmed
from workbench.errors import Refusal
from workbench.upkeep.verify import verify

pytestmark = pytest.mark.sqlite_only
SEEDS = range(int(os.environ.get("WORKBENCH_SEARCH_SEEDS", "3")))
STEPS = 12
EVENTS = (dividend("4"), dividend("2", "special_dividend"), split(), SPIN_OFF)


def news(pick):
    """A table that would change an outcome."""
    return pick(
        [
            ("positions", held(pick([10, 20, 500]), long=pick(["M1", "M3"]))),
            ("closes", f"{CUM},ACME,{pick([20, 25, 40])}"),
            ("members", pick(["M1,One,M3", "M1,One,", "M2,Two,M3", "M3,Three,M1"])),
            ("members", pick(["M1,One,M3", "M1,One,M2"])),
            (
                "series",
                f"OPT,2024-12,call,{pick(['20,0', '10,1', '17.50,1', '18,1', '30,0'])},{pick([100, 999])}",
            ),
            ("series", f"STF,2024-12,,,,{pick([100, 999])}"),
            ("products", f"STF,stock_tracking_future,{pick(['ACME', 'NEW'])},Acme AG,EUR,{pick([100, 7])},"),
            ("prices", f"{CUM},STF,2024-12,,,,{pick([20, 21])}"),
        ]
    )


class Loner:
    """Each step goes through the command line, the pages or the API. Most are refused."""

    def __init__(self, office, actor, seed, command, app, visit, out):
        self.office, self.actor, self.random, self.out = office, actor, random.Random(seed), out
        self.run = lambda *words, **more: command(*words, actor=actor, **more)
        self.api, self.pages = Client(app, office.store, actor), visit(actor)
        self.log = []

    def pick(self, choices):
        self.log.append(self.random.choice(choices))
        return self.log[-1]

    def case(self):
        return self.pick([each.id for each in list_cases(self.office.store, OPERATOR).items])

    def imports(self):
        kind, rows = news(self.random.choice)
        self.log.append(rows)
        # The board releases what a dropped file replaced, so its members must have no way to drop one.
        doors = ["command", "api", "page", *([] if self.actor.has("board") else ["drop"])]
        door, data = self.pick(doors), table(kind, rows)
        if door == "command":
            self.run("import", kind, "-", input=data)
        elif door == "api":
            self.api.post(f"/imports/{kind}", data=data, content_type="text/csv", key=str(len(self.log)))
        elif door == "page":
            previewed = self.api.post(f"/imports/{kind}/preview", data=data, content_type="text/csv").json
            form = {"kind": kind, "file": (io.BytesIO(data), "new.csv"), "step": "import"}
            self.pages.submit("/data", form | {"previewed": previewed.get("hash") or ""})
        else:
            folder.drop(self.office.store, f"{kind}/new.csv", rows, COLUMNS[kind])
            self.run("collect")
            self.run("collect", "--retry", self.pick([1, 2]))

    def steps(self, step=None, case_id=None):
        case_id = case_id or self.case()
        step = step or self.pick(["release", "apply", "apply", "withdraw", "confirm", "approve"])
        shown = self.office.shown(case_id)
        seen = (shown["unconfirmed"] or shown)["hash"] or "none"
        door, body = (
            self.pick(["command", "api", "page"]),
            {"reason": "Why not"} if step == "withdraw" else {"hash": seen},
        )
        if door == "command":
            self.run(
                "case",
                step,
                case_id,
                *(each for name, value in body.items() for each in (f"--{name}", value)),
            )
        elif door == "api":
            self.api.post(f"/cases/{case_id}/{step}", body)
        else:
            self.pages.submit(f"/cases/{case_id}/{step}", body)

    def drafts(self):
        event = self.pick([dividend("1"), dividend("6"), split("1", "5")])
        self.api.post("/cases", {"underlying": "ACME", "effective_date": EX, "events": [event]})

    def joins(self):
        self.run("shares", "join", "NEW", "ACME", "--reason", "One company")

    def runs_the_evening(self):
        cases = [
            {"case": e["case"], "hash": e["hash"]}
            for e in self.api.get(f"/evening?date={EX}").json["items"]
            if e.get("hash")
        ]
        self.api.post("/evening/apply", {"date": EX, "cases": cases, "release": True}, key=str(len(self.log)))

    def hands_over(self):
        self.run("handover", EX, "--confirm")
        self.run("handover", EX, "--output", self.out)

    def acts(self):
        doings = [*["imports"] * 5, *["steps"] * 4, "drafts", "joins", "runs_the_evening", "hands_over"]
        getattr(self, self.pick(doings))()


def outcome(office, case_id):
    """Cash by who settles, worked out here from the members' table, and the series' new terms."""
    shown, cash = office.shown(case_id), Counter()
    clears_through = {row["member"]: row.get("clearing_member") for row in office.export("members")}
    for booking in shown["bookings"]:
        member = booking["member"]
        while clears_through.get(member):
            member = clears_through[member]
        cash[member] += Decimal(booking["amount"])
    after = (each.after for each in office.result(case_id).series if each.before != each.after)
    return cash, {(each.product, each.strike, each.size) for each in after}


def witnesses(office, case_id, seen):
    """A board member looks at a case, and signs whatever there is to sign."""
    with suppress(Refusal):
        if changed := view_unconfirmed(office.store, BOARD_1, case_id):
            confirm_settlers(office.store, BOARD_1, case_id, changed.hash)
        else:
            office.release(case_id, BOARD_1)
        seen[case_id].append(outcome(office, case_id))


def handed_rows(out, name):
    return [
        row for file in sorted(out.rglob(name)) for row in csv.DictReader(file.open(encoding="utf-8-sig"))
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_whatever_reaches_clearing_is_what_someone_else_saw(office, command, app, visit, tmp_path, seed):
    folder.set_up(office.store, 'collect_as = "operator"')
    office.lists("OPT", "STF").load("series", "OPT,2024-12,call,20,0,100")
    office.trade(CUM, "20", "STF")
    loner = Loner(
        office, (CHECKER, BOTH, OPERATOR)[seed % 3], seed, command, app, visit, out := tmp_path / "out"
    )
    events = [EVENTS[0], *loner.random.sample(EVENTS[1:], 2)]
    seen = {
        case_id: [outcome(office, case_id)] for case_id in (office.approve(office.draft(e)) for e in events)
    }
    for _ in range(STEPS):
        loner.acts()
        if loner.random.random() < 0.2:
            witnesses(office, loner.random.choice(list(seen)), seen)
    for case_id in seen:  # whatever can still be got through alone
        for step in ("release", "apply", "confirm"):
            loner.steps(step, case_id)
    loner.hands_over()

    applied = [each.id for each in list_cases(office.store, OPERATOR, statuses=["applied"]).items]
    assert set(applied) <= seen.keys(), loner.log
    paid = Counter()
    for row in handed_rows(out, "cash.csv"):
        paid[row["clearing_member"]] += Decimal(row["amount"])
    if paid:  # else the hand-over was refused, or there was nothing to pay
        signed = []
        for outcomes in product(*(seen[each] for each in applied)):
            signed.append(Counter())
            for cash, _ in outcomes:
                signed[-1].update(cash)
        assert paid in signed, loner.log
    for row in handed_rows(out, "products.csv"):
        assert (row["underlying"], row["size"]) == ("ACME", "100") or not row["case"], loner.log
        assert (row["underlying"], row["basket"]) in (("ACME", ""), ("ACME", "1 ACME + 2.000000 NEW")), (
            loner.log
        )
    for row in handed_rows(out, "series.csv"):
        if (row["change"], row["size"]) == ("listed", "100"):
            continue  # a new series of the standard size, which nobody holds
        terms = row["product"], Decimal(row["strike"]) if row["strike"] else None, Decimal(row["size"])
        assert any(terms in its for each in applied for _, its in seen[each]), f"{row} {loner.log}"
    verify(office.store)
