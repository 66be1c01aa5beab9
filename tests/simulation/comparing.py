"""Holds a store against the model: cash, and terms, accruals and prices from each mend's day on."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from fractions import Fraction
from functools import cache
from itertools import islice, product

from tests.desk import AUDITOR
from tests.simulation.days import days_after, shifted
from tests.simulation.history import ETRF, PRODUCTS, name_of
from tests.simulation.total_return import Figures, price_of
from tests.trust.stores import query
from workbench.etrf.reports import product_history

_ON_DISTRIBUTIONS = (
    "SELECT DISTINCT case_id, product, expiry, booking_date FROM booking "
    "WHERE reason != 'reversal' AND substr(coalesce(subject, ''), 1, 5) != 'case '"
)


def compared(model, found, title="the store"):
    return [
        f"{shown(key)}: the model has {shown(model.get(key))}, {title} {shown(found.get(key))}"
        for key in sorted(model.keys() | found.keys(), key=str)
        if model.get(key) != found.get(key)
    ]


def shown(value):
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):
        return " ".join(shown(each) for each in value if each is not None)
    return str(float(value) if isinstance(value, Fraction) else "nothing" if value is None else value)


def _is_out_of_reach(name, day):
    return PRODUCTS[name[0]][0] == ETRF and day > name[1] + timedelta(100)


class Comparison:
    def __init__(self, desk, model, market, mends, today):
        self.desk, self.model, self.history, self.market = desk, model, model.history, market
        self.mends, self.today = mends, today
        self.counts = Counter()
        self.money = Counter(model.money)  # `faults` adds the repricings, and what the model cannot know
        self.merged_in_error = set()
        self._terms_on, self._first_spread = cache(self._stored_terms), cache(self._day_of_first_spread)

    def faults(self):
        self.merged_in_error = set(self._merged_in_error())
        self.counts["strikes that a mistake merged for good"] += len(self.merged_in_error)
        return [*self._terms(), *self._etrfs(), *self._cash()]

    def _lies_between(self, code, day):
        shares = {share for _, terms in self.model.products[code] for share in terms.shares}
        return self.mends.lies_between(shares, day)

    def _stored_terms(self, day):
        """A list for each name, so that a series which is there twice shows."""
        products, terms = {}, defaultdict(list)
        for row in self.desk.export("products", day):
            parts = [part.split() for part in (row.get("basket") or f"1 {row['underlying']}").split(" + ")]
            products[row["product"]] = {share: Fraction(weight) for weight, share in parts}
        for row in sorted(self.desk.export("series", day), key=lambda row: Fraction(row["strike"] or 0)):
            strike = Fraction(row["strike"]) if row["strike"] else None
            terms[name_of(row)].append(
                (row["product"], Fraction(row["size"]), strike, products[row["product"]])
            )
        return dict(terms)

    def _merged_in_error(self):
        """Neighbours that merged between a mistake and its mend stay merged, so the truth is not theirs."""
        names = Counter(each.name for each in self.history.series)
        for name in (name for name, count in names.items() if count > 1):
            pair = [each for each in self.history.series if each.name == name]
            day = next(
                (d for d in sorted(self.mends.days) if len(self._terms_on(d).get(name, ())) == 1), None
            )
            if day and len(self.model.merged(pair, day)) > 1 and self._lies_between(name[0], day):
                yield name
            elif day:
                self.counts["true event: merged strikes"] += 1

    def true_terms(self, day, found):
        """Of neighbours that a mistake merged, either can be the one that is left."""
        true = self.model.terms_on(day)
        for name in self.merged_in_error & true.keys() & found.keys():
            if len(found[name]) == 1 and found[name][0] in true[name]:
                true[name] = found[name]
        return true

    def _terms(self):
        lines = {each.name: each.product for each in self.history.series}
        days = {
            self.today,
            *(each.day for each in self.history.actions),
            *(span[2] for span in self.mends.spans),
        }
        for day in sorted(days):
            stored = self._terms_on(day)
            true = self.true_terms(day, stored)
            unseen = {
                name
                for name in true.keys() - stored.keys()
                if not (name[2] or self.market.has_named(name, day))
            }
            skipped = unseen | {name for name in lines if self._lies_between(lines[name], day)}
            true, stored = ({k: v for k, v in each.items() if k not in skipped} for each in (true, stored))
            self.counts["compared: terms of a series on a day"] += len(true)
            if faults := compared(true, stored):
                return [f"terms on {day} of {each}" for each in faults]
        return []

    def _etrfs(self):
        for code, true in self.model.etrfs.items():
            series = next(each for each in self.history.series if each.product == code)
            since_listing = days_after(shifted(series.listed, -1), self.today)
            days = [
                d
                for d in since_listing
                if series in self.history.traded(d) and not self._lies_between(code, d)
            ]
            stored = self._published(series, days[-1]) if days else {}
            # Balances that were imported between a mistake and its mend are taken to carry the mistake.
            days = [
                d for d in days if not self._lies_between(code, max(its for its in true.openings if its <= d))
            ]
            self.counts["compared: accruals and price of an ETRF on a day"] += len(days)
            yield from islice((fault for day in days for fault in self._day_of_etrf(series, day, stored)), 1)
            for each in (each for each in self.history.repricings if each.series == series):
                # A day between a mistake and its mend keeps the price that it had.
                figures = true.on(each.day) if each.day in days else stored[each.day][0]
                self.money.update(self.model.repriced(each, figures))

    def _day_of_etrf(self, series, day, stored):
        true, spread = self.model.etrfs[series.product].on(day), self.history.spread(series)
        price = price_of(self.history, series, day, true.level, true.accrued, spread)
        key = f"distributions, funding and price of {series.product} on {day}"
        found = {key: (*stored[day][0][1:], stored[day][1])} if day in stored else {}
        return compared({key: (*true[1:], price if day >= self._first_spread(series) else None)}, found)

    def _day_of_first_spread(self, series):
        delivered = self.market.delivered.items()
        return min(
            (day for (kind, day), had in delivered if kind == "prices" and series in had),
            default=shifted(self.today, 1),
        )

    def _published(self, series, last_day):
        code = self.model.product(series.product, last_day).code
        expiry = series.expiry if self._first_spread(series) <= last_day else None
        return {
            line.date: (
                Figures(*map(Fraction, (line.close or 0, line.accrued_distributions, line.accrued_funding))),
                expiry and price and price.price and Fraction(price.price),
            )
            for line, price in product_history(self.desk.store, AUDITOR, code, last_day, expiry).rows
        }

    def _other_bookings(self):
        """By name, what may be booked besides, where a cum day was traded on other terms than were due."""
        for name, day, cents in self.model.if_apart:
            if self._lies_between(name[0], day) and len(self._terms_on(day).get(name, ())) > 1:
                yield name, cents  # strikes that should have merged were held apart
        for series, (day, _) in self.model.endings.items():
            traded = self._lies_between(series.product, day) and self._terms_on(day).get(series.name)
            if traded and (size := traded[0][1]) != self.model.contract(series, day).size:
                yield series.name, self.model.if_rebooked(series, size)

    def _allow_for_other_bookings(self, booked):
        others = defaultdict(list)
        for name, more in self._other_bookings():
            others[name].append(({}, more))
        for name, choices in others.items():
            for chosen in product(*choices):
                money = Counter({key: amount for key, amount in self.money.items() if key[3:] == name})
                for more in chosen:
                    money.update(more)
                if all(booked[key] == amount for key, amount in money.items()):
                    self.money = Counter({**self.money, **money})
                    break

    def _cash(self):
        booked = Counter()
        for row in self.desk.ledger():
            booked[row["member"], row["account"], row["currency"], *name_of(row)] += Fraction(row["amount"])
        # The 100 days bound what is booked on a distribution. A settlement can be mended at any time.
        for case, code, expiry, day in query(self.desk.store, _ON_DISTRIBUTIONS):
            name = name_of({"product": code, "expiry": expiry, "type": None})
            if _is_out_of_reach(name, date.fromisoformat(str(day))):
                yield f"case {case} books on {shown(name)} after its 100 days"
        self._allow_for_other_bookings(booked)
        for key in self.money.keys() | booked.keys():
            # What an ETRF series is left with after its 100 days depends on when the news came.
            if _is_out_of_reach(key[3:], self.today) or key[3:] in self.merged_in_error:
                self.money[key] = booked[key]
        yield from compared(
            *({key: amount for key, amount in each.items() if amount} for each in (self.money, booked))
        )
