"""Whether an applied case can still be undone, and how its changes to the catalogue are."""

from collections.abc import Iterator, Sequence
from datetime import date

from sqlalchemy import func, or_
from sqlmodel import Session, col, select

from workbench.cases.effects import adjusted_products
from workbench.cases.twins import refuse_live_twin
from workbench.catalogue.products import current_product, product_on
from workbench.catalogue.series import ListedSeries, stored_series
from workbench.errors import Conflict
from workbench.ledger.standing import BATCH, CORRECTION, EVENT, RESTATEMENT, corrections_of, restatements_of
from workbench.rules.phrases import say
from workbench.rules.products import ProductChange, ProductTerms
from workbench.rules.result import Outcome, Result
from workbench.rules.working import Working
from workbench.store.tables.cases import Application, Case, CaseSeries, RestatedCase, Status
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion
from workbench.store.tables.market import Price


def refuse_irreversible(
    session: Session, reversal: Case, original: Case, result: Result, restored: Sequence[Outcome], day: date
) -> None:
    refuse_live_twin(session, reversal, "reverses")
    instead = f"`case restate {original.id} --cancel` undoes it all the same."
    if later := _later_cases(session, original, result, reversal.procedure):
        named, way_out = ", ".join(map(str, later)), instead if original.procedure == EVENT else ""
        raise Conflict(f"Reverse the later cases on the same series first: {named}. {way_out}".strip())
    if restated := restatements_of(session, original.id):
        raise Conflict(f"Case {restated[-1]} has restated case {original.id} since. {instead}")
    if merged := [outcome.name for outcome in result.series if outcome.merged_into is not None]:
        raise Conflict(
            f"Case {original.id} merged {merged[0]} into another series, so it cannot be reversed. {instead}"
        )
    if name := _collision(session, restored, day):
        raise Conflict(
            f"{name} has been listed since, and the restored series would collide with it. {instead}"
        )
    ids = [outcome.series_id for outcome in restored if outcome.before != outcome.after]
    priced = session.exec(select(func.max(Price.day)).where(col(Price.series_id).in_(ids))).one()
    if priced is not None and priced >= day:
        raise Conflict(
            f"The series have settlement prices up to {priced} on the new terms; reverse after that day."
        )


def _later_cases(session: Session, original: Case, result: Result, reversing: str) -> list[int]:
    """The newest first, which is the order in which to reverse them. Cash alone is always free to go."""
    if original.procedure == CORRECTION:
        since = [
            *(each.id for each in corrections_of(session, original.parent_id or 0)),
            *restatements_of(session, original.parent_id or 0),
        ]
        return since[: since.index(original.id) : -1]
    if original.procedure in (EVENT, BATCH) and not (result.product_changes or adjusted_products(result)):
        return []
    own_turn = select(Application.id).where(Application.case_id == original.id).scalar_subquery()
    own_series = select(CaseSeries.series_id).where(CaseSeries.case_id == original.id)
    # A merger at one for one changes no series, yet moves them all to the bidder.
    moved = [each.terms.product for each in result.product_changes if "underlying" in each.changed_fields()]
    moved_series = select(SeriesVersion.series_id).where(col(SeriesVersion.product).in_(moved))
    series_id = col(CaseSeries.series_id)
    sharing = select(CaseSeries.case_id).where(series_id.in_(own_series) | series_id.in_(moved_series))
    query = (
        select(Case.id)
        .join(Application, col(Application.case_id) == Case.id)
        .where(col(Case.id).in_(sharing), col(Application.id) > own_turn)
        .where(Case.status == Status.APPLIED, Case.procedure != reversing)
        .where(or_(col(Case.procedure) != RESTATEMENT, col(Case.id).in_(select(RestatedCase.case_id))))
    )
    return list(session.exec(query.order_by(col(Application.id).desc())))


def _collision(session: Session, restored: Sequence[Outcome], day: date) -> str | None:
    keys = {(o.before.product, o.expiry, o.type, o.before.strike, o.before.version, o.lepo) for o in restored}
    others = _other_series(session, {key[0] for key in keys}, restored, day)
    return next((other.name for other in others if (*other.key, other.identity.lepo) in keys), None)


def _other_series(
    session: Session, products: set[str], restored: Sequence[Outcome], day: date
) -> list[ListedSeries]:
    """The products' series on or after `day` that the reversal does not restore."""
    own = {outcome.series_id for outcome in restored}
    conditions = (
        col(SeriesVersion.product).in_(products),
        SeriesVersion.valid_to > day,
        SeriesIdentity.expiry >= day,
    )
    return [each for each in stored_series(session, *conditions) if each.id not in own]


def in_todays_keys(session: Session, change: ProductChange) -> ProductChange:
    """Two shares may have turned out to be one since."""
    before, after = (terms and current_product(session, terms) for terms in (change.before, change.after))
    return ProductChange(before=before, after=after)


def inverse_changes(
    session: Session, result: Result, restored: Sequence[Outcome], day: date, notes: Working
) -> Iterator[ProductChange]:
    """What has changed again since, or has series of its own, is left and pointed out."""
    for change in (in_todays_keys(session, each) for each in reversed(result.product_changes)):
        code = change.terms.product
        now = product_on(session, code, day)
        if change.after is None:
            if now is not None:
                raise Conflict(
                    f"The code {code} has been listed again since, so its product cannot be restored."
                )
            yield ProductChange(after=change.before)
        elif now is None:
            notes.warn(say("{product} is no longer listed and stays so.", product=code))
        elif change.before is None:
            if _other_series(session, {code}, restored, day):
                notes.warn(say("{product} has series of its own and stays listed.", product=code))
            else:
                yield ProductChange(before=now)
        else:
            yield from _changed_back(session, change, now, day, notes)


def _changed_back(
    session: Session, change: ProductChange, now: ProductTerms, day: date, notes: Working
) -> Iterator[ProductChange]:
    fields = change.changed_fields()
    unchanged = [name for name, value in fields.items() if getattr(now, name) == value]
    if len(unchanged) < len(fields):
        notes.warn(say("{product} has changed again since; that later change stays.", product=now.product))
    if "currency" in unchanged and _other_series(session, {now.product}, (), day):
        raise Conflict(
            f"{now.product} has open series in {now.currency}, so its currency cannot be changed back."
        )
    if unchanged:
        old = {name: getattr(change.before, name) for name in unchanged}
        yield ProductChange(before=now, after=now.model_copy(update=old))
