"""The amended parameters that a case rests on, and those that have changed since."""

from collections.abc import Iterator
from dataclasses import replace

from sqlmodel import Session, select

from workbench.rulebook.stored import rulebook_of
from workbench.rules.basics.phrases import say
from workbench.rules.contracts.families import Family, Method
from workbench.rules.parameters.edition import Edition
from workbench.rules.parameters.rulebook import Rulebook
from workbench.rules.result import Result
from workbench.rules.terms import Request
from workbench.sources.causes import Cause
from workbench.sources.facts import NOW
from workbench.sources.listing import Source
from workbench.sources.origins import How, Origin, applied_at, origin_of
from workbench.store.tables.cases import Case

_STAYS = (Method.NONE, Method.CASH)


def bears_on(rule: str, result: Result) -> bool:
    """Whether a case with this result can rest on the parameter."""
    if any(each.result and bears_on(rule, each.result) for each in result.restated):
        return True
    match rule.partition(".")[0]:
        case "recovery":
            return "1.26.10" in result.rules
        case "takeover":
            return "1.26.11 (6)" in result.rules
        case "fair_value":
            return Method.FAIR_VALUE in result.methods.values()
        case "etrf":
            return result.methods.get(Family.ETRF, Method.NONE) not in _STAYS or bool(result.tables)
    return bool(result.r_factors) or any(each not in _STAYS for each in result.methods.values())


def _reversal(session: Session, case_id: int | None, until: int) -> int | None:
    """The reversal's audit entry, if the amendment had been reversed by then."""
    entries = (
        applied_at(session, each) for each in session.exec(select(Case.id).where(Case.parent_id == case_id))
    )
    return min((each for each in entries if each and each <= until), default=None)


def _edition(session: Session, request: Request, until: int) -> Edition:
    """The edition of the request's day, as the rulebook stood at an audit entry."""
    own = tuple(
        each if _reversal(session, each.case_id, until) else replace(each, reversed_from=None)
        for each in rulebook_of(session).own
        if (applied_at(session, each.case_id or 0) or NOW) <= until
    )
    return (rulebook_of(session) if own == rulebook_of(session).own else Rulebook(own)).on(request.day)


def amendments_used(session: Session, request: Request, result: Result, until: int) -> Iterator[Source]:
    edition = _edition(session, request, until)
    for each in edition.departures(edition.of_figures):
        if bears_on(each.rule, result) and (case_id := edition.values[each.rule].case_id):
            origin = origin_of(session, applied_at(session, case_id))
            yield Source(f"Parameter {each.figures}", origin, "rules")


def changed_parameters(
    session: Session, request: Request, result: Result, since: int, until: int
) -> Iterator[Cause]:
    used, now = request.edition.of_figures, _edition(session, request, until)
    for rule, value in now.of_figures.items():
        if used.get(rule, value) == value or not bears_on(rule, result):
            continue
        if case_id := now.values[rule].case_id:
            entry = applied_at(session, case_id)
        else:  # the shipped value holds again, or a release has corrected it
            naming = [each.case_id or 0 for each in rulebook_of(session).own if each.rule == rule]
            steps = [
                step
                for each in naming
                for step in (applied_at(session, each), _reversal(session, each, until))
            ]
            entry = max((each for each in steps if each and since < each <= until), default=None)
        fact = say("Parameter {rule} of the rules on {day}", rule=rule, day=request.day)
        origin = origin_of(session, entry) if entry else Origin(How.RELEASE)
        yield Cause("rules", fact, origin, {"value": used[rule]}, {"value": value})
