"""What really happened, made from a seed. It knows nothing of the workbench."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from random import Random

SHARES = {"ALPHA": "EUR", "BETA": "GBX", "GAMMA": "EUR", "NEWCO": "EUR"}
SPUN_OFF, TARGET = "NEWCO", "GAMMA"
OPTION, FUTURE, TRACKING, ETRF = "option", "future", "stock_tracking_future", "etrf"
PRODUCTS = {
    "ADIV": ("dividend_future", "ALPHA"),
    "AOPT": (OPTION, "ALPHA"),
    "ASTF": (TRACKING, "ALPHA"),
    "ATRF": (ETRF, "ALPHA"),
    "BOPT": (OPTION, "BETA"),
    "BSTF": (TRACKING, "BETA"),
    "GFUT": (FUTURE, "GAMMA"),
    "GOPT": (OPTION, "GAMMA"),
    "GSTF": (TRACKING, "GAMMA"),
}
BASKET_MARK = "X"  # after a product's code, where it gets a new one as a basket
ACCOUNTS = [("M1", "A1"), ("M1", "P1"), ("M2", "A1"), ("M3", "A1")]
STANDARD_SIZE = 100

_EASTER = [
    date(2024, 3, 31),
    date(2025, 4, 20),
    date(2026, 4, 5),
    date(2027, 3, 28),
    date(2028, 4, 16),
    date(2029, 4, 1),
]
_CLOSED = {sunday + timedelta(days) for sunday in _EASTER for days in (-2, 1)}
_CLOSED_EVERY_YEAR = {(1, 1), (5, 1), (12, 24), (12, 25), (12, 26), (12, 31)}
# The first day, and an expiry within the year. The second year runs into the edition of 2025-11-14.
_YEARS = [(date(2024, 1, 8), date(2024, 6, 21)), (date(2025, 9, 1), date(2026, 3, 20))]
_FAR, _FURTHER, _OF_LEPO = date(2030, 6, 21), date(2030, 12, 20), date(2030, 9, 20)


def shifted(day, count):
    """So many exchange days later, or earlier."""
    step = timedelta(1 if count > 0 else -1)
    for _ in range(abs(count)):
        day += step
        while day.weekday() > 4 or day in _CLOSED or (day.month, day.day) in _CLOSED_EVERY_YEAR:
            day += step
    return day


def figure(number, places=2):
    return Decimal(f"{number:.{places}f}")


@dataclass(frozen=True)
class Series:
    """No two options of a product have the same expiry and type, so strikes never merge."""

    product: str
    expiry: date
    listed: date
    type: str | None = None
    strike: Decimal | None = None
    lepo: bool = False

    @property
    def family(self):
        return PRODUCTS[self.product][0]

    @property
    def currency(self):
        return SHARES[PRODUCTS[self.product][1]]

    @property
    def name(self):
        return self.product, self.expiry, self.type


@dataclass(frozen=True)
class Report:
    day: date
    paid: Decimal
    index_correction: Decimal | None = None


@dataclass(frozen=True)
class Distribution:
    share: str
    day: date
    amount: Decimal
    currency: str
    kind: str = "regular"
    reports: tuple[Report, ...] = ()


@dataclass(frozen=True)
class Action:
    """An event that changes terms, in the fields of a case file. A consolidation may come with it."""

    share: str
    day: date
    event: dict
    consolidation: dict | None = None
    recoded: tuple[str, ...] = ()  # products that get a new code as baskets

    @property
    def kind(self):
        return self.event["kind"]

    @property
    def ends_the_share(self):
        return self.kind == "termination" or (self.kind == "takeover" and "bidder" not in self.event)


@dataclass
class History:
    """The market's data of a day is drawn when it is asked for, and is the same each time."""

    seed: int
    start: date
    series: list[Series] = field(default_factory=list)
    distributions: list[Distribution] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    levels: list[tuple[date, str, float]] = field(default_factory=list)  # a share's price from a day on

    def chance(self, *about):
        return Random(repr((self.seed, *about)))

    @property
    def days(self):
        return sorted({each.day for each in (*self.distributions, *self.actions)})

    def level(self, share, day):
        return [level for since, its, level in self.levels if its == share and since <= day][-1]

    def close(self, share, day):
        return figure(self.level(share, day) * self.chance("close", share, day).uniform(0.97, 1.03))

    def rate(self, currency, day):
        """Units for one euro."""
        around = {"USD": 1.1, "GBP": 0.85}[currency]
        return figure(around * self.chance("rate", currency, day).uniform(0.95, 1.05), 4)

    def price(self, series, day):
        part = self.chance("price", series.name, day).uniform(*((0.05, 0.2) if series.type else (0.99, 1.01)))
        return figure(self.level(PRODUCTS[series.product][1], day) * part)

    def is_held(self, product, day, draw=0):
        return self.chance("held", product, day, draw).random() > 0.08

    def positions(self, series, day, draw=0):
        """Long and short by account. Members trade, so they differ from day to day."""
        if not self.is_held(series.product, day, draw):
            return {ACCOUNTS[0]: (0, 0)}
        chance = self.chance("positions", series.name, day, draw)
        one, two, three = chance.sample(ACCOUNTS, 3)
        first, second, both = chance.randint(1, 900), chance.randint(1, 90), chance.choice([0, 0, 7])
        held = {one: (first + second + both, both), two: (0, first), three: (0, second)}
        return held if chance.random() < 0.5 else {account: pair[::-1] for account, pair in held.items()}

    def traded(self, day):
        ended = {each.share for each in self.actions if each.ends_the_share and each.day <= day}
        return [
            each
            for each in self.series
            if each.listed <= day <= each.expiry and PRODUCTS[each.product][1] not in ended
        ]

    def has_products(self, share, day):
        """Whether an event of this day on the share reaches any."""
        earlier = [each for each in self.actions if each.day < day]
        if share == SPUN_OFF and all(each.kind != "spin_off" for each in earlier):
            return False
        gone = ("takeover", "termination")
        return not any(each.kind in gone and each.share == share and each.day <= day for each in self.actions)


