"""An instance with users, driven through the use cases. Tables are written as small CSV texts."""

import csv
import io
import textwrap
from datetime import date
from decimal import Decimal

from workbench.access.actor import MACHINE_ADMINISTRATOR, Actor, Role
from workbench.access.users import save_new
from workbench.cases.applying import apply_case
from workbench.cases.approvals import approve_case, release_case
from workbench.cases.drafting import create_case, submit_case
from workbench.cases.follow_ups import restate_case, reverse_case
from workbench.cases.reading.viewing import view_case
from workbench.intake.exporting import export_table
from workbench.intake.importing import import_table
from workbench.overview.ledger import LedgerFilter, ledger_rows
from workbench.reconcile.listing import reconcile
from workbench.store.tables.access import User

PASSWORD = "correct horse"
# The hash of PASSWORD with a single round, which keeps the tests fast.
PASSWORD_HASH = "pbkdf2:sha256:1$evEv$badd7d37329b04210d98dbaaef998ffd7a7403268896265045906f739c954eae"

OPERATOR = Actor("operator", frozenset({Role.OPERATOR}))
CHECKER = Actor("checker", frozenset({Role.OPERATOR}))
BOARD_1 = Actor("board-1", frozenset({Role.BOARD}))
BOARD_2 = Actor("board-2", frozenset({Role.BOARD}))
BOTH = Actor("both", frozenset({Role.OPERATOR, Role.BOARD}))
AUDITOR = Actor("auditor", frozenset({Role.AUDITOR}))
ADMIN = Actor("admin", frozenset({Role.ADMIN}))
MEMBER_1 = Actor("member-1", frozenset({Role.MEMBER}), "M1")
MEMBER_2 = Actor("member-2", frozenset({Role.MEMBER}), "M2")
USERS = (OPERATOR, CHECKER, BOARD_1, BOARD_2, BOTH, AUDITOR, ADMIN, MEMBER_1, MEMBER_2)

HEADERS = {
    "members": "member,name,email,language",
    "products": "product,family,underlying,name,currency,size,isin",
    "series": "product,expiry,type,strike,version,size",
    "closes": "date,underlying,close",
    "prices": "date,product,expiry,type,strike,version,price",
    "positions": "date,member,account,product,expiry,type,strike,version,long,short",
}


