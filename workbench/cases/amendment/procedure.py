"""A case in which the board amends parameters from a day on, and the case that ends such an amendment."""

from collections.abc import Sequence
from datetime import date
from typing import Generic, Self, TypeVar

from pydantic import Field, model_validator
from sqlmodel import Session

from workbench.cases.amendment.consequences import consequences
from workbench.cases.calculating.procedure import Outline, Procedure
from workbench.cases.duplicates import refuse_live_duplicate
from workbench.cases.lookup import require_case
from workbench.errors import Conflict, InvalidInput
from workbench.ledger.rechecks import recheck
from workbench.rulebook.proposal import Amendment, Occasion, new_misfits, vetted
from workbench.rulebook.stored import AMENDMENT, AMENDMENT_REVERSAL, rulebook_of
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.model import Count, Frozen
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.etrf.cells import cells
from workbench.rules.parameters.names import label_of
from workbench.rules.parameters.rulebook import Rulebook
from workbench.rules.result import Result, Table
from workbench.rules.terms import check_exchange_day
from workbench.store.tables.cases import Case, Status

_NAMED_IN_TITLE = 2

T = TypeVar("T", bound=Occasion)


class Ending(Occasion):
    reverses: Count = Field(title="Case to reverse")

    @model_validator(mode="after")
    def _on_an_exchange_day(self) -> Self:
        check_exchange_day("effective_date", self.effective_date)
        return self


class Line(Frozen):
    """A parameter on the effective day, without the case and with it."""

    rule: str
    old: str | None = None
    new: str | None = None


class AmendmentInputs(Frozen, Generic[T]):
    terms: T
    lines: tuple[Line, ...]
    warnings: tuple[Phrase, ...]
    faults: tuple[str, ...]


class _ChangesTheRulebook(Procedure[T, AmendmentInputs[T]]):
    """It names no share, so it neither waits for other cases nor holds them up."""

    def _inputs(
        self, session: Session, terms: T, after: Rulebook, rules: Sequence[str]
    ) -> AmendmentInputs[T]:
        before, day = rulebook_of(session), terms.effective_date
        return self.inputs_model(
            terms=terms,
            lines=tuple(
                Line(rule=rule, old=before.on(day).text(rule), new=after.on(day).text(rule)) for rule in rules
            ),
            warnings=tuple(consequences(session, before, after, day, rules)),
            faults=tuple(map(str, new_misfits(before, after, day))),
        )

    def _result(self, inputs: AmendmentInputs[T], action: Phrase, sentence: Phrase) -> Result:
        table = Table(
            title=say("Parameters of the rules"),
            columns=(say("Parameter"), say("Meaning"), say("Old"), say("New")),
            rows=tuple(cells(line.rule, label_of(line.rule), line.old, line.new) for line in inputs.lines),
            marks=(None, None, "deleted", "inserted"),
        )
        return Result(
            effective_date=inputs.terms.effective_date,
            action=(action,),
            summary=(sentence, say("Reason: {reason}", reason=inputs.terms.reason)),
            tables=(table,),
            warnings=inputs.warnings,
            faults=inputs.faults,
        )

    def apply(self, session: Session, case: Case, inputs: AmendmentInputs[T], result: Result) -> None:
        """The rulebook is read from the applied cases, so there is nothing else to write."""
        recheck(session, None, result.effective_date)


class AmendmentProcedure(_ChangesTheRulebook[Amendment]):
    name = AMENDMENT
    terms_model = Amendment
    inputs_model = AmendmentInputs[Amendment]

    def outline(self, session: Session, terms: Amendment) -> Outline[Amendment]:
        terms = vetted(rulebook_of(session), terms)
        rules = [change.rule for change in terms.changes]
        named = ", ".join(rules) if len(rules) <= _NAMED_IN_TITLE else f"{len(rules)} parameters"
        return Outline(terms, f"Amendment of the rules: {named}", terms.effective_date)

    def gather(self, session: Session, case: Case, terms: Amendment) -> AmendmentInputs[Amendment]:
        refuse_live_duplicate(session, case, "effective_date", "changes")
        after = rulebook_of(session).amended(terms.values(case.id))
        return self._inputs(session, terms, after, [change.rule for change in terms.changes])

    def calculate(self, inputs: AmendmentInputs[Amendment], progress: Progress) -> Result:
        sentence = say("The rules are amended with effect from {day}.", day=inputs.terms.effective_date)
        return self._result(inputs, say("Amendment of the rules"), sentence)


class AmendmentReversalProcedure(_ChangesTheRulebook[Ending]):
    """The amendment holds up to the reversal's day. Reversed from its own day, it never held."""

    name = AMENDMENT_REVERSAL
    terms_model = Ending
    inputs_model = AmendmentInputs[Ending]

    def undoes(self, case: Case) -> bool:
        return True

    def outline(self, session: Session, terms: Ending) -> Outline[Ending]:
        original = require_case(session, terms.reverses)
        if original.procedure != AMENDMENT:
            raise Conflict(f"Case {original.id} is no amendment that can be reversed. Propose a new one.")
        if terms.effective_date < (since := original.effective_date or date.min):
            raise InvalidInput.at("effective_date", f"is before case {original.id} takes effect on {since}")
        title = f"Reversal of case {original.id} ({original.title})"
        return Outline(terms, title, terms.effective_date, parent_id=original.id)

    def gather(self, session: Session, case: Case, terms: Ending) -> AmendmentInputs[Ending]:
        refuse_live_duplicate(session, case, "reverses")
        if (status := require_case(session, terms.reverses).status) != Status.APPLIED:
            raise Conflict(f"Case {terms.reverses} is {status}, not applied.")
        rulebook = rulebook_of(session)
        rules = [value.rule for value in rulebook.own if value.case_id == terms.reverses]
        return self._inputs(session, terms, rulebook.reversing(terms.reverses, terms.effective_date), rules)

    def calculate(self, inputs: AmendmentInputs[Ending], progress: Progress) -> Result:
        terms = inputs.terms
        sentence = say(
            "The amendment of case {id} does not hold from {day} on.",
            id=str(terms.reverses),
            day=terms.effective_date,
        )
        return self._result(inputs, say("Reversal of an amendment"), sentence)
