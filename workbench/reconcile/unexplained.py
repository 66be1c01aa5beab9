"""Corporate actions that the exchange's own settlement file shows, and that no case explains."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from sqlmodel import Session, col, select

from workbench.catalogue.shares import current_key
from workbench.reconcile.difference import Difference, Remedy
from workbench.reconcile.wording import difference
from workbench.rules.basics.model import Figure, Frozen
from workbench.rules.basics.numbers import plain, shown
from workbench.store import audit
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion

_ACTION = "series.unexplained"
_NEAR = Fraction(2, 100_000)  # sizes of one adjustment differ by no more, through rounding


class Unexplained(Frozen):
    """The file of `day` has options of `size` and `version` where those of `old_size` were."""

    product: str
    underlying: str
    since: date | None = None  # the product's last prices before
    day: date
    version: int
    old_size: Figure
    size: Figure

    @property
    def subject(self) -> str:
        return f"unexplained {self.product} {self.version} {plain(self.size)}"

    @property
    def text(self) -> str:
        r_factor = shown(Fraction(self.old_size) / Fraction(self.size), 8, 8)
        return (
            f"A corporate action was missed{f' after {self.since}' if self.since else ''}: on {self.day}, "
            f"{self.product} has series of version {self.version} that no case explains. The size went from "
            f"{plain(self.old_size)} to {plain(self.size)}, which implies R = {plain(r_factor)}. "
            "Record the case or restate it, and load the file again."
        )


def is_near(size: Fraction | Decimal, other: Decimal) -> bool:
    return abs(Fraction(size) / Fraction(other) - 1) <= _NEAR


def sizes_by_cases(session: Session, product: str, standard: Decimal) -> set[Fraction]:
    """The sizes that cases gave the product's series, or would have given one of the standard size."""
    own = select(SeriesVersion.series_id).where(SeriesVersion.product == product)
    query = (
        select(col(SeriesVersion.series_id), col(SeriesVersion.size), col(SeriesVersion.case_id))
        .join(SeriesIdentity, col(SeriesIdentity.id) == SeriesVersion.series_id)
        .where(col(SeriesVersion.series_id).in_(own), ~col(SeriesIdentity.lepo))
    )
    lives = defaultdict(list)
    for series_id, size, case_id in session.exec(query.order_by(col(SeriesVersion.id))):
        lives[series_id].append((size, case_id))
    sizes = set()
    for life in set(map(tuple, lives.values())):
        for place, (size, case_id) in enumerate(life):
            if case_id:
                starts = (Fraction(earlier) for earlier, _ in life[:place])
                sizes |= {Fraction(size), *(Fraction(standard) * Fraction(size) / each for each in starts)}
    return sizes


def is_noted(session: Session, found: Unexplained) -> bool:
    return bool(audit.history(session, found.subject))


def note(session: Session, actor: str, found: Unexplained) -> None:
    """The audit trail keeps it, as the file's series may have been left out."""
    audit.record(session, actor, _ACTION, found.subject, after=found.as_json())


def missed_actions(session: Session) -> Iterator[Difference]:
    """Each stays a difference until a case gives its size."""
    for entry in session.exec(select(AuditEntry).where(AuditEntry.action == _ACTION)).all():
        found = Unexplained.model_validate(entry.after)
        sizes = sizes_by_cases(session, found.product, found.old_size)
        if not any(is_near(size, found.size) for size in sizes):
            share = current_key(session, found.underlying)
            yield difference(session, found.subject, share, found.day, found.text, Remedy.RECORD)
