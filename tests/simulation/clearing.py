"""A clearing house, written from docs/clearing.md. It knows the opening book and the hand-over's files.

It imports nothing of the workbench, and never reads its store or its exports.
"""

import csv
import json
from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from hashlib import sha256
from typing import NamedTuple

from tests.simulation.days import days_after, in_force, shifted
from tests.simulation.history import LEAVER, PRODUCTS, STANDARD_SIZE, Series, added_up, name_of
from tests.simulation.market import Market


class Refused(AssertionError):
    pass


class Terms(NamedTuple):
    product: str
    strike: Decimal | None
    version: int | None
    size: Decimal


@dataclass(eq=False)
class Holding:
    """One series as the exchange listed it. Those that have merged have the same terms from then on."""

    series: Series
    dated: list  # its terms from each day on, in the order in which they were loaded
    has_ended: bool = False
    moved: dict = field(default_factory=dict)  # the contracts that rows have added to what members traded
    moved_on: date = date.min
    # Of a future: the last price with its day and size, and what a long contract has earned.
    base: Fraction = Fraction(0)
    settled_on: date = date.min
    settled_size: Decimal = Decimal(STANDARD_SIZE)
    margin: Fraction = Fraction(0)
    rebooked: list = field(default_factory=list)  # each new size and price

    @property
    def terms(self):
        return self.dated[-1][1]

    @property
    def key(self):
        series, terms = self.series, self.terms
        return terms.product, series.expiry, series.type, terms.strike, terms.version, series.lepo


class HandedOver:
    """One set of files, checked against its manifest."""

    def __init__(self, folder):
        self.manifest = json.loads((folder / "manifest.json").read_text())
        self.day, self.rows = date.fromisoformat(self.manifest["day"]), {}
        self.title = f"set {self.manifest['sequence']}, of {self.day}"
        for name, facts in self.manifest["files"].items():
            data = (folder / name).read_bytes()
            self.rows[name] = list(csv.DictReader(data.decode("utf-8-sig").splitlines()))
            if (sha256(data).hexdigest(), len(self.rows[name])) != (facts["sha256"], facts["rows"]):
                raise Refused(f"{name} of {self.title} is not as its manifest says")


def _terms(row, prefix=""):
    strike, version = row[f"{prefix}strike"], row[f"{prefix}version"]
    size = Decimal(row[f"{prefix}size"])
    return Terms(
        row[f"{prefix}product"], Decimal(strike) if strike else None, int(version) if version else None, size
    )


def _key(row, prefix=""):
    product, strike, version, _ = _terms(row, prefix)
    return product, date.fromisoformat(row["expiry"]), row["type"] or None, strike, version, bool(row["lepo"])


def _text(row):
    return ",".join(row.values())


