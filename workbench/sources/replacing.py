"""Whether new data has replaced facts that a case used."""

from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from typing import Any

from sqlmodel import Session

from workbench.sources.facts import Fact, Use, standing
from workbench.sources.positions import only_in
from workbench.store.facts import Kind, Value


def is_same(one: Value | None, other: Value | None) -> bool:
    """20 and 20.00 are one figure, and two snapshots may hold the same positions."""

    def figure(value: Any) -> Any:
        try:
            return Decimal(value) if isinstance(value, str) and value[-1:].isdigit() else value
        except InvalidOperation:
            return value

    left, right = (
        {k: figure(v) for k, v in (each or {}).items() if k != "snapshot"} for each in (one, other)
    )
    return left == right


def has_replaced(session: Session, uses: Iterable[Use], since: int) -> bool:
    """After that audit entry. A later day's close, or a further member's positions, replace nothing."""
    for use in uses:
        then, now = standing(session, use, since), standing(session, use)
        if any(_gives_way(session, old, now.get(place)) for place, old in then.items()):
            return True
    return False


def _gives_way(session: Session, old: Fact, new: Fact | None) -> bool:
    if new is None:
        return True
    if old.key != new.key or is_same(old.value, new.value):
        return False
    if old.key.kind == Kind.POSITIONS:
        was, now = old.value["snapshot"], new.value["snapshot"]
        is_empty = not (old.value["long"] or old.value["short"])  # which said that nobody holds any
        return is_empty or bool(only_in(session, was, now, most=1))
    return not is_same(old.value, {name: new.value.get(name) for name in old.value})
