"""What a case's pages show of the accounts that it books on."""

from dataclasses import dataclass

from sqlmodel import col, select

from workbench.access.actor import Actor
from workbench.cases.calculating.procedures import as_applied
from workbench.cases.lookup import application_of
from workbench.cases.reading.viewing import case_bookings
from workbench.cases.restatement.inputs import RestatementInputs
from workbench.cases.state import CaseState
from workbench.catalogue.shares import share_text
from workbench.ledger.by_member import MemberBalance, balances
from workbench.ledger.distribution import booked_distributions
from workbench.store.database import Store
from workbench.store.tables.cases import Case, DistributionCase, RestatedCase


@dataclass(frozen=True)
class AccountView:
    comparison: list[MemberBalance]  # a restatement's: as applied, as it should be, and the difference
    restated_by: list[Case]
    distributions: list[dict[str, str]]  # those that it has booked on, as their page names them


def account_view(store: Store, actor: Actor, state: CaseState) -> AccountView:
    case = state.case
    compares = state.figures is not None and bool(state.figures.result.restated)
    bookings = case_bookings(store, actor, state) if compares else []
    with store.reading() as session:
        inputs = state.job.inputs if state.job else None
        if compares and inputs is None and (application := application_of(session, case.id)):
            inputs = as_applied(case, application.inputs)[1]
        accounts = (
            [each.account for each in inputs.settlements] if isinstance(inputs, RestatementInputs) else []
        )
        later = select(RestatedCase.by_case).where(
            RestatedCase.case_id == case.id, RestatedCase.by_case != case.id
        )
        return AccountView(
            comparison=balances(session, accounts, bookings) if compares else [],
            restated_by=list(
                session.exec(select(Case).where(col(Case.id).in_(later)).order_by(col(Case.id)))
            ),
            distributions=[
                {
                    "share": share_text(session, each.underlying, each.ex_day),
                    "ex_date": str(each.ex_day),
                    "kind": each.kind,
                }
                for each in booked_distributions(session, DistributionCase.case_id == case.id)
            ],
        )