class Desk:
    def __init__(self, store, importer=OPERATOR):
        self.store, self.importer = store, importer

    def with_users(self):
        with self.store.writing() as session:
            for user in USERS:
                roles = sorted(map(str, user.roles))
                row = User(name=user.name, roles=roles, member=user.member, password_hash=PASSWORD_HASH)
                save_new(session, MACHINE_ADMINISTRATOR.name, row)
        self.load("members", "M1,One,one@m1.example,en\nM2,Two,two@m2.example,de\nM3,Three,,")
        return self

    def load(self, kind, rows, header=None, **choices):
        """`rows` have no header; it is that of HEADERS unless another is given."""
        text = f"{header or HEADERS[kind]}\n{textwrap.dedent(rows).strip()}\n"
        return import_table(self.store, self.importer, kind, text.encode(), f"{kind}.csv", choices)

    def with_acme(self):
        """One share with all five families, and the data of 2024-05-03, the cum day of 2024-05-06."""
        self.load(
            "products",
            """
            OPT,option,ACME,Acme AG,EUR,100,DE000BAY0017
            FUT,future,ACME,Acme AG,EUR,100,DE000BAY0017
            DIV,dividend_future,ACME,Acme AG,EUR,1000,DE000BAY0017
            TRF,etrf,ACME,Acme AG,EUR,100,DE000BAY0017
            STF,stock_tracking_future,ACME,Acme AG,EUR,100,DE000BAY0017
            """,
        )
        self.load("series", "OPT,2024-12,call,96.00,0,100\nOPT,2024-12,put,10.00,0,100")
        return self.with_day("2024-05-03")

    def with_day(self, day, close="100.00", price="99.8765"):
        """Acme's close, futures prices and futures positions: M1 is long 10, and M2 and M3 short 7 and 3."""
        futures = ("FUT", "DIV", "TRF", "STF")
        self.load("closes", f"{day},ACME,{close}")
        self.load(
            "prices", "\n".join(f"{day},{p},2024-12,,,,{'2.4000' if p == 'DIV' else price}" for p in futures)
        )
        held = (("M1", 10, 0), ("M2", 0, 7), ("M3", 0, 3))
        self.load(
            "positions",
            "\n".join(f"{day},{m},A1,{p},2024-12,,,,{n},{s}" for p in futures for m, n, s in held),
        )
        return self

    def draft(self, *events, on="2024-05-06", underlying="ACME", **terms):
        dated = {"effective_date": on} if on else {}
        return create_case(
            self.store, OPERATOR, {"underlying": underlying, "events": list(events), **dated, **terms}
        ).id

    def state(self, case_id):
        return view_case(self.store, MACHINE_ADMINISTRATOR, case_id)

    def result(self, case_id):
        return self.state(case_id).require_figures().result

    def sign(self, case_id, actor):
        viewed = self.state(case_id)
        return approve_case(self.store, actor, case_id, viewed.require_figures().hash, viewed)

    def approve(self, case_id):
        """Submit a draft and give it both approvals."""
        viewed = self.state(case_id)
        submit_case(self.store, OPERATOR, case_id, viewed=viewed)
        for member in (BOARD_1, BOARD_2):
            approve_case(self.store, member, case_id, viewed.require_figures().hash, viewed)
        return case_id

    def release(self, case_id, actor=CHECKER):
        viewed = self.state(case_id)
        return release_case(self.store, actor, case_id, viewed.require_figures().hash, viewed)

    def apply(self, case_id):
        apply_case(self.store, OPERATOR, case_id)
        return case_id

    def carry_out(self, case_id):
        """From a draft to applied."""
        return self.apply(self.approve(case_id))

    def run(self, *events, **terms):
        return self.carry_out(self.draft(*events, **terms))

    def restate(self, case_id, on, *events, cancel=False, **terms):
        """With `events`, on corrected terms; else on today's data."""
        case = self.state(case_id).case
        corrected = {
            "underlying": case.underlying,
            "effective_date": case.effective_date,
            "events": list(events),
            **terms,
        }
        draft = restate_case(
            self.store,
            OPERATOR,
            case_id,
            "It was wrong",
            corrected if events else None,
            date.fromisoformat(on),
            cancel,
        )
        return self.carry_out(draft.id)

    def reverse(self, case_id, on):
        return self.carry_out(
            reverse_case(self.store, OPERATOR, case_id, "It was wrong", date.fromisoformat(on)).id
        )

    def differences(self):
        return [each.difference for each in reconcile(self.store, AUDITOR).open]

    def export(self, kind, day=None, product=None):
        return list(
            csv.DictReader(io.StringIO("".join(export_table(self.store, AUDITOR, kind, day, product))))
        )

    def ledger(self, case_id=None):
        header, *rows = ledger_rows(self.store, AUDITOR, LedgerFilter(case_id=case_id))
        return [dict(zip(header, row, strict=True)) for row in rows]

    def net(self, case_id=None, product=None):
        """Each member's net amount as text, leaving out those at zero."""
        sums = {}
        for row in self.ledger(case_id):
            if product in (None, row["product"]):
                sums[row["member"]] = sums.get(row["member"], Decimal(0)) + row["amount"]
        return {member: str(amount) for member, amount in sums.items() if amount}


def split(before="1", after="2"):
    return {"kind": "split", "shares_before": before, "shares_after": after}


def dividend(amount, kind="regular_dividend"):
    return {"kind": kind, "amount": amount}


def shortfall(paid, declared="1.20", determined_on="2024-06-03", ex_date="2024-05-06", **fields):
    return {
        "kind": "dividend_shortfall",
        "ex_date": ex_date,
        "declared": declared,
        "paid": paid,
        "determined_on": determined_on,
        **fields,
    }
