"""What the books hold if the truth is known from the start.

Written from the rules alone, with its own arithmetic. It imports nothing of the workbench, and it never
corrects anything.
"""

from collections import Counter, defaultdict
from datetime import date
from fractions import Fraction
from math import prod
from typing import NamedTuple

from tests.simulation.arithmetic import converted, rounded
from tests.simulation.days import days_after, in_force, shifted
from tests.simulation.history import (
    BASKET_MARK,
    DIVIDEND_FUTURE,
    ETRF,
    OPTION,
    R_PLACES,
    SHARES,
    SIZE_PLACES,
    STANDARD_SIZE,
    SUCCESSOR_MARK,
    TRACKING,
    added_up,
)
from tests.simulation.total_return import TotalReturn, basis_of, price_of

WHOLE_OPTION_SIZES = date(2025, 11, 14)


class Contract(NamedTuple):
    size: Fraction
    strike: Fraction | None


class Product(NamedTuple):
    code: str
    shares: dict  # that one unit stands on
    is_basket: bool = False


class Model:
    """`products` and `contracts` are dated: pairs of a first day and the terms from then on."""

    def __init__(self, history):
        self.history = history
        self.money = Counter()  # by member, account, currency and series
        self.if_apart = []  # a merged series, a cum day, and the cents by which its parts round otherwise
        self.endings = {}  # by future, its last day and its fair value
        self.products = {
            each.product: [(date.min, Product(each.product, {each.share: 1}))] for each in history.series
        }
        for action in history.actions:
            for code in action.succeeded:
                self.products[code + SUCCESSOR_MARK] = [
                    (date.min, Product(action.successor_of(code), {action.share: 1}))
                ]
        self.contracts = {
            each: [(date.min, Contract(Fraction(STANDARD_SIZE), each.strike and Fraction(each.strike)))]
            for each in history.series
        }
        self.factors = defaultdict(dict)  # by product and day, the R that adjusted its series
        self.rebasings = defaultdict(dict)  # by share and day, the R by which its index was rebased
        self.etrfs = {code: TotalReturn(self, code) for code in history.openings}
        for day in history.days:
            for distribution in history.distributions:
                if distribution.day == day:
                    self.pay(distribution)
            for action in history.actions:
                if action.day == day:
                    self.carry_out(action)

    def product(self, code, day):
        return in_force(self.products[code], day)

    def contract(self, series, day):
        return in_force(self.contracts[series], day)

    def merged(self, series, day):
        """Each list is one series on that day, with its terms: those that are alike have merged."""
        alike = defaultdict(list)
        for each in series:
            alike[each.name, self.contract(each, day)].append(each)
        return [(group, contract) for (_, contract), group in alike.items()]

    def terms_on(self, day):
        """By name, each series' product code, size, strike, and the shares that one unit stands on."""
        terms = defaultdict(list)
        for (series, *_), contract in self.merged(self.history.traded(day), day):
            product = self.product(series.product, day)
            terms[series.name].append((product.code, *contract, product.shares))
        return dict(terms)

    def reached_by(self, event):
        cum_day = shifted(event.day, -1)
        return [
            each
            for each in self.history.traded(cum_day)
            if each.runs_on(event.day) and event.share in self.product(each.product, cum_day).shares
        ]

    def bookings(self, group, day, per_contract):
        held = added_up(self.history.positions(each, day) for each in group)
        return _bookings(
            group[0], {key: per_contract * (long - short) for key, (long, short) in held.items()}
        )

    def book(self, group, day, per_contract):
        self.money.update(together := self.bookings(group, day, per_contract))
        if len(group) > 1:
            apart = Counter()
            for each in group:
                apart.update(self.bookings([each], day, per_contract))
            apart.subtract(together)
            self.if_apart.append((group[0].name, day, apart))

    def pay(self, distribution):
        cum_day = shifted(distribution.day, -1)
        last = max(distribution.reports, key=lambda report: report.day, default=None)
        paid = last.paid if last else distribution.amount
        in_index = distribution.amount - ((last and last.index_correction) or 0)
        due = {ETRF: paid - in_index, TRACKING: paid if distribution.kind == "regular" else 0}
        for series in self.reached_by(distribution):
            amount = due.get(series.family, 0)
            amount = converted(self.history, amount, distribution.currency, series.currency, cum_day)
            weight = self.product(series.product, cum_day).shares[distribution.share]
            self.book([series], cum_day, self.contract(series, cum_day).size * weight * amount)

    def carry_out(self, action):
        reached, cum_day = self.reached_by(action), shifted(action.day, -1)
        if action.rebased:
            self.rebasings[action.share][action.day] = self.r_factor(self.ratio(action), action)
        for code in dict.fromkeys(each.product for each in reached):
            own, product = [each for each in reached if each.product == code], self.product(code, cum_day)
            is_idle = own[0].family != OPTION and not self.history.is_held(code, cum_day)
            if action.ends_the_share and product.is_basket:
                self.products[code].append((action.day, self.without_the_component(product, action)))
            elif action.ends_the_share:
                for group, contract in self.merged(own, cum_day):
                    self.book(group, cum_day, self.gain(group[0], contract, action) * contract.size)
            elif product.is_basket or not is_idle:
                self.products[code].append((action.day, self.changed(product, own, action)))

    def r_factor(self, ratio, action):
        return rounded(ratio, self.history.rule(R_PLACES, action.day))

    def changed(self, product, own, action):
        event, ratio = action.event, Fraction(1)
        if action.kind == "spin_off":
            (new,) = event["components"]
            component = {new["underlying"]: rounded(Fraction(new["new_shares"], new["shares_held"]), 6)}
            code = product.code + BASKET_MARK * (product.code in action.recoded)
            product = Product(code, product.shares | component, is_basket=True)
        elif (own[0].family, action.kind) != (ETRF, "special_dividend"):
            ratio = self.ratio(action)
        if action.consolidation:
            ratio *= Fraction(action.consolidation["shares_before"], action.consolidation["shares_after"])
        r_factor = self.r_factor(ratio, action)
        if product.is_basket:
            weight = rounded(product.shares[action.share] / r_factor, 6)
            return product._replace(shares=product.shares | {action.share: weight})
        if r_factor != 1:
            self.factors[own[0].product][action.day] = r_factor
            for group, contract in self.merged(own, shifted(action.day, -1)):
                self.adjust(group, contract, r_factor, action)
        return product._replace(shares={event["bidder"]: 1}) if "bidder" in event else product

    def without_the_component(self, product, action):
        shares, cum_day = dict(product.shares), shifted(action.day, -1)
        dropped = shares.pop(action.share) * _value(action)
        ((kept, weight),) = shares.items()
        close = self.history.close(kept, cum_day)
        rest = weight * converted(self.history, close, SHARES[kept], SHARES[action.share], cum_day)
        return product._replace(
            shares={kept: rounded(weight / self.r_factor(rest / (rest + dropped), action), 6)}
        )

    def gain(self, series, contract, action):
        """With no interest, dividends or volatility to come, most fair values are the intrinsic ones."""
        history, value, cum_day = self.history, _value(action), shifted(action.day, -1)
        if series.type:
            return max((value - contract.strike) * (1 if series.type == "call" else -1), 0)
        if series.family == DIVIDEND_FUTURE:
            value = self.mean_of_the_ten_days(series, action) if action.kind == "takeover" else 0
        elif series.family == ETRF:
            accrued = self.etrfs[series.product].on(cum_day).accrued
            spread = history.spread(series) if action.kind == "takeover" else 0
            value = rounded(value + accrued + basis_of(history, series, action.day, value, spread), 4)
        self.endings[series] = cum_day, value
        return value - Fraction(history.price(series, cum_day))

    def if_rebooked(self, series, traded_size):
        """By how much a future's settlement differs if its last price was scaled from a wrong size first."""
        cum_day, value = self.endings[series]
        size, price = self.contract(series, cum_day).size, Fraction(self.history.price(series, cum_day))
        more = Counter(
            self.bookings([series], cum_day, (value - rounded(price * traded_size / size, 4)) * size)
        )
        more.subtract(self.bookings([series], cum_day, (value - price) * size))
        return more

    def mean_of_the_ten_days(self, series, action):
        factors = self.factors[series.product].items()
        prices = [
            Fraction(self.history.price(series, day)) * prod(r for since, r in factors if since > day)
            for day in (shifted(action.event["announced_on"], -count) for count in range(1, 11))
        ]
        return rounded(sum(prices) / 10, 4)

    def ratio(self, action):
        history, event, currency = self.history, action.event, SHARES[action.share]
        cum_day = shifted(action.day, -1)
        price = Fraction(history.close(action.share, cum_day))
        for each in history.distributions:
            if (each.share, each.day, each.kind) == (action.share, action.day, "regular"):
                price -= converted(history, each.amount, each.currency, currency, cum_day)
        if action.kind == "special_dividend":
            return (price - Fraction(event["amount"])) / price
        if action.kind == "rights_issue":
            held, new = event["shares_held"], event["new_shares"]
            offered = Fraction(event["subscription_price"])
            return min((held * price + new * offered) / ((held + new) * price), Fraction(1))
        shares = Fraction(event["shares_after"], event["shares_before"])
        if "cash" in event:
            close = history.close(event["bidder"], cum_day)
            shares += Fraction(event["cash"]) / converted(
                history, close, SHARES[event["bidder"]], currency, cum_day
            )
        return 1 / shares

    def adjust(self, group, contract, r_factor, action):
        series, strike, day, cum_day = group[0], contract.strike, action.day, shifted(action.day, -1)
        unrounded = contract.size / r_factor
        if series.lepo:
            close = Fraction(self.history.close(action.share, cum_day))
            unrounded = contract.size * (close - strike) / (rounded(close * r_factor, 8) - strike)
        size = rounded(unrounded, self.history.rule(SIZE_PLACES, day))
        if series.family == OPTION:
            if not series.lepo:
                strike = rounded(strike * r_factor, 0 if series.currency == "GBX" else 2)
            if day >= WHOLE_OPTION_SIZES:
                size, premium = rounded(unrounded, 0), Fraction(self.history.price(series, cum_day))
                self.book(group, cum_day, premium * contract.size * (1 - size / unrounded))
        for each in group:
            self.contracts[each].append((day, Contract(size, strike)))

    def first_price(self, repricing, trade):
        """On the close or index that was amended afterwards."""
        true, error = self.etrfs[repricing.series.product].on(repricing.day), Fraction(repricing.error)
        level = trade.level or true.level + error * (repricing.amended == "close")
        accrued = true.accrued + error * (repricing.amended == "index")
        return price_of(self.history, repricing.series, repricing.day, level, accrued, trade.spread)

    def repriced(self, repricing, figures):
        """The bookings, if the day's level and accruals are these. The buyer pays a rise."""
        series, day, due = repricing.series, repricing.day, Counter()
        for trade in repricing.trades:
            price = price_of(
                self.history, series, day, trade.level or figures.level, figures.accrued, trade.spread
            )
            rise = (price - self.first_price(repricing, trade)) * self.contract(series, day).size
            due.update({trade.buyer: -rise * trade.contracts, trade.seller: rise * trade.contracts})
        return _bookings(series, due)

    def margin(self, series, last_day):
        """What one long contract earns, and the size and price with which each adjustment leaves it."""
        earned, base, adjusted = 0, Fraction(self.history.price(series, series.listed)), []
        for day in days_after(series.listed, last_day):
            size, price = self.contract(series, day).size, Fraction(self.history.price(series, day))
            if r_factor := self.factors[series.product].get(day):
                base = rounded(base * r_factor, 4)
                adjusted.append((size, base))
            earned, base = earned + (price - base) * size, price
        return earned, adjusted


def _value(action):
    return Fraction(action.event.get("cash") or action.event["share_price"])


def _bookings(series, due):
    currency, unit = ("GBP", 100) if series.currency == "GBX" else (series.currency, 1)
    amounts = {account: rounded(Fraction(amount) / unit, 2) for account, amount in due.items()}
    amounts["HOUSE", "ROUNDING"] = -sum(amounts.values())
    return {(*account, currency, *series.name): amount for account, amount in amounts.items()}
