"""Whose positions a file replaces: everybody's, or only those of the members that it names."""

from collections.abc import Collection
from datetime import date

from sqlmodel import Session

from workbench.intake.loaders.common import ALL, MEMBERS
from workbench.intake.loaders.position_rows import Snapshots
from workbench.intake.loaders.spans import some_of
from workbench.intake.reader.column_map import REPLACE
from workbench.intake.reader.source import Question
from workbench.intake.reader.table import Table
from workbench.store.positions import Holding, load_many_holdings, snapshots_on

Kept = dict[tuple[date, str], dict[int, list[Holding]]]  # by day and product, then by series id


def kept_positions(session: Session, table: Table, snapshots: Snapshots) -> Kept:
    """The stored holdings that stay beside the file's. It asks where the file may be one member's alone."""
    choice = table.choices.get(REPLACE)
    if choice == ALL or (choice is None and _balances(snapshots)):
        return {}
    kept = {}
    for (day, product), by_span in sorted(snapshots.items()):
        named = {holding[0] for holdings in by_span.values() for holding in holdings}
        kept[day, product] = others = _of_others(session, day, product, named)
        lacking = {member for rows in others.values() for member, _, long, short in rows if long or short}
        if lacking and choice is None:
            doubt = (
                f"has longs and shorts that differ, and lacks {some_of(sorted(lacking))}, "
                f"whose positions in {product} on {day} are stored"
            )
            answers = {
                MEMBERS: "replace only the positions of the members that it names",
                ALL: "replace everybody's positions in its products",
            }
            table.ask(Question(REPLACE, "file", doubt, answers))
            break
    return kept if choice == MEMBERS else {}


def _balances(snapshots: Snapshots) -> bool:
    every = (holdings for by_span in snapshots.values() for holdings in by_span.values())
    return not any(sum(long - short for _, _, long, short in holdings) for holdings in every)


def _of_others(session: Session, day: date, product: str, named: Collection[str]) -> dict[int, list[Holding]]:
    stored = snapshots_on(session, day, [product]).get(product)
    if stored is None:
        return {}
    every = load_many_holdings(session, stored.id, list(map(int, stored.open_interest)))
    others = {key: [each for each in rows if each[0] not in named] for key, rows in every.items()}
    return {key: rows for key, rows in others.items() if rows}
