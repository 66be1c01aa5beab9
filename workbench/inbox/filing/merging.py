"""Lays a message's terms over a case's, and lists what differs.

Terms are compared by what they mean: 20 for 10 is 2 for 1, and 6 pence are GBP 0.06. The base is what the
same source said before. Where the source has not changed a term, the operator's own entry stands.
"""

from collections.abc import Hashable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from workbench.inbox.terms.picking import Fields
from workbench.inbox.terms.term_values import AMOUNTS, Term, label_of, meaning, shown_term, terms_in
from workbench.rules.basics.currency import fixed_rate
from workbench.rules.basics.model import Frozen
from workbench.rules.basics.numbers import plain, shown

CASH_KINDS = ("regular_dividend", "special_dividend", "capital_repayment")
# Two sources can give one event as different kinds of a group.
_GROUPS = (
    CASH_KINDS,
    ("split", "bonus_issue", "consolidation"),
    ("takeover", "merger"),
    ("spin_off", "share_distribution"),
)


def kinds_like(kind: str) -> tuple[str, ...]:
    return next((group for group in _GROUPS if kind in group), (kind,))


class Change(Frozen):
    term: str
    before: str | None = None
    after: str | None = None
    contested: bool  # it overwrites something that this source did not give

    def __str__(self) -> str:
        return f"{self.term}: was {self.before or 'blank'}; now {self.after or 'blank'}"


@dataclass
class Merge:
    """`terms` starts as a copy of the case's. `restates` lets an absent term blank the source's old one."""

    terms: Fields
    currency: str | None
    restates: bool
    changes: list[Change] = field(default_factory=list)
    own: list[Fields] = field(default_factory=list)  # the events in `terms` that stand for the message's
    added: list[Fields] = field(default_factory=list)  # those of them that the case lacked

    def lay_over(self, ours: Fields, theirs: Fields, base: Fields, event: str | None = None) -> None:
        for term in terms_in(theirs, base):
            old, new, earlier = (meaning(term, side, self.currency) for side in (ours, theirs, base))
            if new in (old, earlier) or (new is None and not (self.restates and old == earlier)):
                continue
            before = shown_term(term, ours, self.currency)
            self._copy(term, ours, theirs)
            self.changes.append(
                Change(
                    term=label_of(term, ours, event),
                    before=before,
                    after=shown_term(term, ours, self.currency),
                    contested=old not in (None, earlier),
                )
            )

    def _copy(self, term: Term, ours: Fields, theirs: Fields) -> None:
        values = {name: theirs[name] for name in term if name in theirs}
        for name in term:
            ours.pop(name, None)
        if values and term[0] in AMOUNTS:
            values = self._in_one_currency(term[0], ours, theirs)
        ours.update(deepcopy(values))

    def _in_one_currency(self, name: str, ours: Fields, theirs: Fields) -> Fields:
        """An event has one currency, so its other amounts must not slip into a new one."""
        old, new = (side.get("currency", self.currency) for side in (ours, theirs))
        rate = fixed_rate(new or "", old or "")
        if rate == 1:
            return {name: theirs[name]}
        if rate and any(other in ours for other in AMOUNTS):
            return {name: plain(shown(Fraction(Decimal(theirs[name])) * rate, most=20))}
        for other in (*AMOUNTS, "fx_rate"):
            if other not in theirs and (before := shown_term((other,), ours, self.currency)):
                label = label_of((other,), ours, None)
                self.changes.append(
                    Change(term=label, before=before, after=None, contested=other != "fx_rate")
                )
                del ours[other]
        ours.pop("currency", None)
        return {key: theirs[key] for key in (name, "currency") if key in theirs}

    def note_event(self, before: Fields | None, after: Fields | None, contested: bool = False) -> None:
        old, new = (_in_words(event, self.currency) if event else None for event in (before, after))
        self.changes.append(Change(term="Event", before=old, after=new, contested=contested))


