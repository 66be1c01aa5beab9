"""Seeded random lives of cases, in which the workbench must do and refuse just what a simple model does."""

import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

from tests.desk import AUDITOR, BOARD_1, BOARD_2, BOTH, CHECKER, OPERATOR, Desk, dividend, split
from tests.trust.model import LIVE, TURNS, Life, Model
from tests.trust.stores import query
from workbench.access.actor import Actor
from workbench.cases import applying, approvals, drafting, follow_ups
from workbench.errors import Conflict, InvalidInput, MissingData, NotPermitted
from workbench.upkeep.verify import verify

USERS = (OPERATOR, CHECKER, BOARD_1, BOARD_2, BOTH, AUDITOR)
# Steps forward are likelier than steps back, or few cases would get far.
WEIGHTS = {
    "edit": 1,
    "submit": 8,
    "approve": 16,
    "reject": 1,
    "release": 4,
    "apply": 16,
    "withdraw": 1,
    "reverse": 2,
}
SEEDS = {"sqlite": (4, 12), "postgresql": (10,)}
STEPS = 160


def ex_date(week):
    """Far enough apart that the same event in two of them raises no doubt."""
    return date(2025, 1, 16) + timedelta(weeks=2 * week)


def terms_of(kind, number, week):
    event = dividend(f"0.0{number}") if kind == "dividend" else split("1", str(number))
    return {"underlying": "ACME", "effective_date": str(ex_date(week)), "events": [event]}


class Run:
    def __init__(self, desk, seed):
        self.desk, self.store, self.chance, self.model = desk, desk.store, random.Random(seed), Model()
        self.ids, self.tally = {}, Counter()
        self.feed = Desk(desk.store, Actor("feed", OPERATOR.roles))  # whoever imports may not release

    def step(self):
        live, luck = [case for case in self.model.cases if case.status in LIVE], self.chance.random()
        if not live or (luck < 0.04 and len(live) < 3):
            self.create()
        elif luck < 0.18:
            self.load(self.chance.choice(live).week)
        else:
            self.act(*self.choose(likely=luck < 0.72))
        self.compare()

    def create(self):
        """Mostly after all others, but now and then in a week that was passed over."""
        taken = {case.week for case in self.model.cases}
        week = self.chance.choice([w for w in range(max(taken, default=0) + 3) if w not in taken][-3:])
        user = self.chance.choice((OPERATOR, OPERATOR, BOTH))
        case = Life(self.chance.choice(("dividend", "split")), self.chance.choice((2, 4)), week, {user.name})
        self.ids[case] = drafting.create_case(self.store, user, terms_of(case.kind, case.number, week)).id
        self.model.cases.append(case)

    def load(self, week):
        day, contracts = ex_date(week) - timedelta(days=1), self.chance.randint(1, 3)
        self.feed.load("closes", f"{day},ACME,100.00")
        self.feed.load("prices", f"{day},STF,2027-12,,,,100.0000")
        held = (f"{day},M1,A1,STF,2027-12,,,,{contracts},0", f"{day},M2,A1,STF,2027-12,,,,0,{contracts}")
        self.feed.load("positions", "\n".join(held))
        self.model.books[week] = contracts

    def choose(self, likely):
        """What the model allows; or else anything that fits the case's status, or anything at all."""
        moves = [
            (action, case, user)
            for case in self.model.cases
            for action in TURNS
            for user in USERS
            if not (action == "edit" and case.original)
        ]
        if likely:
            moves = [move for move in moves if self.model.allows(*move)]
            if self.chance.random() < 0.6:  # else a case that is stuck would soon be withdrawn
                moves = [move for move in moves if WEIGHTS[move[0]] > 1] or moves
        elif self.chance.random() < 0.8:
            moves = [(a, c, u) for a, c, u in moves if c.status in TURNS[a][1] and TURNS[a][0] & u.roles]
        return self.chance.choices(moves, [WEIGHTS[action] for action, _, _ in moves])[0]

    def act(self, action, case, user):
        allowed, number = self.model.allows(action, case, user), self.chance.choice((2, 4))
        try:
            answer, refusal = self.call(action, case, user, number), None
        except (Conflict, InvalidInput, MissingData, NotPermitted) as error:
            refusal = error
        assert allowed == (refusal is None), (action, case, user.name, refusal)
        self.tally[action, allowed] += 1
        if allowed:
            self.model.do(action, case, user, number)
            self.tally[case.kind, case.status] += 1
            if action == "reverse":
                self.ids[self.model.cases[-1]] = answer.id

    def call(self, action, case, user, number):
        named = (self.store, user, self.ids[case])
        if action in ("approve", "release"):
            figures = self.desk.state(self.ids[case]).figures
            sign = approvals.approve_case if action == "approve" else approvals.release_case
            return sign(*named, figures.hash if figures else "0" * 64)
        return {
            "edit": lambda: drafting.edit_case(*named, terms_of(case.kind, number, case.week)),
            "submit": lambda: drafting.submit_case(*named),
            "reject": lambda: approvals.reject_case(*named, "A reason"),
            "apply": lambda: applying.apply_case(*named),
            "withdraw": lambda: approvals.withdraw_case(*named, "A reason"),
            "reverse": lambda: follow_ups.reverse_case(*named, "A reason", ex_date(case.week)),
        }[action]()

    def compare(self):
        stored = "SELECT id, status, (SELECT count(*) FROM notice WHERE case_id = c.id) FROM case_file c"
        assert sorted(query(self.store, stored)) == [(i, c.status, c.notices) for c, i in self.ids.items()]
        booked = Counter()
        for row in self.desk.ledger():
            booked[row["case"], row["member"]] += 100 * row["amount"]
        sides = ("M1", 1), ("M2", -1)
        assert booked == Counter({(i, m): c.booked * sign for c, i in self.ids.items() for m, sign in sides})
        ((size,),) = query(self.store, "SELECT size FROM series_version WHERE valid_to = '9999-12-31'")
        assert Decimal(size) == self.model.size(week=STEPS)


def test_random_lives_of_cases_follow_the_model(desk, savepoint, database):
    desk.load("products", "STF,stock_tracking_future,ACME,Acme AG,EUR,100,DE000BAY0017")
    desk.load("series", "STF,2027-12,,,,100")
    saved, tally = savepoint(), Counter()
    for seed in SEEDS[database]:
        saved.rewind()
        run = Run(desk, seed)
        for _ in range(STEPS):
            run.step()
        verify(desk.store)
        tally += run.tally
    assert all(tally[action, True] for action in TURNS), tally
    assert all(tally[action, False] for action in ("approve", "release", "apply", "reverse")), tally
    assert all(tally[kind, "applied"] for kind in ("dividend", "split", "reversal")), tally
