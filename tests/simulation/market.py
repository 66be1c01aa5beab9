"""Writes the files that name series by the terms on which they trade."""

from dataclasses import dataclass
from datetime import date

from tests.simulation.history import ETRF, OPTION, PRODUCTS, Series, added_up, figure, first_code


@dataclass(frozen=True)
class Statement:
    """A file of prices or positions, which is written when the desk takes it. The last fields spoil it."""

    kind: str
    days: tuple[date, ...]
    products: frozenset[str]
    left_out: Series | None = None
    times: float = 1
    draw: int = 0
    without_member: str | None = None

    @classmethod
    def of(cls, kind, day, shares, with_options=True):
        codes = (
            c
            for c, (family, share) in PRODUCTS.items()
            if share in shares and (with_options or family != OPTION)
        )
        return cls(kind, (day,), frozenset(codes))

    def series(self, history, day):
        traded = history.traded(day)
        return [
            each for each in traded if first_code(each.product) in self.products and each != self.left_out
        ]


@dataclass(frozen=True)
class Deletion:
    series: Series


class Market:
    """A subclass says where the terms come from."""

    def __init__(self, history):
        self.history = history
        self.codes = {}  # of the successors that have series
        self.known = set()  # the options that the desk has been told of; files leave out the others
        self.told_deleted = set()
        self.delivered = {}  # by kind and day, the figures of each series that the desk has taken in last

    def list(self, series, code):
        """The exchange lists a successor's series."""
        self.codes[series.product] = code

    def terms(self, series, day):
        """For each of them, its product, expiry, type, strike, version and size on the day."""
        raise NotImplementedError

    def positions(self, series, day, draw=0):
        return self.history.positions(series, day, draw)

    def deletion(self, series):
        day = series.deleted_after
        *name, size = self.terms([series], day)[series]
        return [[*name, False, day, size, day]]

    def figures(self, statement):
        """By day and series, a price or the positions."""
        figures = {}
        for day in statement.days:
            series = [
                each for each in statement.series(self.history, day) if not each.type or each in self.known
            ]
            figures[day] = {each: self._figure(statement, each, day) for each in series}
        return figures

    def _figure(self, statement, series, day):
        if statement.kind == "prices":
            return figure(float(self.history.price(series, day)) * statement.times)
        held = self.positions(series, day, statement.draw)
        return {account: each for account, each in held.items() if account[0] != statement.without_member}

    def rows(self, kind, figures):
        for day, of_the_day in figures.items():
            merged = {}
            for series, terms in self.terms(list(of_the_day), day).items():
                merged.setdefault(terms[:-1], []).append(series)
            for name, group in merged.items():
                first = group[0]
                if kind == "prices":
                    yield [
                        day,
                        *name,
                        of_the_day[first],
                        self.history.spread(first) if first.family == ETRF else None,
                    ]
                else:
                    held = added_up(of_the_day[each] for each in group) or of_the_day[first]
                    yield from ([day, *account, *name, *each] for account, each in held.items())

    def note_delivery(self, kind, figures):
        for day, of_the_day in figures.items():
            self.delivered.setdefault((kind, day), {}).update(of_the_day)

    def has_named(self, name, last_day):
        """Whether any file up to that day has had a row of this series."""
        files = (had for (_, day), had in self.delivered.items() if day <= last_day)
        return any(series.name == name and rows for had in files for series, rows in had.items())
