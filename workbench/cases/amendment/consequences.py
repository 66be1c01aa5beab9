"""What the board should know before it changes the rulebook: the cases and prices that this reaches."""

from collections.abc import Collection, Iterator
from datetime import date

from sqlmodel import Session, col, select

from workbench.cases.calculating.figures import Figures
from workbench.errors import Refusal, StoreUnavailable
from workbench.rulebook.lookup import passed_over
from workbench.rulebook.stored import AMENDMENT, AMENDMENT_REVERSAL, supposing
from workbench.rules.basics.model import parse
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.calculate import quietly
from workbench.rules.contracts.families import Family, Method
from workbench.rules.parameters.rulebook import Rulebook
from workbench.store.tables.cases import LIVE, Case, Status
from workbench.store.tables.daily import Trade

_PRICING = ("etrf.", "price.decimals")


def consequences(
    session: Session, before: Rulebook, after: Rulebook, day: date, rules: Collection[str]
) -> Iterator[Phrase]:
    """`rules` are the parameters that change on `day`."""
    known = passed_over(before)
    yield from (each for each in passed_over(after) if each not in known)
    for later in after.own:
        if later.rule in rules and day < later.valid_from and later.holds_on(later.valid_from):
            yield say(
                "Case {id} amends {rule} from {day}, and holds from then on.",
                id=str(later.case_id),
                rule=later.rule,
                day=later.valid_from,
            )
    of_figures = {*before.on(day).of_figures, *after.on(day).of_figures} & {*rules}
    if not of_figures:
        return
    reached = select(Case).where(
        col(Case.effective_date) >= day, col(Case.procedure).not_in([AMENDMENT, AMENDMENT_REVERSAL])
    )
    for case in session.exec(reached.where(col(Case.status).in_(LIVE)).order_by(col(Case.id))).all():
        yield from _of_open_case(session, case, after)
    if session.exec(reached.where(Case.status == Status.APPLIED).limit(1)).first():
        yield say(
            "Cases from {day} on are applied already, and keep the rules that they had. "
            "Any difference will be on the work list.",
            day=day,
        )
    traded = select(Trade.id).where(Trade.day >= day).limit(1)
    if any(rule.startswith(_PRICING) for rule in of_figures) and session.exec(traded).first():
        yield say("ETRF trades from {day} on are imported. Reprice them once this case is applied.", day=day)


def _of_open_case(session: Session, case: Case, after: Rulebook) -> Iterator[Phrase]:
    methods, figures = _outlook(session, case)
    with supposing(session, after):
        new_methods, new_figures = _outlook(session, case)
    named = {"id": str(case.id), "title": case.title}
    if methods and new_methods and methods != new_methods:
        moves = {
            f"{methods[family]} → {now}" for family, now in new_methods.items() if methods[family] != now
        }
        yield say(
            "It would change the method of case {id} ({title}): {change}. That voids any approval of it.",
            **named,
            change=", ".join(sorted(moves)),
        )
    elif (figures and figures.hash) != (new_figures and new_figures.hash):
        yield say("It would change the figures of case {id} ({title}).", **named)
    elif figures is None or figures.result.provisional:
        yield say("It may change case {id} ({title}), whose final figures are not at hand.", **named)


def _outlook(session: Session, case: Case) -> tuple[dict[Family, Method] | None, Figures | None]:
    """There are no figures if the case cannot be calculated, or would need a long valuation."""
    from workbench.cases.calculating.calculation import job_for  # it knows every procedure, this one too

    methods = None
    try:
        job = job_for(session, case)
        methods = job.procedure.methods(session, case, parse(job.procedure.terms_model, case.terms))
        is_slow = job.procedure.is_slow(job.inputs)
        return methods, None if is_slow else job.saved(session) or job.run(session, quietly)
    except StoreUnavailable:
        raise
    except Refusal:
        return methods, None
