"""A history as its news reaches the desk: late, twice, out of order, and wrong and then corrected."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from tests.simulation.history import (
    BASKET_MARK,
    PRODUCTS,
    SHARES,
    SPUN_OFF,
    STANDARD_SIZE,
    TARGET,
    Action,
    event_of,
    figure,
    shifted,
)
from tests.simulation.model import WHOLE_OPTION_SIZES

CASE = "case"
_NO_TIME_VALUE = {"rate": "0", "volatilities": [{"volatility": "0.0001", "reason": "A cash offer"}]}
_MISTYPED = (
    "amount",
    "cash",
    "share_price",
    "subscription_price",
    "new_shares",
    "shares_after",
    "paid",
    "declared",
)
_DELAYS = [1, 3, 8, 20, 45, 90]  # in exchange days


@dataclass(frozen=True)
class News:
    """The rows of a table, or a case file. It replaces all earlier news of its `kind` and `topic`.

    A case file of None calls the case off. A `Series` in a row stands for its name on the row's day.
    """

    kind: str
    topic: object
    content: object


def _dividend(distribution):
    return {"kind": "regular_dividend", "amount": distribution.amount, "currency": distribution.currency}


class Feed:
    def __init__(self, history):
        self.history, self.chance = history, history.chance("feed")
        self.news: dict[date, list[News]] = defaultdict(list)
        self.faults = Counter()
        self._used = set(history.days)
        self._needs = defaultdict(set)  # the tables that the cases of a day rest on, true ones or not
        self._shares = defaultdict(set)  # and their shares
        self._endings = set()  # the days on which a case ends the target's products, rightly or not
        self.unseen = {each.name for each in history.series if not each.type}  # futures that no file has
        self._last = {}  # by kind and topic, the day on which the truth arrives
        # A desk may type a dividend into a case, and keep no calendar line of it.
        typed = [
            each
            for each in history.distributions
            if self._happens("a distribution with no calendar line", 0.3)
        ]
        regular = {(each.share, each.day): each for each in typed if each.kind == "regular"}
        for number, action in enumerate(history.actions):
            in_one_case = self.chance.random() < 0.5
            self._announce(
                number, action, regular.pop((action.share, action.day), None) if in_one_case else None
            )
        for each in regular.values():
            self._announce(each, Action(each.share, each.day, _dividend(each)))
        for distribution in history.distributions:
            (self._determine if distribution in typed else self._declare)(distribution)
        self._invent()
        self._list_options()
        self._send_market_data()
        self._count_overtaking()

    def _happens(self, fault, probability):
        happens = self.chance.random() < probability
        self.faults[fault] += happens
        return happens

    def _later(self, day):
        return shifted(day, self.chance.choice(_DELAYS))

    def _send(self, due, kind, topic, content, *wrong, late=0.08):
        day = self._later(due) if self._happens(f"late: {kind}", late) else due
        for each in filter(None, wrong):
            self.news[day].append(News(kind, topic, each))
            day = self._later(day)
        self.news[day].append(News(kind, topic, content))
        self._last[kind, topic] = due, day
        if self._happens(f"twice: {kind}", 0.15 if kind == CASE else 0.04):
            self.news[self._later(day)].append(News(kind, topic, content))

    def _mistyped(self, number):
        return figure(float(number) * self.chance.choice([0.6, 0.9, 1.1, 2]), -number.as_tuple().exponent)

    def _free_day(self, share, near):
        """One with no other event, on which the share has products."""
        days = [shifted(near, count) for count in (-8, -3, -1, 1, 3, 8)]
        free = [day for day in days if day not in self._used and self.history.has_products(share, day)]
        day = self.chance.choice(free) if free else None
        self._used.add(day)
        return day

    def _need(self, share, day, currency, *kinds):
        self._needs[day] |= {"positions", *kinds}
        self._shares[day].add(share)
        # A product comes to a share in another currency only by a spin-off or a takeover.
        moves = any(action.kind in ("spin_off", "takeover") for action in self.history.actions)
        if moves or currency not in (None, SHARES[share]):
            self._needs[day].add("fx")

    def _case_file(self, action, dividend=None):
        events = list(filter(None, [dividend and _dividend(dividend), action.event, action.consolidation]))
        tables = () if action.kind == "regular_dividend" else ("prices", "closes")
        self._need(action.share, action.day, events[0].get("currency"), *tables)
        terms = {"underlying": action.share, "effective_date": action.day, "events": events}
        if action.ends_the_share and action.share == TARGET:
            self._endings.add(action.day)
        if "cash" in action.event and action.ends_the_share:
            terms["valuation"] = _NO_TIME_VALUE
        if action.recoded:
            terms["new_codes"] = [
                {"product": code, "basket_code": code + BASKET_MARK} for code in action.recoded
            ]
        return terms

    def _announce(self, topic, action, dividend=None):
        first = self._mistaken(action)
        wrong = [first, first and self._happens("wrong twice: a case", 0.15) and self._mistaken(action, 1)]
        days = [each.day for each in filter(None, [action, *wrong])]
        due = shifted(min(days), self.chance.choice([-1, -1, -1, -5]))
        files = [self._case_file(each, dividend) for each in filter(None, [action, *wrong])]
        self._send(due, CASE, topic, *files, late=0.25)
        if self._happens("a true case that is undone or mistyped later", 0.15):
            slip = self.chance.choice(
                [None, self._case_file(replace(action, event=self._other_terms(action.event)), dividend)]
            )
            day = self._later(
                max(
                    day
                    for day, news in self.news.items()
                    if any((n.kind, n.topic) == (CASE, topic) for n in news)
                )
            )
            self.news[day].append(News(CASE, topic, slip))
            self.news[self._later(day)].append(News(CASE, topic, files[0]))

    def _mistaken(self, action, terms=0.2):
        history, day = self.history, action.day
        if self._happens("wrong: a case's terms", terms):
            return replace(action, event=self._other_terms(action.event))
        if action.kind != "regular_dividend" and self._happens("wrong: a case's kind of event", 0.05):
            kind = "split" if action.kind != "split" else "special_dividend"
            return Action(action.share, day, event_of(history, self.chance, kind, action.share, day))
        if action.kind == "split" and self._happens("wrong: a case's share", 0.15):
            return replace(action, share="BETA" if action.share == "ALPHA" else "ALPHA")
        day = self._free_day(action.share, day)
        if day and (not action.ends_the_share or self._can_end(action.share, day)):
            return replace(action, day=day) if self._happens("wrong: a case's ex-date", 0.2) else None
        return None

    def _can_end(self, share, day):
        """No series can be listed in a product that has ended, even by mistake."""
        return all(each.listed < day for each in self.history.series if PRODUCTS[each.product][1] == share)

    def _other_terms(self, event):
        if "components" in event:
            return event | {"components": [self._other_terms(each) for each in event["components"]]}
        name = self.chance.choice([each for each in _MISTYPED if event.get(each)])
        value = event[name]
        return event | {name: self._mistyped(value) if isinstance(value, Decimal) else value + 1}

    def _determine(self, distribution):
        each = distribution
        for report in each.reports:
            event = {"kind": "dividend_shortfall", "ex_date": each.day, "determined_on": report.day}
            event |= {
                "declared": each.amount,
                "paid": report.paid,
                "index_correction": report.index_correction,
            }
            event |= {"distribution": each.kind, "currency": each.currency}
            is_wrong = not report.index_correction and self._happens("wrong: a recovery's terms", 0.25)
            events = [event, *([self._other_terms(event)] if is_wrong else [])]
            files = [{"underlying": each.share, "events": [one]} for one in events]
            self._need(each.share, each.day, each.currency)
            self._send(report.day, CASE, (each, report), *files, late=0.25)

    def _line(self, distribution, withdrawn=""):
        each = distribution
        self._need(each.share, each.day, each.currency)
        return [each.day, each.share, each.amount, each.currency, each.kind, withdrawn]

    def _declare(self, distribution):
        each, wrong, right = distribution, None, [self._line(distribution)]
        due = shifted(each.day, -1)
        if self._happens("wrong: a calendar amount", 0.2):
            wrong = [self._line(replace(each, amount=self._mistyped(each.amount)))]
        elif (day := self._free_day(each.share, each.day)) and self._happens(
            "wrong: a calendar ex-date", 0.08
        ):
            wrong, due = [self._line(replace(each, day=day))], min(due, shifted(day, -1))
            right.append(self._line(replace(each, day=day), "yes"))
        self._send(due, "dividends", each, right, wrong, late=0.2)
        for report in each.reports:
            row = [report.day, each.share, each.day, each.kind, report.index_correction]
            wrong = None
            if self._happens("wrong: a payment report", 0.2):
                wrong = [[*row, self._mistyped(report.paid or each.amount)]]
            self._send(report.day, "payments", (each, report), [[*row, report.paid]], wrong, late=0.25)

    def _invent(self):
        near = self.chance.choice([*self.history.actions, *self.history.distributions])
        day = self._free_day(near.share, near.day)
        if day and self._happens("a case that never happened", 0.25):
            can_end = near.share == TARGET and self._can_end(TARGET, day)
            kind = self.chance.choice(["split", "special_dividend", *["termination"] * can_end])
            action = Action(near.share, day, event_of(self.history, self.chance, kind, near.share, day))
            self._send(shifted(day, -1), CASE, "invented", None, self._case_file(action))

    def _list_options(self):
        """Nobody can name a missed option on later days, so none is missed that is due a payment there."""
        for each in self.history.series:
            if each.type:
                is_due = max(self._needs) >= WHOLE_OPTION_SIZES or self._may_end(each)
                recoded = any(each.product in action.recoded for action in self.history.actions)
                is_missed = not (is_due or recoded) and self._happens("a missed option series", 0.15)
                day = self._later(shifted(each.listed, 60)) if is_missed else each.listed
                row = [each.product, each.expiry, each.type, each.strike, 0, each.lepo, each.listed]
                if self._happens("wrong: an option's size", 0.04):
                    self.news[day].append(News("series", each, [[*row, 10 * STANDARD_SIZE]]))
                    day = self._later(shifted(day, 20))
                self.news[day].append(News("series", each, [[*row, STANDARD_SIZE]]))

    def _may_end(self, series):
        return bool(self._endings) and PRODUCTS[series.product][1] == TARGET

    def _missed_future(self):
        """A series that no file has up to some day. It is never its product's only one."""
        futures = [each for each in self.history.series if not each.type]
        others = [e for place, e in enumerate(futures) if e.product in {f.product for f in futures[:place]}]
        if others and self._happens("a missed futures series", 0.25):
            return self.chance.choice(others), self.chance.choice(sorted(self._needs))
        return None, date.min

    def _send_market_data(self):
        missed, found = self._missed_future()
        for ex_day, kinds in sorted(self._needs.items()):
            day = shifted(ex_day, -1)
            with_options = "prices" in kinds and (ex_day >= WHOLE_OPTION_SIZES or ex_day in self._endings)
            traded = [each for each in self._concerned(ex_day) if with_options or not each.type]
            self.unseen -= {each.name for each in traded}
            for kind in sorted(kinds):
                rows = self._rows(kind, day, traded)
                if not rows:
                    continue
                if kind in ("positions", "prices") and missed in traded and day < found:
                    self.news[day].append(News(kind, day, [row for row in rows if missed not in row]))
                    self._send(found, kind, day, rows)
                elif self._happens(f"wrong: {kind}", {"closes": 0.2, "prices": 0.05}.get(kind, 0.1)):
                    self._send(day, kind, day, rows, self._wrong_rows(kind, day, traded))
                else:
                    self._send(day, kind, day, rows, late=0.05)

    def _concerned(self, ex_day):
        """For speed, a day's files have only the products that its cases may reach."""
        shares = set(self._shares[ex_day])
        for action in self.history.actions:
            if action.kind == "spin_off" and SPUN_OFF in shares:
                shares.add(action.share)
        for action in self.history.actions:
            if action.event.get("bidder") in shares:
                shares.add(action.share)
        return [
            each for each in self.history.traded(shifted(ex_day, -1)) if PRODUCTS[each.product][1] in shares
        ]

    def _rows(self, kind, day, traded, draw=0):
        history = self.history
        if kind == "closes":
            return [[day, share, history.close(share, day)] for share in SHARES]
        if kind == "fx":
            return [[day, currency, history.rate(currency, day)] for currency in ("USD", "GBP")]
        if kind == "prices":
            return [[day, each, history.price(each, day)] for each in traded]
        return [
            [day, *account, each, *held]
            for each in traded
            for account, held in history.positions(each, day, draw).items()
        ]

    def _wrong_rows(self, kind, day, traded):
        rows = self._rows(kind, day, traded, draw=1)
        if kind != "positions":
            return [[*row[:-1], self._mistyped(row[-1])] for row in rows]
        if self._happens("wrong: positions that do not add up", 0.2):
            return [row for row in rows if row[1] != "M2"]
        return rows

    def _count_overtaking(self):
        """News that arrives after newer news of its kind."""
        for (kind, _), (due, day) in self._last.items():
            others = (days for (its_kind, _), days in self._last.items() if its_kind == kind)
            self.faults[f"out of order: {kind}"] += any(
                due < its_due and its < day for its_due, its in others
            )
