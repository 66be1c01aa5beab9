"""The parameters through time: those that ship, with a venue's amendments laid over them."""

import tomllib
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property, lru_cache
from pathlib import Path

from workbench.rules.basics.working import Standing
from workbench.rules.parameters.edition import Edition, Value
from workbench.rules.revisions import LATEST

SHIPPED_FILE = Path(__file__).with_name("shipped.toml")


@cache
def shipped_values(revision: int) -> tuple[Value, ...]:
    """The shipped values as this revision of the rules had them."""
    return tuple(
        Value(rule, each["value"], each.get("from", date.min), each["source"], Standing(each["standing"]))
        for rule, dated in tomllib.loads(SHIPPED_FILE.read_text(encoding="utf-8")).items()
        for each in dated
        if each.get("revision", 1) <= revision
    )


@dataclass(frozen=True)
class Rulebook:
    """`own` are the venue's values, in the order in which they were applied.

    Of those that hold on a day, the one from the latest day counts, and of one day the last applied. It goes
    before every shipped value, also one from a later day, so that no upgrade undoes what a board has decided.
    """

    own: tuple[Value, ...] = ()
    revision: int = LATEST
    _editions: dict[int, Edition] = field(default_factory=dict, init=False, compare=False, repr=False)

    @property
    def shipped(self) -> tuple[Value, ...]:
        return shipped_values(self.revision)

    @cached_property
    def days(self) -> list[date]:
        """The days on which an edition starts."""
        starts = {each.valid_from for each in (*self.shipped, *self.own)}
        return sorted(starts | {each.reversed_from for each in self.own if each.reversed_from})

    def on(self, day: date) -> Edition:
        if (place := bisect_right(self.days, day)) not in self._editions:
            shipped = _in_force(self.shipped, day)
            own = {rule: each for rule, each in _in_force(self.own, day).items() if each.text is not None}
            self._editions[place] = Edition(shipped | own, shipped)
        return self._editions[place]

    def editions_from(self, day: date) -> list[tuple[date, Edition]]:
        """The edition of `day` and each later one, with its first day."""
        return [(start, self.on(start)) for start in (day, *(each for each in self.days if each > day))]

    def amended(self, values: Iterable[Value]) -> "Rulebook":
        return replace(self, own=(*self.own, *values))

    def reversing(self, case_id: int, day: date) -> "Rulebook":
        own = (replace(each, reversed_from=day) if each.case_id == case_id else each for each in self.own)
        return replace(self, own=tuple(own))

    def stating(self, rules: Mapping[str, str]) -> "Rulebook":
        """With the values that a request states, which hold on every day."""
        return _stating(self, tuple(rules.items())) if rules else self

    def passed_over(self) -> list[tuple[Value, Value]]:
        """Each shipped value that an earlier and different amendment keeps out of force, with that one."""
        pairs = ((each, self.on(each.valid_from).values[each.rule]) for each in self.shipped)
        return [
            (shipped, own)
            for shipped, own in pairs
            if own.text != shipped.text and own.valid_from < shipped.valid_from
        ]


@cache
def shipped_rulebook(revision: int = LATEST) -> Rulebook:
    return Rulebook(revision=revision)


@lru_cache(maxsize=2**6)
def _stating(rulebook: Rulebook, rules: tuple[tuple[str, str], ...]) -> Rulebook:
    stated = dict(rules)
    others = (each for each in rulebook.own if each.rule not in stated)
    return replace(rulebook, own=(*others, *(Value(rule, text) for rule, text in rules)))


def _in_force(values: Iterable[Value], day: date) -> dict[str, Value]:
    found: dict[str, Value] = {}
    for each in values:
        if each.holds_on(day) and each.valid_from >= found.get(each.rule, each).valid_from:
            found[each.rule] = each
    return found
