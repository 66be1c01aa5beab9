"""Why a case no longer fits: each fact that it used, as it was and as it is, with its source."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from sqlmodel import Session, col, select

from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.contracts.series import series_name
from workbench.sources.facts import Fact, Use, last_change, standing
from workbench.sources.naming import fact_name, value_text
from workbench.sources.origins import How, Origin, origin_of
from workbench.sources.positions import Place, Sides, differences
from workbench.sources.replacing import is_same
from workbench.store.batches import batches
from workbench.store.facts import Key, Kind, Value
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion

_MOST_POSITIONS = 10
_CATALOGUE = (Kind.SERIES, Kind.PRODUCT)
# The reason of a restatement that nobody gave another. Its causes say more.
DATA_CORRECTED = say("The data that the case rests on has been corrected.")


@dataclass(frozen=True)
class Cause:
    """Members may read `fact`, and the values unless they are private. The rest is for staff."""

    kind: str
    fact: Phrase
    origin: Origin
    was: Value | None = None
    now: Value | None = None
    key: Key | None = None
    positions: tuple[tuple[str, str, str], ...] = ()  # the largest changes: whose, as it was, and as it is
    more: int = 0  # positions have changed
    events: tuple[tuple[Phrase, ...], ...] = ()  # for members: in words as applied, and as they are now

    @property
    def details(self) -> list[str]:
        changes = [f"{place}: {was} → {now}" for place, was, now in self.positions]
        return [*changes, *([f"and {self.more:,} more positions"] if self.more else [])]

    @property
    def is_private(self) -> bool:
        return self.kind in (Kind.POSITIONS, Kind.TRADE, "terms")

    @property
    def columns(self) -> list[str]:
        """The names of the values that differ."""
        was, now = self.was or {}, self.now or {}
        return [name for name in was | now if not is_same({name: was.get(name)}, {name: now.get(name)})]

    @property
    def texts(self) -> tuple[str, str]:
        """As it was, and as it is. Both are empty for an act, such as another case."""
        if self.was is None and self.now is None:
            return "", ""
        was = "not known" if self.was is None else value_text(self.kind, self.was, self.columns)
        return was, value_text(self.kind, self.now, self.columns)

    @property
    def what(self) -> str:
        was, now = self.texts
        details = f" ({'; '.join(self.details)})" if self.details else ""
        return f"{self.fact}: was {was}; is {now}{details}" if was else str(self.fact)

    def __str__(self) -> str:
        return f"{self.what.removesuffix('.')}. Source: {self.origin}."

    def as_json(self) -> dict[str, Any]:
        was, now = self.texts
        return {"what": self.what, "was": was or None, "now": now or None, **self.origin.as_json()}


@dataclass(frozen=True)
class Grounds:
    """Why a case mends another. `snapshots` are each day's positions by their ids, then and now."""

    causes: tuple[Cause, ...] = ()
    snapshots: tuple[tuple[date, int, int], ...] = ()


def snapshots_compared(session: Session, use: Use, since: int, until: int) -> Iterator[tuple[date, int, int]]:
    then, now = standing(session, use, since), standing(session, use, until)
    for place in now | then:
        old, new = (side[place].value["snapshot"] if place in side else 0 for side in (then, now))
        yield use.last, old, new


def changed_facts(session: Session, use: Use, since: int | None, until: int) -> Iterator[Cause]:
    """Between two audit entries. A fact that was changed and changed back is no cause."""
    then, now = {} if since is None else standing(session, use, since), standing(session, use, until)
    for place in now | then:
        old, new = then.get(place), now.get(place)
        if old and new and is_same(old.value, new.value):
            continue
        fact = new or old
        assert fact is not None
        origin = origin_of(session, new.entry if new else last_change(session, fact.key, until))
        # Terms that a case has changed are its outcome. Such a case is named as a cause itself.
        if not (use.kind in _CATALOGUE and origin.how is How.CASE):
            yield _cause(session, fact, old, new, origin)


def _cause(session: Session, fact: Fact, old: Fact | None, new: Fact | None, origin: Origin) -> Cause:
    kind = fact.key.kind
    was, now = old.value if old else None, new.value if new else None
    cause = Cause(kind, fact_name(kind, fact.name, fact.key.day), origin, was, now, fact.key)
    if kind == Kind.POSITIONS:
        changed = differences(session, *((each or {}).get("snapshot", 0) for each in (was, now)))
        changed.sort(key=lambda each: -abs(each[2][0] - each[2][1] - each[1][0] + each[1][1]))
        largest = tuple(_positions(session, fact.key.day, changed[:_MOST_POSITIONS]))
        return replace(cause, positions=largest, more=len(changed) - len(largest))
    return cause


def _positions(
    session: Session, day: date, changed: list[tuple[Place, Sides, Sides]]
) -> Iterator[tuple[str, str, str]]:
    def held(sides: Sides) -> str:
        counts = zip(sides, ("long", "short"), strict=True)
        return ", ".join(f"{count:,} {side}" for count, side in counts if count) or "0"

    names = series_names(session, [place[2] for place, _, _ in changed], day)
    for (member, account, series), was, now in changed:
        yield f"{member} {account}, {names[series]}", held(was), held(now)


def series_as_on(
    session: Session, day: date, *conditions: Any
) -> dict[int, tuple[SeriesIdentity, SeriesVersion]]:
    """With the last terms that each had got by that day."""
    query = select(SeriesIdentity, SeriesVersion).where(
        SeriesVersion.series_id == SeriesIdentity.id, SeriesVersion.valid_from <= day, *conditions
    )
    rows = session.exec(query.order_by(col(SeriesVersion.valid_from), col(SeriesVersion.id)))
    return {identity.id: (identity, terms) for identity, terms in rows}


def name_of(identity: SeriesIdentity, terms: SeriesVersion) -> str:
    return series_name(terms.product, identity.expiry, identity.type, terms.strike, terms.version)


def series_names(session: Session, ids: Iterable[int], day: date) -> dict[int, str]:
    wanted, found = sorted(ids), dict[int, tuple[SeriesIdentity, SeriesVersion]]()
    for batch in batches(wanted):
        found |= series_as_on(session, day, col(SeriesIdentity.id).in_(batch))
    return {each: name_of(*found[each]) if each in found else f"series {each}" for each in wanted}
