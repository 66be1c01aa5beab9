"""The tables of series and market data that a history's cases rest on, with their faults."""

from collections import defaultdict
from dataclasses import replace
from datetime import date

from tests.simulation.days import days_after, shifted
from tests.simulation.drawing import FAR
from tests.simulation.history import (
    CLEARS_THROUGH,
    ITS_SUCCESSOR,
    LEAVER,
    SHARES,
    SPUN_OFF,
    STANDARD_SIZE,
    TARGET,
)
from tests.simulation.market import Deletion, Statement
from tests.simulation.model import WHOLE_OPTION_SIZES
from tests.simulation.news import REPRICING

_DAYS_AFTER_THE_NEWS = 20  # for which there are closes and rates


class Files:
    def __init__(self, history, post):
        self.history, self.post, self.chance = history, post, post.chance
        self.endings = set()  # the days on which a case ends the target's products, rightly or not
        self.missed, self.found = None, date.min  # a future that no file has up to some day
        self._needs = defaultdict(set)  # the tables that the cases of a day rest on, true ones or not
        self._shares = defaultdict(set)  # and their shares

    def need(self, share, day, currency, *kinds):
        self._needs[day] |= {"positions", *kinds}
        self._shares[day].add(share)
        # A product comes to a share in another currency only by a spin-off or a takeover.
        moves = any(action.kind in ("spin_off", "takeover") for action in self.history.actions)
        if moves or currency not in (None, SHARES[share]):
            self._needs[day].add("fx")

    def are_planned(self, day):
        return shifted(day, 1) in self._needs

    def send(self):
        self._list_options()
        self._miss_a_future()
        self._send_members()
        self._send_trades()
        self._send_the_ten_days()
        for ex_day, kinds in sorted(self._needs.items()):
            for kind in sorted(kinds):
                (self._send_quotes if kind in ("closes", "fx") else self._send_statement)(kind, ex_day)
        if "accruals" in self.history.features:
            self._send_daily_data()

    def _list_options(self):
        """No option is missed that is due a payment, since its day's files would have to come again."""
        for each in self.history.series:
            if each.deleted_after:
                self.post.send(each.deleted_after, "deletions", each, Deletion(each), late=0.3)
            if not each.type:
                continue
            is_due = max(self._needs) >= WHOLE_OPTION_SIZES or (self.endings and each.share == TARGET)
            recoded = any(each.product in action.recoded for action in self.history.actions)
            is_plain = not each.deleted_after and sum(s.name == each.name for s in self.history.series) == 1
            is_missed = (
                is_plain and not (is_due or recoded) and self.post.happens("a missed option series", 0.15)
            )
            day = self.post.later(shifted(each.listed, 60)) if is_missed else each.listed
            row = [each.product, each.expiry, each.type, each.strike, 0, each.lepo, each.listed]
            if is_plain and self.post.happens("wrong: an option's size", 0.04):
                self.post.put(day, "series", each, [[*row, 10 * STANDARD_SIZE]])
                day = self.post.later(shifted(day, 20))
            self.post.put(day, "series", each, [[*row, STANDARD_SIZE]])

    def _miss_a_future(self):
        """It is never its product's only one."""
        others = [
            each
            for each in self.history.series
            if not (each.type or each.deleted_after or each.expiry == FAR)
        ]
        if others and self.post.happens("a missed futures series", 0.25):
            self.missed, self.found = self.chance.choice(others), self.chance.choice(sorted(self._needs))

    def _send_members(self):
        if "members" not in self.history.features:
            return
        rows = [
            [code, code, CLEARS_THROUGH.get(code), None, None]
            for code in (*CLEARS_THROUGH.values(), *CLEARS_THROUGH)
        ]
        self.post.put(self.history.start, "members", "clearing members", rows)
        if (day := self.history.left_on) < date.max:
            self.post.put(shifted(day, -5), "members", LEAVER, [[LEAVER, LEAVER, None, ITS_SUCCESSOR, day]])

    def _send_trades(self):
        for each in self.history.repricings:
            self._needs[shifted(each.day, 1)].add("closes")
            self.post.send(each.day, REPRICING, each.day, each, late=0.25)

    def _send_the_ten_days(self):
        for action in self.history.actions:
            if announced := action.event.get("announced_on"):
                days = tuple(shifted(announced, -count) for count in range(10, 0, -1))
                right = Statement("prices", days, products=frozenset({"GDIV"}))
                wrong = self.post.happens("wrong: the ten days' prices", 0.2) and replace(right, times=1.1)
                self.post.send(days[-1], "prices", "the ten days", right, wrong)

    def _send_quotes(self, kind, ex_day):
        day = shifted(ex_day, -1)
        rows, wrong = self._quotes(kind, day), None
        if self.post.happens(f"wrong: {kind}", 0.2 if kind == "closes" else 0.1):
            wrong = [[*row[:-1], self.post.mistyped(row[-1])] for row in rows]
        elif kind == "closes" and self.history.openings and self.post.happens("wrong: an index", 0.05):
            wrong = [[*row[:2], self.post.mistyped(row[2]), row[3]] for row in rows]
        if wrong or self.chance.random() < 0.25:
            self.post.send(day, kind, day, rows, wrong, late=0.2)
        else:  # with all the others, for speed
            self.post.put(self.history.start, kind, day, rows)

    def _quotes(self, kind, day):
        history = self.history
        if kind == "fx":
            return [[day, currency, history.rate(currency, day)] for currency in ("USD", "GBP")]
        return [[day, share, history.index(share, day), history.close(share, day)] for share in SHARES]

    def _send_statement(self, kind, ex_day):
        """For speed, a day's files have only the products that its cases may reach."""
        day, shares = shifted(ex_day, -1), self._tied_to(self._shares[ex_day])
        is_paid = ex_day >= WHOLE_OPTION_SIZES or ex_day in self.endings
        with_options = "prices" in self._needs[ex_day] and (is_paid or "clearing" in self.history.features)
        right, wrong = Statement.of(kind, day, shares, with_options), None
        if self.missed in right.series(self.history, day) and day < self.found:
            self.post.put(day, kind, day, replace(right, left_out=self.missed))
            self.post.send(self.found, kind, day, right)
            return
        if self.post.happens(f"wrong: {kind}", 0.05 if kind == "prices" else 0.1):
            wrong = replace(right, draw=1, times=self.chance.choice([0.6, 0.9, 1.1, 2]))
            if kind == "positions" and self.post.happens("wrong: positions that do not add up", 0.2):
                wrong = replace(wrong, without_member="M2")
        self.post.send(day, kind, day, right, wrong, late=0.05)

    def _tied_to(self, shares):
        actions = self.history.actions
        shares = shares | {each.share for each in actions if each.kind == "spin_off" and SPUN_OFF in shares}
        return shares | {each.share for each in actions if each.event.get("bidder") in shares}

    def _send_daily_data(self):
        """All at the start, for speed. The days that cases rest on are left out: those come with faults."""
        history, start = self.history, self.history.start
        days = [start, *days_after(start, shifted(max(self.post.news), _DAYS_AFTER_THE_NEWS))]
        has_pence = any(each.event.get("bidder") == "BETA" for each in history.actions)
        for kind in ("closes", "fx") if has_pence else ("closes",):
            quiet = [day for day in days if kind not in self._needs.get(shifted(day, 1), ())]
            self.post.put(start, kind, "daily", [row for day in quiet for row in self._quotes(kind, day)])
        self.post.put(start, "rates", "daily", [[day, history.overnight_rate(day)] for day in days])
        self.post.put(
            start,
            "prices",
            "spreads",
            Statement("prices", (start,), frozenset(history.openings), self.missed),
        )
        for code, openings in history.openings.items():
            for day, balances in openings.items():
                self.post.put(day, "accruals", (code, day), [[day, code, *balances]])
