"""The parameters of the rules, and amendments to them."""

from pydantic import Field

from workbench import clock
from workbench.intake.rules_table import propose_amendment
from workbench.rulebook.lookup import RuleOnDay, rules_on
from workbench.rulebook.proposal import Occasion
from workbench.rules.basics.model import Day, Frozen, Model
from workbench.web.api.batches import NotedCase
from workbench.web.api.cases import CaseSummary
from workbench.web.api.operations import Call, Routes

routes = Routes()


class RulesDay(Model):
    date: Day | None = Field(None, description="By default today.")


class Rules(Frozen):
    date: Day
    rules: list[RuleOnDay]
    passed_over: list[str] = Field(description="Shipped values that an amendment keeps out of force.")


@routes("GET", "/rules", query=RulesDay, answer=Rules)
def show_rules(call: Call[RulesDay]) -> Rules:
    """The parameters in force on a day, each with its history."""
    found = rules_on(call.store, call.actor, call.query.date or clock.today())
    return Rules(date=found.day, rules=found.rules, passed_over=found.passed_over)


@routes("POST", "/amendments", query=Occasion, upload=True, answer=NotedCase, creates=True)
def draft_amendment(call: Call[Occasion]) -> NotedCase:
    """Draft an amendment of the rules from a table with the columns rule and value."""
    given = call.query
    case, notes = propose_amendment(call.store, call.actor, call.data, given.effective_date, given.reason)
    return NotedCase(**dict(CaseSummary.model_validate(case)), notes=notes)
