"""How news travels: on time, late, twice, or wrong and then corrected."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date

from tests.simulation.days import shifted
from tests.simulation.history import figure

CASE, REPRICING, AMENDMENT = "case", "repricing", "amendment"
_DELAYS = [1, 3, 8, 20, 45, 90]  # in exchange days


@dataclass(frozen=True)
class News:
    """The rows of a table, or a case file. It replaces all earlier news of its `kind` and `topic`.

    A case file of None calls the case off. Rows that name series by a day's terms are left to the market.
    """

    kind: str
    topic: object
    content: object


class Post:
    def __init__(self, chance):
        self.chance = chance
        self.news: dict[date, list[News]] = defaultdict(list)
        self.faults = Counter()
        self._last = {}  # by kind and topic, the day on which the truth is due, and that on which it arrives

    def happens(self, fault, probability):
        happens = self.chance.random() < probability
        self.faults[fault] += happens
        return happens

    def later(self, day):
        return shifted(day, self.chance.choice(_DELAYS))

    def mistyped(self, number):
        return figure(float(number) * self.chance.choice([0.6, 0.9, 1.1, 2]), -number.as_tuple().exponent)

    def put(self, day, kind, topic, content):
        self.news[day].append(News(kind, topic, content))

    def send(self, due, kind, topic, content, *wrong, late=0.08):
        """Gives the last day on which any of it arrives."""
        day = self.later(due) if self.happens(f"late: {kind}", late) else due
        for each in filter(None, wrong):
            self.put(day, kind, topic, each)
            day = self.later(day)
        self.put(day, kind, topic, content)
        self._last[kind, topic] = due, day
        if self.happens(f"twice: {kind}", 0.15 if kind == CASE else 0.04):
            self.put(day := self.later(day), kind, topic, content)
        return day

    def count_overtaking(self):
        """News that arrives after newer news of its kind."""
        for (kind, _), (due, day) in self._last.items():
            others = (days for (its_kind, _), days in self._last.items() if its_kind == kind)
            self.faults[f"out of order: {kind}"] += any(
                due < its_due and its < day for its_due, its in others
            )
