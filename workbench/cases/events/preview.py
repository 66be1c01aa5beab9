"""Says in plain words what terms would do, before they are saved."""

from workbench.access.actor import Actor
from workbench.cases.events.inputs import gather_share
from workbench.cases.events.procedure import calculate_event
from workbench.cases.events.shares import resolve_shares
from workbench.rulebook.stored import edition_on
from workbench.rules.basics.model import parse
from workbench.rules.calculate import calculate, quietly
from workbench.rules.result import Result
from workbench.rules.terms import Request, Terms
from workbench.store.database import Store


def preview_terms(store: Store, actor: Actor, data: dict[str, object], case_id: int | None = None) -> Result:
    """The methods and R-factors, with no series. The share and the day may still be empty.

    `case_id` is the case being edited, which must not be taken for another case of that day.
    """
    actor.require_staff("preview a case")
    with store.reading() as session:
        if data.get("underlying"):
            terms = resolve_shares(session, parse(Terms, data))
            return calculate_event(gather_share(session, case_id, terms), quietly)
        request = parse(Request, {"currency": "EUR"} | data)
        rules = edition_on(session, request.day).of_figures
    return calculate(request.model_copy(update={"rules": rules}))[1]
