"""Which signed cases an act can have changed. Whatever is not known to be narrow reaches them all."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from sqlmodel import Session, col, select

from workbench.cases.signatures.sign_offs import STEPS
from workbench.ledger.standing import BATCH, EVENT
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.cases import Case, CaseEvent
from workbench.store.tables.catalogue import ProductVersion

_ON_ONE_CASE = ("case.create", "case.edit", "case.withdraw", "case.apply")
_ALONG_WITH_OTHERS = (
    "notice.issue",
    "case.void",
    "drop.take",
    "drop.settle",
    "layout.save",
    "catalogue.seal",
)
_NAME_A_SHARE = ("underlying", "bidder", "component", "share")


def cases_reached(
    before: Session,
    after: Session,
    signed: Sequence[Case],
    acts: Sequence[AuditEntry],
    written: Collection[str],
) -> list[Case]:
    shares: set[str] = set()
    for act in acts:
        if act.action in _ON_ONE_CASE and "product_version" not in written:
            case = after.get_one(Case, int(act.subject.removeprefix("case:")))
            own = {*_shares_of(before, case.id), *_shares_of(after, case.id)}
            if case.procedure not in (EVENT, BATCH) or not own:
                return list(signed)
            shares |= own
        elif act.subject.startswith("table:") and act.after.get("shares"):
            shares |= set(act.after["shares"])
        elif act.action not in _ALONG_WITH_OTHERS and act.action not in STEPS:
            return list(signed)
    if not shares:
        return [] if acts and set(written) <= {"case_file", "approval"} else list(signed)
    shares = _with_kin(after, shares)
    return [
        case
        for case in signed
        if case.procedure not in (EVENT, BATCH) or shares & set(_shares_of(after, case.id))
    ]


def _shares_of(session: Session, case_id: int) -> Iterator[str]:
    """The case's own shares, and its bidders and components."""
    for share, event in session.exec(
        select(CaseEvent.underlying, CaseEvent.event).where(CaseEvent.case_id == case_id)
    ):
        yield share
        yield from _named_in(event)


def _named_in(document: Any) -> Iterator[str]:
    for name, value in document.items() if isinstance(document, dict) else ():
        if name in _NAME_A_SHARE and isinstance(value, str):
            yield value
        for each in value if isinstance(value, list) else ():
            yield from _named_in(each)


def _with_kin(session: Session, shares: set[str]) -> set[str]:
    """With every share that a product on one of them has ever stood on."""
    by_product: dict[str, set[str]] = {}
    query = select(ProductVersion.product, ProductVersion.underlying, col(ProductVersion.basket))
    for product, own, basket in session.exec(query):
        by_product.setdefault(product, set()).update((own, *(basket or ())))
    return shares.union(*(each for each in by_product.values() if each & shares))
