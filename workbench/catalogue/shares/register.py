"""The shares in memory. Every door plays its changes onto a register, and only `save` writes them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import deepcopy
from datetime import date
from itertools import count
from typing import Any, cast

from sqlalchemy import String, bindparam, delete, func, insert, select, update
from sqlmodel import Session, col

from workbench.catalogue.shares.identity import Identity, Kind, Origin, Period
from workbench.catalogue.shares.names import is_isin
from workbench.errors import NotFound
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.remembering import remembered
from workbench.store.tables.shares import Share, ShareReference

# The second issuer with the code XYZ has the key XYZ~2. XYZ~1 names the first, whatever the day.
KEY_MARK = "~"
_FACTS = ("currency", "currency_stated", "market", "joined_to")
_SHARES = (
    select(
        col(Share.underlying),
        *(getattr(Share, name) for name in _FACTS),
        *(
            getattr(ShareReference, name)
            for name in ("kind", "valid_from", "value", "source", "case_id", "undone")
        ),
    )
    .outerjoin(ShareReference)
    .order_by(col(ShareReference.valid_from))
)
_BY_KEY = _SHARES.where(col(Share.underlying).in_(bindparam("keys")))
_BY_VALUE, _BY_ANY_CASE = (
    _SHARES.where(col(Share.underlying).in_(select(col(ShareReference.underlying)).where(test)))
    for test in (
        col(ShareReference.value) == bindparam("text"),
        func.lower(ShareReference.value) == func.lower(bindparam("text", type_=String)),
    )
)


class Register:
    """It reads shares as they are asked for, or with `whole` all at once."""

    def __init__(self, session: Session, whole: bool = False) -> None:
        self.session = session
        self._shares: dict[str, Identity] = {}
        self._stored: dict[str, Identity | None] = {}  # of those that may have changed
        self._called: dict[str, set[str]] = defaultdict(set)
        self._is_whole = False
        if whole:
            self.all()

    def all(self) -> list[Identity]:
        if not self._is_whole:
            self._take(self.session.connection().execute(_SHARES).all())
        self._is_whole = True
        return [share for share in self._shares.values() if share.joined_to is None]

    def read(self, keys: Iterable[str]) -> None:
        if not self._is_whole and (unread := {key for key in keys if key not in self._shares}):
            self._take(_rows_by_key(self.session, frozenset(unread)))

    def get(self, key: str) -> Identity | None:
        """The share with this key, or the one that it has been joined to."""
        self.read([key])
        share = self._shares.get(key)
        return self.get(share.joined_to) if share and share.joined_to else share

    def edit(self, key: str) -> Identity:
        share = self.get(key)
        assert share is not None
        if share.key not in self._stored:
            self._stored[share.key] = deepcopy(share)
        return share

    def holders(self, kind: Kind, value: str, any_case: bool = False) -> list[Identity]:
        """The shares that have, had or will have the value."""
        if not self._is_whole:
            self._take(_rows_by_value(self.session, value, any_case))
        fold = str.casefold if any_case else str
        near = [self._shares[key] for key in sorted(self._called[value.casefold()])]
        return [s for s in near if s.joined_to is None and fold(value) in map(fold, s.values(kind))]

    def note(self, share: Identity) -> None:
        """Lets `holders` find the share under what it is called now."""
        for periods in share.periods.values():
            for period in periods:
                if period.value:
                    self._called[period.value.casefold()].add(share.key)

    def give(self, key: str, kind: Kind, day: date, value: str | None, origin: Origin) -> None:
        share = self.edit(key)
        share.set(kind, day, value, origin)
        self.note(share)

    def isin_owner(self, isin: str) -> Identity | None:
        """Only a store of an earlier release can have two; then it is the one that has it last."""
        owners = self.holders("isin", isin)
        return max(owners, key=lambda share: share.on("isin", None) == isin, default=None)

    def by_code(self, code: str, day: date | None, any_case: bool = False) -> Identity | None:
        """The share with the code on that day, else the last to have had it, else the first to get it."""

        def claim(share: Identity) -> tuple[bool, int]:
            starts = [p.since for p in share.periods["code"] if (p.value or "").casefold() == code.casefold()]
            past = [start.toordinal() for start in starts if start <= (day or FOREVER)]
            holds = (share.on("code", day) or "").casefold() == code.casefold()
            return holds, max(past) if past else -min(starts).toordinal()

        holders = self.holders("code", code, any_case)
        best = max(map(claim, holders), default=None)
        return _only(code, [share for share in holders if claim(share) == best], day)

    def find(self, text: str, day: date | None = None, by_name: bool = True) -> Identity | None:
        """By code, ISIN, key or name, in that order."""
        if share := self.by_code(text, day):
            return share
        if is_isin(isin := text.replace(" ", "").upper()) and (owners := self.holders("isin", isin)):
            return _only(text, [s for s in owners if s.on("isin", day) == isin] or owners, day)
        share = self.get(text.removesuffix(f"{KEY_MARK}1")) or self.by_code(text, day, any_case=True)
        if share or not by_name:
            return share
        named = self.holders("name", text, any_case=True)
        now = [share for share in named if (share.on("name", day) or "").casefold() == text.casefold()]
        return _only(text, now or named, day)

    def free_key(self, text: str) -> str:
        keys = (text if number == 1 else f"{text}{KEY_MARK}{number}" for number in count(1))
        return next(key for key in keys if self.get(key) is None)

    def add(self, text: str, origin: Origin, since: date = ALWAYS) -> Identity:
        """A new share, known so far by this code or ISIN alone."""
        share = Identity(self.free_key(text))
        self._shares[share.key], self._stored[share.key] = share, None
        self.give(share.key, "isin" if is_isin(text) else "code", since, text, origin)
        return share

    def changed(self) -> list[tuple[Identity | None, Identity]]:
        """Each share that differs from the store, as it is there and as it is here."""
        return [(old, self._shares[key]) for key, old in self._stored.items() if old != self._shares[key]]

    def save(self, session: Session) -> None:
        connection = session.connection()
        for old, share in self.changed():
            facts = {name: getattr(share, name) for name in _FACTS}
            if old is None:
                connection.execute(insert(Share), {"underlying": share.key, **facts})
            else:
                connection.execute(update(Share).where(col(Share.underlying) == share.key), facts)
                connection.execute(delete(ShareReference).where(col(ShareReference.underlying) == share.key))
            if references := _references(share):
                connection.execute(insert(ShareReference), references)
        self._stored.clear()

    def _take(self, rows: Iterable[Sequence[Any]]) -> None:
        found: dict[str, Identity] = {}
        for key, *facts, kind, since, value, source, case_id, undone in rows:
            share = found.get(key) or found.setdefault(key, Identity(key, *facts))
            if kind:
                share.periods[cast(Kind, kind)].append(Period(since, value, Origin(source, case_id), undone))
        for key in found.keys() - self._shares.keys():
            self._shares[key] = found[key]
            self.note(found[key])


@remembered
def _rows_by_key(session: Session, keys: frozenset[str]) -> Sequence[Sequence[Any]]:
    return session.connection().execute(_BY_KEY, {"keys": list(keys)}).all()


@remembered
def _rows_by_value(session: Session, value: str, any_case: bool) -> Sequence[Sequence[Any]]:
    return session.connection().execute(_BY_ANY_CASE if any_case else _BY_VALUE, {"text": value}).all()


def _references(share: Identity) -> list[dict[str, Any]]:
    return [
        {"underlying": share.key, "kind": kind, "valid_from": p.since, "value": p.value, "undone": p.undone}
        | vars(p.origin)
        for kind, periods in share.periods.items()
        for p in periods
    ]


def _only(text: str, shares: list[Identity], day: date | None) -> Identity | None:
    if len(shares) > 1:
        codes = ", ".join(sorted(share.listed(day).code for share in shares))
        raise NotFound(f"{text} names several shares: {codes}. Give the code.")
    return shares[0] if shares else None
