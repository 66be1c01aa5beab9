"""What really happened. It knows nothing of the workbench."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from hashlib import blake2b
from random import Random

from tests.simulation.days import in_force

SHARES = {"ALPHA": "EUR", "BETA": "GBX", "GAMMA": "EUR", "NEWCO": "EUR"}
SPUN_OFF, TARGET = "NEWCO", "GAMMA"
OPTION, FUTURE, TRACKING, ETRF = "option", "future", "stock_tracking_future", "etrf"
DIVIDEND_FUTURE = "dividend_future"
PRODUCTS = {
    "ADIV": (DIVIDEND_FUTURE, "ALPHA"),
    "AOPT": (OPTION, "ALPHA"),
    "ASTF": (TRACKING, "ALPHA"),
    "ATRF": (ETRF, "ALPHA"),
    "BOPT": (OPTION, "BETA"),
    "BSTF": (TRACKING, "BETA"),
    "GDIV": (DIVIDEND_FUTURE, "GAMMA"),
    "GFUT": (FUTURE, "GAMMA"),
    "GOPT": (OPTION, "GAMMA"),
    "GSTF": (TRACKING, "GAMMA"),
    "GTRF": (ETRF, "GAMMA"),
}
BASKET_MARK, SUCCESSOR_MARK = "X", "N"  # after a product's code, in those that come from it
STANDARD_SIZE = 100
ACCOUNTS = [("M1", "A1"), ("M1", "P1"), ("M2", "A1"), ("M3", "A1")]
CLEARS_THROUGH = {"M2": "C1", "M4": "C2"}
LEAVER, ITS_SUCCESSOR = "M3", "M4"
R_PLACES, SIZE_PLACES, SETTLEMENT_DAYS = "r_factor.decimals", "size.decimals", "etrf.settlement_days.EUR"
_SHIPPED = {R_PLACES: 8, SIZE_PLACES: 4, SETTLEMENT_DAYS: 2}


def figure(number, places=2):
    return Decimal(f"{number:.{places}f}")


def first_code(code):
    """Of the product that a basket or a successor comes from."""
    return code.removesuffix(BASKET_MARK).removesuffix(SUCCESSOR_MARK)


def name_of(row):
    """As the history calls the series in a row of a table."""
    return first_code(row["product"]), date.fromisoformat(str(row["expiry"])), row["type"] or None


@dataclass(frozen=True)
class Series:
    """Its name stays through every case. Only neighbouring strikes, which can merge, share one."""

    product: str
    expiry: date
    listed: date
    type: str | None = None
    strike: Decimal | None = None
    lepo: bool = False
    deleted_after: date | None = None  # such a series is never held

    @property
    def family(self):
        return PRODUCTS[first_code(self.product)][0]

    @property
    def share(self):
        return PRODUCTS[first_code(self.product)][1]

    @property
    def currency(self):
        return SHARES[self.share]

    @property
    def name(self):
        return first_code(self.product), self.expiry, self.type

    def __repr__(self):
        return " ".join(str(each) for each in (self.product, self.expiry, self.type, self.strike) if each)

    def runs_on(self, day):
        return self.listed <= day <= (self.deleted_after or self.expiry)


@dataclass(frozen=True)
class Report:
    day: date
    paid: Decimal
    index_correction: Decimal | None = None

    def __repr__(self):
        return f"reported on {self.day}"


@dataclass(frozen=True)
class Distribution:
    share: str
    day: date
    amount: Decimal
    currency: str
    kind: str = "regular"
    reports: tuple[Report, ...] = ()

    def __repr__(self):
        return f"{self.kind} {self.day} {self.share}"


@dataclass(frozen=True)
class Action:
    """An event that changes terms, in the fields of a case file. A consolidation may come with it."""

    share: str
    day: date
    event: dict
    consolidation: dict | None = None
    recoded: tuple[str, ...] = ()  # products that get a new code as baskets
    succeeded: tuple[str, ...] = ()  # products that get a standard one beside them
    rebased: bool = False

    @property
    def kind(self):
        return self.event["kind"]

    @property
    def ends_the_share(self):
        return self.kind == "termination" or (self.kind == "takeover" and "bidder" not in self.event)

    def successor_of(self, code):
        """It takes over the code that a basket gives up."""
        return code if code in self.recoded else code + SUCCESSOR_MARK


@dataclass(frozen=True)
class Trade:
    buyer: tuple[str, str]
    seller: tuple[str, str]
    contracts: int
    spread: Decimal
    level: Decimal | None = None  # of a trade at market


@dataclass(frozen=True)
class Repricing:
    """The day's trades were first priced on a close, or an index, that was too high by `error`."""

    series: Series
    day: date
    amended: str
    error: Decimal
    trades: tuple[Trade, ...]


