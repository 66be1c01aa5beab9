"""Plans position snapshots, and says how they differ from those stored."""

from collections.abc import Sequence
from datetime import date
from operator import itemgetter

from sqlmodel import Session

from workbench.errors import Conflict, Fault, InvalidInput
from workbench.intake.loaders.common import (
    closed_cause,
    product_versions,
    unknown_to,
    version_on,
)
from workbench.intake.loaders.position_rows import Snapshots
from workbench.intake.loaders.replacing import Kept
from workbench.intake.loaders.spans import Span
from workbench.intake.plan import Plan
from workbench.store.positions import (
    Holding,
    holdings_digest,
    load_many_holdings,
    save_snapshot,
    snapshots_on,
)
from workbench.store.tables.market import Snapshot

_MOST_NAMED = 20


def plan_snapshots(session: Session, plan: Plan, snapshots: Snapshots, kept: Kept) -> None:
    """`kept` has the other members' positions, if the file replaces only those of its own."""
    for (day, product), by_span in sorted(snapshots.items()):
        _plan_snapshot(session, plan, day, product, by_span, kept.get((day, product)))
    if not kept:
        _note_unequal(plan, snapshots)
    elif unequal := sum(_count_unequal(by_span, kept[key]) for key, by_span in snapshots.items()):
        plan.notes.append(
            f"With the other members' positions, longs and shorts differ in {unequal:,} series."
        )


def _plan_snapshot(
    session: Session,
    plan: Plan,
    day: date,
    product: str,
    by_span: dict[Span, list[Holding]],
    kept: dict[int, list[Holding]] | None = None,
) -> bool:
    """Whether these positions differ from those stored."""
    others = kept or {}

    def by_id() -> dict[int, list[Holding]]:
        own = {span.series_id: holdings for span, holdings in by_span.items()}
        return own | {key: sorted([*own.get(key, ()), *holdings]) for key, holdings in others.items()}

    rows = sum(map(len, by_span.values()))
    current = snapshots_on(session, day, [product]).get(product)
    if (
        current is not None
        and all(s.series_id for s in by_span)
        and holdings_digest(by_id()) == current.digest
    ):
        plan.unchanged += rows
        return False
    if current is None or _is_being_filled(current, others):
        plan.added += rows
        plan.later(lambda session: save_snapshot(session, product, day, by_id(), plan.loaded_by))
        return True
    _count_differences(session, plan, current, by_span, others)
    longs, shorts = (sum(each[side] for each in current.open_interest.values()) for side in (0, 1))
    before = {"total long": longs, "total short": shorts, "snapshot": current.id, "digest": current.digest}
    sides = [_open_interest(holdings) for holdings in (*by_span.values(), *others.values())]
    after = {"total long": sum(long for long, _ in sides), "total short": sum(short for _, short in sides)}
    plan.replace(f"{product} on {day}", before, after, rows=0)
    recorded = plan.replaced[-1].after

    def save(session: Session) -> None:
        if saved := save_snapshot(session, product, day, by_id(), plan.loaded_by):
            recorded.update(snapshot=saved.id, digest=saved.digest)

    plan.later(save)
    return True


def _is_being_filled(stored: Snapshot, others: dict[int, list[Holding]]) -> bool:
    """A further member's file for a book that does not balance yet replaces nothing."""
    is_open = any(long != short for long, short in stored.open_interest.values())
    return is_open and holdings_digest(others) == stored.digest


def _count_differences(
    session: Session,
    plan: Plan,
    stored: Snapshot,
    by_span: dict[Span, list[Holding]],
    others: dict[int, list[Holding]],
) -> None:
    """A file of corrections alone would drop all other positions, so the report says how many go."""
    given = {span.series_id: holdings for span, holdings in by_span.items()}
    same = kept = dropped = 0
    for series_id, holdings in load_many_holdings(
        session, stored.id, list(map(int, stored.open_interest))
    ).items():
        old = set(holdings).difference(others.get(series_id, ()))
        differing = old.difference(new := given.get(series_id, ()))
        accounts = {holding[:2] for holding in new} if differing else set()
        gone = sum(holding[:2] not in accounts for holding in differing)
        same, kept, dropped = same + len(old) - len(differing), kept + len(old) - gone, dropped + gone
    plan.unchanged += same
    plan.changed += kept - same
    plan.added += sum(map(len, by_span.values())) - kept
    plan.dropped += dropped
    if dropped:
        whose = "its members'" if others else "all"
        plan.notes.append(
            f"The file replaces {whose} positions in {stored.product} on {stored.day}; "
            f"stored rows that are not in it no longer count: {dropped:,}."
        )


def _open_interest(holdings: list[Holding]) -> tuple[int, int]:
    return sum(map(itemgetter(2), holdings)), sum(map(itemgetter(3), holdings))


def _count_unequal(by_span: dict[Span, list[Holding]], others: dict[int, list[Holding]]) -> int:
    own = {span.series_id for span in by_span}
    whole = [[*holdings, *others.get(span.series_id, ())] for span, holdings in by_span.items()]
    whole += [holdings for key, holdings in others.items() if key not in own]
    return sum(long != short for long, short in map(_open_interest, whole))


def _note_unequal(plan: Plan, snapshots: Snapshots) -> None:
    unequal = []
    for (day, _), by_span in sorted(snapshots.items()):
        for span, holdings in by_span.items():
            long, short = _open_interest(holdings)
            if long != short:
                unequal.append(
                    f"Longs and shorts differ in {span.name} on {day}: {long:,} long, {short:,} short."
                )
    plan.notes += unequal[:_MOST_NAMED]
    if len(unequal) > _MOST_NAMED:
        plan.notes.append(f"Longs and shorts differ in {len(unequal) - _MOST_NAMED:,} more series.")


def plan_no_positions(session: Session, plan: Plan, day: date, products: Sequence[str]) -> list[str]:
    """Plan an empty snapshot for each product, and give those that had none."""
    known = product_versions(session)
    unknown = unknown_to(known, "product", "products")
    faults = [Fault("date", cause)] if (cause := closed_cause(day)) else []
    faults += [
        Fault("product", unknown(product) or f"{product} is not listed on {day}")
        for product in products
        if not version_on(known.get(product, ()), day)
    ]
    if faults or not products:
        raise InvalidInput(faults or [Fault("product", "name at least one")])
    # Positions may have arrived since the user looked, and a click must not wipe them.
    for product, snapshot in snapshots_on(session, day, products).items():
        if snapshot.is_held:
            raise Conflict(
                f"Positions in {product} are loaded for {day}. To replace them with none, "
                "import a row with long 0 and short 0."
            )
    return [product for product in sorted(set(products)) if _plan_snapshot(session, plan, day, product, {})]
