"""A batch from before format 0007, whose bookings do not say which share's dividend they are.

Two components of one basket can go ex together, so the series does not say it either. Each share's part is
therefore worked out again from what the batch kept; `verify` holds the ledger to the same figures.
"""

from fractions import Fraction

from sqlmodel import Session, select

from workbench.catalogue.shares import current_key
from workbench.ledger.holdings import holdings_from
from workbench.ledger.standing import BATCH
from workbench.rules.cash.bookings import Line, book
from workbench.store.tables.cases import Application, Case


def batch_part(session: Session, case_id: int, share: str) -> int | None:
    """The share's place in the batch. None if the case is no batch."""
    if session.get_one(Case, case_id).procedure != BATCH:
        return None
    parts = session.exec(select(Application.inputs).where(Application.case_id == case_id)).one()["parts"]
    shares = [part["share"] for part in parts]
    return (
        shares.index(share)
        if share in shares
        else [current_key(session, each) for each in shares].index(share)
    )


def booked_by_part(session: Session, case_id: int, part: int) -> dict[int, list[Line]]:
    """By series id."""
    application = session.exec(select(Application).where(Application.case_id == case_id)).one()
    parts = [each["inputs"] for each in application.inputs["parts"]]
    first = sum(len(each["request"]["series"]) for each in parts[:part])
    outcomes = application.figures["result"]["series"][first : first + len(parts[part]["request"]["series"])]
    return {
        outcome["series_id"]: book(
            Fraction(payment["per_contract"]),
            holdings_from(session, parts[part]["sources"].get(str(outcome["series_id"]), [])),
            {},
        )
        for outcome in outcomes
        for payment in outcome["payments"]
    }
