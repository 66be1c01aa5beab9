"""One share's code, name and ISIN through time."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

from workbench.store.columns import ALWAYS, FOREVER

Kind = Literal["code", "name", "isin"]
KINDS: tuple[Kind, ...] = ("code", "name", "isin")


@dataclass(frozen=True)
class ListedShare:
    """A share as it is known on one day. `underlying` is its key."""

    underlying: str
    code: str
    name: str
    isin: str | None = None
    currency: str | None = None
    market: str | None = None

    def __str__(self) -> str:
        return self.code if self.name == self.code else f"{self.name} ({self.code})"


@dataclass(frozen=True)
class Origin:
    """The file, amendment or case that a change comes from."""

    source: str
    case_id: int | None = None


@dataclass(frozen=True)
class Period:
    """It lasts until the next of its kind."""

    since: date
    value: str | None
    origin: Origin
    undone: bool = False


@dataclass
class Identity:
    key: str
    currency: str | None = None
    currency_stated: bool = False
    market: str | None = None
    joined_to: str | None = None
    periods: dict[Kind, list[Period]] = field(default_factory=lambda: {kind: [] for kind in KINDS})

    def period(self, kind: Kind, day: date | None) -> Period | None:
        return next((p for p in reversed(self.periods[kind]) if p.since <= (day or FOREVER)), None)

    def on(self, kind: Kind, day: date | None) -> str | None:
        """With no day, the newest."""
        period = self.period(kind, day)
        return period.value if period else None

    def nearest(self, kind: Kind, day: date | None) -> str | None:
        """The period that covers the day, else the last before it, else the first."""
        given = [period for period in self.periods[kind] if period.value]
        earlier = [period for period in given if period.since <= (day or FOREVER)]
        return earlier[-1].value if earlier else given[0].value if given else None

    def values(self, kind: Kind) -> list[str]:
        """Oldest first, without those of reversed cases."""
        return list(dict.fromkeys(p.value for p in self.periods[kind] if p.value and not p.undone))

    def known_as(self) -> str:
        """All that it has been called, to search in."""
        return " ".join(value for kind in KINDS for value in self.values(kind))

    def set(self, kind: Kind, day: date, value: str | None, origin: Origin) -> None:
        """From `day` until the next change. Where there has been none, the value has always held."""
        if self.on(kind, day) == value:
            return
        if not any(period.value for period in self.periods[kind]) and origin.case_id is None:
            day = ALWAYS if kind != "code" else day
        others = [period for period in self.periods[kind] if period.since != day]
        kept: list[Period] = []
        for period in sorted([*others, Period(day, value, origin)], key=lambda each: each.since):
            # A case's own period stays although it repeats a value: its reversal looks for it.
            if period.value != (kept[-1].value if kept else None) or (
                period in others and period.origin.case_id
            ):
                kept.append(period)
        self.periods[kind] = kept

    def undo(self, case_id: int, day: date, origin: Origin) -> None:
        """From `day` on, what the case gave the share is as it was before."""
        for kind in KINDS:
            periods = self.periods[kind]
            for place, period in enumerate(periods):
                if period.origin.case_id == case_id and not period.undone:
                    periods[place] = replace(period, undone=True)
                    if self.period(kind, day) is periods[place]:
                        self.set(kind, day, periods[place - 1].value if place else None, origin)
                    break

    def listed(self, day: date | None = None) -> ListedShare:
        code = self.nearest("code", day) or self.nearest("isin", day) or self.key
        name = self.nearest("name", day) or code
        return ListedShare(self.key, code, name, self.on("isin", day), self.currency, self.market)
