"""A history's announcements as they reach the desk: late, twice, out of order, or wrong at first."""

from dataclasses import replace
from decimal import Decimal

from tests.simulation.days import shifted
from tests.simulation.drawing import OF_SUCCESSORS, event_of
from tests.simulation.files import Files
from tests.simulation.history import (
    BASKET_MARK,
    ETRF,
    STANDARD_SIZE,
    SUCCESSOR_MARK,
    TARGET,
    Action,
    Series,
)
from tests.simulation.news import AMENDMENT, CASE, News, Post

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


def _dividend(distribution):
    return {"kind": "regular_dividend", "amount": distribution.amount, "currency": distribution.currency}


class Feed:
    def __init__(self, history):
        self.history, self.chance = history, history.chance("feed")
        self.post = Post(self.chance)
        self.files = Files(history, self.post)
        self.used = set(history.days)
        self._succeeding = None  # the topic, action and case file, while the successors have no series
        # A desk may type a dividend into a case, and keep no calendar line of it.
        typed = [
            each
            for each in history.distributions
            if self.post.happens("a distribution with no calendar line", 0.3)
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
        for each in history.amendments:
            self.post.send(shifted(each.day, -5), AMENDMENT, tuple(each.values), each, late=0.4)
        self.files.send()
        self.post.count_overtaking()

    def list_successors(self, today, standing, market):
        """The exchange lists their series once the true case stands. Gives the news of that."""
        if not self._succeeding or standing.get(self._succeeding[0], (0, None))[1] != self._succeeding[2]:
            return
        action, self._succeeding = self._succeeding[1], None
        day = shifted(max(today, action.day), 2)
        while day in self.used:
            day = shifted(day, 1)
        for old in action.succeeded:
            like, code = next(s for s in self.history.series if s.product == old), action.successor_of(old)
            series = Series(old + SUCCESSOR_MARK, OF_SUCCESSORS, day, like.type, like.strike)
            self.history.series.append(series)
            market.list(series, code)
            row = [code, series.expiry, series.type, series.strike, series.type and 0, False, day]
            yield News("series", series, [[*row, STANDARD_SIZE]])
            if series.family == ETRF and "accruals" in self.history.features:
                self.history.openings[series.product] = {day: (0, 0)}
                yield News("accruals", series, [[day, code, 0, 0]])

    def _free_day(self, share, near):
        """One with no other event, on which the share has products."""
        days = [shifted(near, count) for count in (-8, -3, -1, 1, 3, 8)]
        free = [day for day in days if day not in self.used and self.history.has_products(share, day)]
        day = self.chance.choice(free) if free else None
        self.used.add(day)
        return day

    def _case_file(self, action, dividend=None):
        events = list(filter(None, [dividend and _dividend(dividend), action.event, action.consolidation]))
        tables = () if action.kind == "regular_dividend" else ("prices", "closes")
        self.files.need(action.share, action.day, events[0].get("currency"), *tables)
        terms = {"underlying": action.share, "effective_date": action.day, "events": events}
        if action.ends_the_share and action.share == TARGET:
            self.files.endings.add(action.day)
        if "cash" in action.event and action.ends_the_share:
            terms["valuation"] = _NO_TIME_VALUE
        if action.rebased:
            terms["index_rebased"] = True
        if codes := sorted({*action.recoded, *action.succeeded}):
            terms["new_codes"] = [
                {"product": code}
                | ({"basket_code": code + BASKET_MARK} if code in action.recoded else {})
                | ({"successor": action.successor_of(code)} if code in action.succeeded else {})
                for code in codes
            ]
        return terms

    def _announce(self, topic, action, dividend=None):
        first = self._mistaken(action)
        wrong = [
            first,
            first and self.post.happens("wrong twice: a case", 0.15) and self._mistaken(action, 1),
        ]
        days = [each.day for each in filter(None, [action, *wrong])]
        due = shifted(min(days), self.chance.choice([-1, -1, -1, -5]))
        files = [self._case_file(each, dividend) for each in filter(None, [action, *wrong])]
        last = self.post.send(due, CASE, topic, *files, late=0.25)
        if action.succeeded:
            self._succeeding = topic, action, files[0]
        if self.post.happens("a true case that is undone or mistyped later", 0.15):
            slip = self._case_file(replace(action, event=self._other_terms(action.event)), dividend)
            is_undone = self.chance.random() < 0.5 and not action.succeeded  # a successor has holders by then
            self.post.put(day := self.post.later(last), CASE, topic, None if is_undone else slip)
            self.post.put(self.post.later(day), CASE, topic, files[0])

    def _mistaken(self, action, terms=0.2):
        history, day = self.history, action.day
        if self.post.happens("wrong: a case's terms", terms):
            return replace(action, event=self._other_terms(action.event))
        can_rebase = action.kind == "split" and "rebasing" in history.features
        if can_rebase and self.post.happens("wrong: whether the index is rebased", 0.3):
            return replace(action, rebased=not action.rebased)
        if action.kind != "regular_dividend" and self.post.happens("wrong: a case's kind of event", 0.05):
            kind = "split" if action.kind != "split" else "special_dividend"
            return Action(action.share, day, event_of(history, self.chance, kind, action.share, day))
        if action.kind == "split" and self.post.happens("wrong: a case's share", 0.15):
            return replace(action, share="BETA" if action.share == "ALPHA" else "ALPHA", succeeded=())
        day = self._free_day(action.share, day)
        is_announced = day and day >= action.event.get("announced_on", day)
        if is_announced and (not action.ends_the_share or self._can_end(action.share, day)):
            return replace(action, day=day) if self.post.happens("wrong: a case's ex-date", 0.2) else None
        return None

    def _can_end(self, share, day):
        """No series can be listed in a product that has ended, even by mistake."""
        return all(each.listed < day for each in self.history.series if each.share == share)

    def _other_terms(self, event):
        if "components" in event:
            return event | {"components": [self._other_terms(each) for each in event["components"]]}
        name = self.chance.choice([each for each in _MISTYPED if event.get(each)])
        value = event[name]
        return event | {name: self.post.mistyped(value) if isinstance(value, Decimal) else value + 1}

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
            is_wrong = not report.index_correction and self.post.happens("wrong: a recovery's terms", 0.25)
            events = [event, *([self._other_terms(event)] if is_wrong else [])]
            files = [{"underlying": each.share, "events": [one]} for one in events]
            self.files.need(each.share, each.day, each.currency)
            self.post.send(report.day, CASE, (each, report), *files, late=0.25)

    def _line(self, distribution, withdrawn=""):
        each = distribution
        self.files.need(each.share, each.day, each.currency)
        return [each.day, each.share, each.amount, each.currency, each.kind, withdrawn]

    def _declare(self, distribution):
        each, wrong, right = distribution, None, [self._line(distribution)]
        due = shifted(each.day, -1)
        if self.post.happens("wrong: a calendar amount", 0.2):
            wrong = [self._line(replace(each, amount=self.post.mistyped(each.amount)))]
        elif (day := self._free_day(each.share, each.day)) and self.post.happens(
            "wrong: a calendar ex-date", 0.08
        ):
            wrong, due = [self._line(replace(each, day=day))], min(due, shifted(day, -1))
            right.append(self._line(replace(each, day=day), "yes"))
        self.post.send(due, "dividends", each, right, wrong, late=0.2)
        for report in each.reports:
            row = [report.day, each.share, each.day, each.kind, report.index_correction]
            wrong = None
            if self.post.happens("wrong: a payment report", 0.2):
                wrong = [[*row, self.post.mistyped(report.paid or each.amount)]]
            self.post.send(report.day, "payments", (each, report), [[*row, report.paid]], wrong, late=0.25)

    def _invent(self):
        near = self.chance.choice([*self.history.actions, *self.history.distributions])
        day = self._free_day(near.share, near.day)
        if day and self.post.happens("a case that never happened", 0.25):
            can_end = near.share == TARGET and self._can_end(TARGET, day)
            kind = self.chance.choice(["split", "special_dividend", *["termination"] * can_end])
            action = Action(near.share, day, event_of(self.history, self.chance, kind, near.share, day))
            self.post.send(shifted(day, -1), CASE, "invented", None, self._case_file(action))