class ClearingHouse(Market):
    def __init__(self, history):
        super().__init__(history)
        self.products = {code: {share: 1} for code, (_, share) in PRODUCTS.items()}
        self.holdings, self.cash = {}, Counter()
        self.loaded = []  # each set, with the day on which it came
        self._seen, self._lacking = set(), {}
        for each in history.series:
            if each.product in PRODUCTS:
                self._open(each, each.product)

    def list(self, series, code):
        super().list(series, code)
        self._open(series, code)

    def _open(self, series, code):
        terms = Terms(code, series.strike, series.type and 0, Decimal(STANDARD_SIZE))
        price = Fraction(self.history.price(series, series.listed))
        self.holdings[series] = Holding(series, [(date.min, terms)], base=price, settled_on=series.listed)

    def terms(self, series, day):
        dated = {each: in_force(self.holdings[each].dated, day) for each in series}
        return {each: (terms.product, each.expiry, each.type, *terms[1:]) for each, terms in dated.items()}

    def positions(self, series, day, draw=0):
        """While the positions of a series that is listed again are to follow, as the members have traded."""
        holding, traded = self.holdings[series], self.history.positions(series, day, draw)
        is_awaited = any(holding.terms.product in codes for codes in self._lacking.values())
        is_moved = holding.moved and day >= holding.moved_on and not is_awaited
        return added_up([traded, holding.moved]) if is_moved else traded

    def held(self, day):
        """By their keys."""
        groups = {}
        for each in self.holdings.values():
            if each.series.runs_on(day) and not each.has_ended:
                groups.setdefault(each.key, []).append(each)
        return groups

    def shares_of_products_on(self, share):
        return {
            s.share for s, each in self.holdings.items() if share in self.products.get(each.terms.product, ())
        }

    def collect(self, folder, today):
        """Loads each set once, in order."""
        new = {path.parent for path in folder.rglob("manifest.json")} - self._seen
        self._seen |= new
        for files in sorted(map(HandedOver, new), key=lambda each: each.manifest["sequence"]):
            if files.manifest["sequence"] != len(self.loaded) + 1:
                raise Refused(f"{files.title} follows set {len(self.loaded)}")
            self.load(files, today)

    def load(self, files, today):
        self.settle(today)
        try:
            self._load_products(files)
            self._load_series(files)
            self._load_positions(files)
            self._load_cash(files)
        except Refused as cause:
            raise Refused(f"Clearing refuses {files.title}: {cause}") from None
        self.loaded.append((files, today))

    def settle(self, today):
        """Pays the daily margin on futures."""
        for each in self.holdings.values():
            for day in () if each.series.type else days_after(each.settled_on, today):
                if each.has_ended or not each.series.runs_on(day):
                    break
                price = Fraction(self.history.price(each.series, day))
                each.margin += (price - each.base) * Fraction(each.terms.size)
                each.base, each.settled_on, each.settled_size = price, day, each.terms.size

    def _load_products(self, files):
        rows = files.rows["products.csv"]
        for row in rows:
            if row["old_product"] and row["old_product"] not in self.products:
                raise Refused(f"it has no product {row['old_product']}")
        for code in files.manifest["ended_products"]:
            if self.products.pop(code, None) is None:
                raise Refused(f"it has no product {code} to end")
        for row in rows:
            parts = [part.split() for part in (row["basket"] or f"1 {row['underlying']}").split(" + ")]
            self.products[row["product"]] = {share: Fraction(weight) for weight, share in parts}

    def _load_series(self, files):
        rows = [row for row in files.rows["series.csv"] if row["expiry"]]
        for row in rows:
            held, change = self.held(files.day), row["change"]
            if change != "ended" and row["product"] not in self.products:
                raise Refused(f"it has no product {row['product']}")
            if change == "listed":
                if _key(row) not in held:
                    self._list_again(row, rows, files.day)
            elif group := held.get(_key(row, "old_")):
                if change != "ended" and (held.get(_key(row), group) is not group) != (change == "merged"):
                    raise Refused(
                        f"the new terms of {_text(row)} are {'free' if change == 'merged' else 'taken'}"
                    )
                self._check_against_the_book(files, row, group)
                for each in group:
                    self._change(each, row, files.day)
            elif not any(
                s.deleted_after and s.name == name_of(row) for s in self.holdings.keys() - self.told_deleted
            ):
                raise Refused(f"it does not hold the series of {_text(row)}")

    def _check_against_the_book(self, files, row, group):
        """A row must have the positions and the price that the house's own files gave for the cum day."""
        cum_day, first = shifted(files.day, -1), group[0]
        reported = self.delivered.get(("positions", cum_day), {})
        if all(each.series in reported for each in group):
            told = added_up(
                {(each["member"], each["account"]): (int(each["old_long"]), int(each["old_short"]))}
                for each in files.rows["positions.csv"]
                if each["old_product"] and _key(each, "old_") == first.key
            )
            if told != (own := added_up(reported[each.series] for each in group)):
                raise Refused(f"{_text(row)} has the positions {told}, and the house reported {own}")
        price = self.delivered.get(("prices", cum_day), {}).get(first.series)
        is_due = (
            price and not first.series.type and first.dated[-1][0] < files.day and row["change"] != "ended"
        )
        if is_due and Decimal(row["old_price"] or 0) != price:
            raise Refused(f"{_text(row)} has another old price than the {price} that the house reported")

    def _change(self, holding, row, day):
        if row["change"] == "ended":
            holding.has_ended, holding.moved = True, {}
            return
        size = Fraction(row["size"])
        if not holding.series.type:
            is_last_price = row["old_price"] and Fraction(row["old_price"]) == holding.base
            scaled = holding.base * Fraction(holding.terms.size) / size
            holding.base = Fraction(row["price"]) if is_last_price else scaled
            holding.rebooked.append((size, holding.base))
        holding.dated.append((day, _terms(row)))

    def _list_again(self, row, rows, day):
        """The exchange lists new series itself, so this is one that a set has ended."""
        ended = [
            each for each in self.holdings.values() if each.has_ended and each.series.name == name_of(row)
        ]
        if not ended:
            raise Refused(f"the exchange has never listed {_text(row)}")
        strikes = [
            _terms(each).strike
            for each in rows
            if each["change"] == "listed" and name_of(each) == name_of(row)
        ]
        if len(strikes) > 1:
            pick = min if _terms(row).strike == min(strikes) else max
            ended = [pick(ended, key=lambda each: each.series.strike)]
        for each in ended:
            self._change(each, row, day)
            each.has_ended, each.settled_on = False, max(each.settled_on, shifted(day, -1))
            traded = self.history.positions(each.series, shifted(day, -1))
            each.moved_on = day
            each.moved = {account: (-long, -short) for account, (long, short) in traded.items()}

    def _load_positions(self, files):
        held = self.held(files.day)
        self._lacking[files.day] = files.manifest["without_positions"]
        for row in files.rows["positions.csv"]:
            self._check_settler(row["clearing_member"], files.day, row["member"])
            if row["change"] == "ended":
                continue
            more = tuple(int(row[side] or 0) - int(row[f"old_{side}"] or 0) for side in ("long", "short"))
            if any(more):
                if _key(row) not in held:
                    raise Refused(f"it does not hold the series of {_text(row)}")
                first, *others = group = held[_key(row)]
                first.moved = added_up(
                    [*(each.moved for each in group), {(row["member"], row["account"]): more}]
                )
                for each in others:
                    each.moved = {}

    def _load_cash(self, files):
        sums, latest = Counter(), max((each.day for each, _ in self.loaded), default=date.min)
        for row in files.rows["cash.csv"]:
            if date.fromisoformat(row["value_date"]) <= latest:
                raise Refused(f"the value date of {_text(row)} has passed")
            self._check_settler(row["clearing_member"], date.fromisoformat(row["booking_date"]))
            self.cash[row["clearing_member"], row["currency"]] += Fraction(row["amount"])
            sums[row["currency"]] += Fraction(row["amount"])
        if any(sums.values()):
            raise Refused("its cash does not sum to zero")

    def _check_settler(self, settler, day, member=None):
        has_left = day >= self.history.left_on
        if self.history.settler(settler) != settler or (settler == LEAVER and has_left):
            raise Refused(f"{settler} is no clearing member on {day}")
        if member not in (None, LEAVER) and self.history.settler(member) != settler:
            raise Refused(f"{member} does not clear through {settler}")