@dataclass(frozen=True)
class Amendment:
    day: date
    values: dict


@dataclass
class History:
    """The market's data of a day is drawn when it is asked for, and is the same each time."""

    seed: int
    features: frozenset[str]
    start: date
    series: list[Series] = field(default_factory=list)
    distributions: list[Distribution] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    repricings: list[Repricing] = field(default_factory=list)
    amendments: list[Amendment] = field(default_factory=list)
    levels: dict[str, list] = field(default_factory=dict)  # by share, its price from each day on
    indexes: dict[str, list] = field(default_factory=dict)  # the same for its distribution index
    openings: dict[str, dict] = field(default_factory=dict)  # by ETRF and day, its opening balances
    thin: set[str] = field(default_factory=set)  # futures products that nobody holds on some days
    left_on: date = date.max  # from which the leaver's positions are its successor's

    def chance(self, *about):
        return Random(repr((self.seed, *about)))

    def _between(self, low, high, *about):
        """Much quicker than a generator for each figure."""
        digest = blake2b(" ".join(map(str, (self.seed, *about))).encode(), digest_size=4).digest()
        return low + (high - low) * int.from_bytes(digest) / 2**32

    @property
    def days(self):
        return sorted({each.day for each in (*self.distributions, *self.actions)})

    def rule(self, name, day):
        amended = [(each.day, each.values[name]) for each in self.amendments if name in each.values]
        return in_force([(date.min, _SHIPPED[name]), *amended], day)

    def level(self, share, day):
        return in_force(self.levels[share], day)

    def close(self, share, day):
        return figure(self.level(share, day) * self._between(0.97, 1.03, "close", share, day))

    def index(self, share, day):
        return in_force(self.indexes[share], day)

    def rate(self, currency, day):
        """Units for one euro."""
        return figure({"USD": 1.1, "GBP": 0.85}[currency] * self._between(0.95, 1.05, currency, day), 4)

    def overnight_rate(self, day):
        return figure(self._between(-0.5, 4, "overnight", day), 3)

    def price(self, series, day):
        parts = {OPTION: (0.05, 0.2), DIVIDEND_FUTURE: (0.03, 0.04)}.get(series.family, (0.99, 1.01))
        return figure(self.level(series.share, day) * self._between(*parts, "price", *series.name, day))

    def spread(self, series):
        return Decimal(int(self._between(-40, 160, "spread", *series.name))) / 2

    def is_held(self, product, day, draw=0):
        return product not in self.thin or self._between(0, 1, "held", product, day, draw) > 0.25

    def positions(self, series, day, draw=0):
        """Long and short by account. Members trade, so they differ from day to day."""
        if series.deleted_after:
            return {}
        if not self.is_held(series.product, day, draw):
            return {ACCOUNTS[0]: (0, 0)}
        chance = self.chance("positions", series.name, series.strike, day, draw)
        accounts = [(ITS_SUCCESSOR if m == LEAVER and day >= self.left_on else m, a) for m, a in ACCOUNTS]
        one, two, three = chance.sample(accounts, 3)
        first, second, both = chance.randint(1, 900), chance.randint(1, 90), chance.choice([0, 0, 7])
        held = {one: (first + second + both, both), two: (0, first), three: (0, second)}
        return held if chance.random() < 0.5 else {account: pair[::-1] for account, pair in held.items()}

    def traded(self, day):
        ended = {each.share for each in self.actions if each.ends_the_share and each.day <= day}
        return [each for each in self.series if each.runs_on(day) and each.share not in ended]

    def has_products(self, share, day):
        """Whether an event of this day on the share reaches any."""
        earlier = [each for each in self.actions if each.day < day]
        if share == SPUN_OFF and all(each.kind != "spin_off" for each in earlier):
            return False
        gone = ("takeover", "termination")
        return not any(each.kind in gone and each.share == share and each.day <= day for each in self.actions)

    def settler(self, member):
        return CLEARS_THROUGH.get(member, member) if "members" in self.features else member


def added_up(positions):
    """Several series' positions as those of one, without the accounts that hold nothing."""
    total = {}
    for each in positions:
        for account, (long, short) in each.items():
            longs, shorts = total.get(account, (0, 0))
            total[account] = longs + long, shorts + short
    return {account: held for account, held in total.items() if any(held)}