def history_of(seed):
    chance = Random(seed)
    start, near = chance.choice(_YEARS)
    history = History(seed, start)
    for share, currency in SHARES.items():
        history.levels.append((date.min, share, chance.uniform(30, 120) * (20 if currency == "GBX" else 1)))
    # Most events fall on one share and on those tied to it, since the faults lie where cases meet.
    main = chance.choice(["ALPHA", "ALPHA", "BETA", TARGET])
    day, weights = shifted(start, 10), dict.fromkeys(SHARES, 1) | {main: 6, SPUN_OFF: 4}
    for _ in range(chance.randint(4, 8)):
        day = shifted(day, chance.choice([1, 2, 4, 10, 20, 40, 60, 90]))
        shares = [each for each in SHARES if history.has_products(each, day)]
        share = chance.choices(shares, [weights[each] for each in shares])[0]
        _add_day(history, chance, share, day, shares)
        for bidder in (each.event["bidder"] for each in history.actions if "bidder" in each.event):
            weights[bidder] = 6
    _list_series(history, chance, near)
    return history


def _add_day(history, chance, share, day, shares):
    ends = {TARGET: 4, SPUN_OFF: 2}.get(share, 0)
    kinds = {"dividend": 8, "special_dividend": 3, "split": 2, "rights_issue": 2}
    kinds |= {"takeover": ends, "termination": ends / 4}
    if share in ("ALPHA", "BETA") and all(each.kind != "spin_off" for each in history.actions):
        kinds["spin_off"] = 3
    kind = chance.choices(list(kinds), list(kinds.values()))[0]
    if kind == "dividend":
        for each in dict.fromkeys([share, *([chance.choice(shares)] if chance.random() < 0.2 else [])]):
            _add_dividend(history, chance, each, day)
        return
    if kind in ("special_dividend", "rights_issue") and chance.random() < 0.3:
        _add_dividend(history, chance, share, day)
    action = Action(share, day, event_of(history, chance, kind, share, day))
    if kind in ("special_dividend", "spin_off") and chance.random() < 0.25:
        action = replace(
            action, consolidation={"kind": "consolidation", "shares_before": 9, "shares_after": 8}
        )
    if kind == "spin_off" and chance.random() < 0.4:
        action = replace(action, recoded=tuple(code for code, (_, its) in PRODUCTS.items() if its == share))
    history.actions.append(action)
    if kind == "special_dividend" and chance.random() < 0.4:
        amount = action.event["amount"]
        reports = _reports(chance, day, amount)
        history.distributions.append(Distribution(share, day, amount, SHARES[share], "special", reports))
    ratio = action.event["shares_before"] / action.event["shares_after"] if kind == "split" else 0.9
    history.levels.append((day, share, history.level(share, day) * ratio))


