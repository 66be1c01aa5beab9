"""What the books hold if the truth is known from the start.

Written from the rules alone, with its own arithmetic. It imports nothing of the workbench, and it never
corrects anything.
"""

from collections import Counter
from dataclasses import astuple, dataclass
from datetime import date
from fractions import Fraction

from tests.simulation.history import (
    BASKET_MARK,
    ETRF,
    OPTION,
    PRODUCTS,
    SHARES,
    STANDARD_SIZE,
    TRACKING,
    shifted,
)

WHOLE_OPTION_SIZES = date(2025, 11, 14)


def rounded(number, places):
    """A half goes away from zero."""
    units = int(abs(number) * 10**places + Fraction(1, 2))
    return Fraction(units if number >= 0 else -units, 10**places)


@dataclass
class Contract:
    size: Fraction
    strike: Fraction | None


class Model:
    def __init__(self, history):
        self.history = history
        self.money = Counter()  # by member, account, currency and series
        self.shares = {code: {share: Fraction(1)} for code, (_, share) in PRODUCTS.items()}
        self.baskets, self.codes = set(), {code: code for code in PRODUCTS}
        self.contracts = {
            each: Contract(Fraction(STANDARD_SIZE), each.strike and Fraction(each.strike))
            for each in history.series
        }
        for day in history.days:
            for distribution in history.distributions:
                if distribution.day == day:
                    self.pay(distribution)
            for action in history.actions:
                if action.day == day:
                    self.carry_out(action)

    def balances(self):
        return {key: amount for key, amount in self.money.items() if amount}

    def terms_on(self, day):
        """By series: its product's code, its size, its strike, and the shares that one unit stands on."""
        return {
            each.name: [(self.codes[each.product], *astuple(self.contracts[each]), self.shares[each.product])]
            for each in self.history.traded(day)
        }

    def reached_by(self, event):
        traded = self.history.traded(shifted(event.day, -1))
        return [
            each for each in traded if each.expiry >= event.day and event.share in self.shares[each.product]
        ]

    def converted(self, amount, currency, to, day):
        def per_euro(unit):
            if unit == "GBX":
                return 100 * per_euro("GBP")
            return 1 if unit == "EUR" else Fraction(self.history.rate(unit, day))

        return Fraction(amount) / per_euro(currency) * per_euro(to)

    def book(self, series, day, per_contract):
        currency, unit = ("GBP", 100) if series.currency == "GBX" else (series.currency, 1)
        for (member, account), (long, short) in self.history.positions(series, day).items():
            amount = rounded(per_contract * (long - short) / unit, 2)
            self.money[member, account, currency, *series.name] += amount
            self.money["HOUSE", "ROUNDING", currency, *series.name] -= amount

    def pay(self, distribution):
        cum_day, last = (
            shifted(distribution.day, -1),
            max(distribution.reports, key=lambda r: r.day, default=None),
        )
        paid = last.paid if last else distribution.amount
        in_index = distribution.amount - ((last and last.index_correction) or 0)
        due = {ETRF: paid - in_index, TRACKING: paid if distribution.kind == "regular" else 0}
        for series in self.reached_by(distribution):
            amount = self.converted(
                due.get(series.family, 0), distribution.currency, series.currency, cum_day
            )
            weight = self.shares[series.product][distribution.share]
            self.book(series, cum_day, self.contracts[series].size * weight * amount)

    def carry_out(self, action):
        reached = self.reached_by(action)
        for code in {each.product for each in reached}:
            own = [each for each in reached if each.product == code]
            is_idle = PRODUCTS[code][0] != OPTION and not self.history.is_held(code, shifted(action.day, -1))
            if action.ends_the_share:
                self.end(action, code, own)
            elif code in self.baskets or not is_idle:
                self.change(action, code, own)

    def change(self, action, code, own):
        event, shares, ratio = action.event, self.shares[code], Fraction(1)
        if action.kind == "spin_off":
            (new,) = event["components"]
            shares[new["underlying"]] = rounded(Fraction(new["new_shares"], new["shares_held"]), 6)
            self.baskets.add(code)
            self.codes[code] += BASKET_MARK * (code in action.recoded)
        elif (PRODUCTS[code][0], action.kind) != (ETRF, "special_dividend"):
            ratio = self.ratio(action, shifted(action.day, -1))
        if action.consolidation:
            ratio *= Fraction(action.consolidation["shares_before"], action.consolidation["shares_after"])
        r_factor = rounded(ratio, 8)
        if code in self.baskets:
            shares[action.share] = rounded(shares[action.share] / r_factor, 6)
            return
        for series in own if r_factor != 1 else ():
            self.adjust(series, r_factor, action)
        if "bidder" in event:
            self.shares[code] = {event["bidder"]: Fraction(1)}

    def end(self, action, code, own):
        """With no interest, dividends or volatility to come, a fair value is the intrinsic one."""
        value = Fraction(action.event.get("cash") or action.event["share_price"])
        cum_day, shares = shifted(action.day, -1), self.shares[code]
        if code in self.baskets:
            dropped = shares.pop(action.share) * value
            ((kept, weight),) = shares.items()
            close = self.converted(
                self.history.close(kept, cum_day), SHARES[kept], SHARES[action.share], cum_day
            )
            shares[kept] = rounded(weight / rounded(weight * close / (weight * close + dropped), 8), 6)
            return
        for series in own:
            contract = self.contracts[series]
            if series.type:
                gain = max((value - contract.strike) * (1 if series.type == "call" else -1), 0)
            else:
                gain = value - Fraction(self.history.price(series, cum_day))
            self.book(series, cum_day, gain * contract.size)

    def ratio(self, action, cum_day):
        event, currency = action.event, SHARES[action.share]
        price = Fraction(self.history.close(action.share, cum_day))
        for each in self.history.distributions:
            if (each.share, each.day, each.kind) == (action.share, action.day, "regular"):
                price -= self.converted(each.amount, each.currency, currency, cum_day)
        if action.kind == "special_dividend":
            return (price - Fraction(event["amount"])) / price
        if action.kind == "rights_issue":
            held, new, offered = (
                event["shares_held"],
                event["new_shares"],
                Fraction(event["subscription_price"]),
            )
            return min((held * price + new * offered) / ((held + new) * price), Fraction(1))
        shares = Fraction(event["shares_after"], event["shares_before"])
        if "cash" in event:
            close = self.history.close(event["bidder"], cum_day)
            shares += Fraction(event["cash"]) / self.converted(
                close, SHARES[event["bidder"]], currency, cum_day
            )
        return 1 / shares

    def adjust(self, series, r_factor, action):
        contract, day, cum_day = self.contracts[series], action.day, shifted(action.day, -1)
        unrounded = contract.size / r_factor
        if series.lepo:
            close = Fraction(self.history.close(action.share, cum_day))
            ex_price = rounded(close * r_factor, 8)
            unrounded = contract.size * (close - contract.strike) / (ex_price - contract.strike)
        size = rounded(unrounded, 4)
        if series.family == OPTION:
            if not series.lepo:
                contract.strike = rounded(contract.strike * r_factor, 0 if series.currency == "GBX" else 2)
            if day >= WHOLE_OPTION_SIZES:
                size, premium = rounded(unrounded, 0), Fraction(self.history.price(series, cum_day))
                self.book(series, cum_day, premium * contract.size * (1 - size / unrounded))
        contract.size = size