def _in_words(event: Fields, currency: str | None) -> str:
    return ", ".join(filter(None, (shown_term(term, event, currency) for term in terms_in(event))))


def apart_from(events: Sequence[Fields], others: Sequence[Fields]) -> list[Fields]:
    """By identity, since two events can be equal."""
    return [event for event in events if not any(event is other for other in others)]


def merge(
    case: Fields,
    message: Fields,
    base: Fields | None,
    currency: str | None,
    restates: bool,
    taken: Sequence[Fields] = (),
) -> Merge:
    """`taken` are the case's events that belong to other announcements."""
    terms, others = deepcopy((case, taken))
    result = Merge(terms, currency, restates)
    events = result.terms.setdefault("events", [])
    base_events = base["events"] if base else []
    result.lay_over(result.terms, _without_events(message), _without_events(base or {}))
    several = max(len(events), len(message["events"])) > 1
    paired = list(pair_events(message["events"], apart_from(events, others), base_events, currency))
    for place, (theirs, ours) in enumerate(paired):
        earlier = next((event for event in base_events if event["kind"] == theirs["kind"]), None)
        if ours is not None:
            earlier = earlier or next((event for event in base_events if event["kind"] == ours["kind"]), {})
            result.lay_over(ours, theirs, earlier, ours["kind"] if several else None)
            result.own.append(ours)
        elif earlier != theirs:  # else the operator has taken it out
            # Each amount is for a share as it stands at that step, so the message's order holds.
            later = [each for _, each in paired[place:] if each is not None]
            before = (n for n, event in enumerate(events) if any(event is each for each in later))
            events.insert(next(before, len(events)), added := deepcopy(theirs))
            result.own.append(added)
            result.added.append(added)
            result.note_event(None, theirs)
    dropped = {event["kind"] for event in base_events} - {event["kind"] for event in message["events"]}
    for event in apart_from(events, others) if restates else []:
        if event["kind"] in dropped and all(event is not ours for _, ours in paired):
            events[:] = apart_from(events, [event])
            result.note_event(event, None, contested=event not in base_events)
    return result


def _without_events(terms: Fields) -> Fields:
    return {name: value for name, value in terms.items() if name not in ("events", "underlying")}


def pair_events(
    message: list[Fields], case: list[Fields], base: list[Fields], currency: str | None
) -> Iterator[tuple[Fields, Fields | None]]:
    """Each event of the message with the case's event that stands for it, or None if it is a further one."""
    free = list(case)
    kinds = {event["kind"] for event in message}
    for theirs in message:
        alike = [event for event in free if event["kind"] == theirs["kind"]] or [
            event
            for event in free
            if event["kind"] in kinds_like(theirs["kind"])
            and event["kind"] not in kinds
            and _is_same_event(theirs, event, base, currency)
        ]
        earlier = [event for event in base if event["kind"] in kinds_like(theirs["kind"])]
        fitting = (e for known in (*earlier, theirs) for e in alike if same_figures(e, known, currency))
        ours = next(fitting, next(iter(alike), None))
        free = [event for event in free if event is not ours]
        yield theirs, ours


def _figures(event: Fields, currency: str | None) -> list[Hashable]:
    terms = (("amount",), ("cash",), ("shares_before", "shares_after"), ("shares_held", "new_shares"))
    parts = event.get("components") or [event]
    return [meaning(term, parts[0], currency) for term in terms]


def same_figures(first: Fields, second: Fields, currency: str | None) -> bool:
    return _figures(first, currency) == _figures(second, currency)


def _is_same_event(theirs: Fields, ours: Fields, base: list[Fields], currency: str | None) -> bool:
    """A regular and a special dividend are two events, unless their source or their figures make them one."""
    figures = _figures(ours, currency)
    return any(event["kind"] == ours["kind"] for event in base) or (
        any(figures) and figures in [_figures(event, currency) for event in (theirs, *base)]
    )