def event_of(history, chance, kind, share, day):
    level = history.level(share, shifted(day, -1))
    held, new = chance.choice([(1, 2), (2, 3), (3, 7), (4, 5)])
    if kind == "split":
        return {"kind": kind, "shares_before": held, "shares_after": new}
    if kind == "special_dividend":
        return {"kind": kind, "amount": figure(level * chance.uniform(0.04, 0.15))}
    if kind == "rights_issue":  # now and then the right is worthless
        price = figure(level * chance.uniform(0.5, 1.05))
        return {"kind": kind, "shares_held": new, "new_shares": held, "subscription_price": price}
    if kind == "spin_off":
        return {
            "kind": kind,
            "components": [{"underlying": SPUN_OFF, "shares_held": new, "new_shares": held}],
        }
    if kind == "termination":
        price = figure(level * chance.uniform(0.5, 1.3))
        return {"kind": kind, "share_price": price, "reason": "Sanctions", "basis": "intrinsic"}
    offer = {"kind": kind, "shares_percent": 90}
    if share == SPUN_OFF or chance.random() < 0.35:
        return offer | {"cash": figure(level * chance.uniform(1.05, 1.3))}
    offer |= {"bidder": chance.choice(["ALPHA", "BETA"]), "shares_before": held, "shares_after": new}
    return offer | ({"cash": figure(chance.uniform(0.5, 2))} if chance.random() < 0.5 else {})


def _add_dividend(history, chance, share, day):
    currency = "USD" if chance.random() < 0.3 else SHARES[share]
    level = history.level(share, day) / (100 if (SHARES[share], currency) == ("GBX", "USD") else 1)
    amount = figure(level * chance.uniform(0.01, 0.03), 4)
    reports = _reports(chance, day, amount) if chance.random() < 0.45 else ()
    history.distributions.append(Distribution(share, day, amount, currency, "regular", reports))


def _reports(chance, day, amount):
    """Nothing, less or more than was declared, and perhaps the rest later."""
    reports = []
    for part in chance.choice([[0], [0.4], [1.2], [1], [0, 1], [0.3, 0.8]]):
        day = shifted(day, chance.randint(2, 30))
        paid = figure(float(amount) * part, 4)
        corrects = paid < amount and chance.random() < 0.2
        reports.append(Report(day, paid, figure(float(amount - paid) / 2, 4) if corrects else None))
    return tuple(reports)


def _list_series(history, chance, near):
    """Each product has one series throughout. Others expire, or are listed between two events."""
    for code, (family, share) in PRODUCTS.items():
        is_option = family == OPTION
        strike = figure(history.level(share, history.start), 0 if SHARES[share] == "GBX" else 2)
        call, put = (((kind, strike) if is_option else ()) for kind in ("call", "put"))
        history.series.append(Series(code, _FAR, history.start, *call))
        if chance.random() < 0.5:
            listed = chance.choice([history.start, shifted(chance.choice(history.days), -1)])
            recoded = any(code in each.recoded for each in history.actions)
            if history.has_products(share, listed):
                history.series.append(Series(code, _FURTHER, history.start if recoded else listed, *put))
        if family in (TRACKING, ETRF) and chance.random() < 0.3:
            history.series.append(Series(code, near, history.start))
        if code == "AOPT" and chance.random() < 0.4:
            history.series.append(Series(code, _OF_LEPO, history.start, "call", Decimal("0.01"), lepo=True))
