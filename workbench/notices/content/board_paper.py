"""The paper that the board decides from. Unlike a notice it is internal, and is never stored."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Protocol

from workbench.notices.content import sections
from workbench.notices.content.causes import for_the_board
from workbench.notices.content.series_tables import left_alone, series_section, series_tables
from workbench.notices.document import Block, Document, Form, Paragraph, Signature, facts, section, table
from workbench.notices.language import Language
from workbench.rules.basics.phrases import say
from workbench.rules.result import Decision, Result
from workbench.settings import Settings
from workbench.sources.causes import Grounds
from workbench.store.tables.cases import Case, Status

MEMBERS_SHOWN = 15

_STATUSES = {
    Status.DRAFT: say("Draft"),
    Status.SUBMITTED: say("Submitted to the board"),
    Status.APPROVED: say("Approved"),
    Status.APPLIED: say("Applied"),
    Status.REVERSED: say("Reversed"),
    Status.WITHDRAWN: say("Withdrawn"),
}


class Total(Protocol):
    """What one member is debited and credited in one currency."""

    @property
    def member(self) -> str: ...

    @property
    def currency(self) -> str: ...

    @property
    def debits(self) -> Decimal: ...

    @property
    def credits(self) -> Decimal: ...

    @property
    def net(self) -> Decimal: ...


class Figures(Protocol):
    @property
    def result(self) -> Result: ...

    @property
    def booking_count(self) -> int: ...

    @property
    def hash(self) -> str: ...

    @property
    def totals(self) -> Sequence[Total]: ...

    @property
    def money_moved(self) -> Mapping[str, Decimal]: ...


class Submission(Protocol):
    """What notices need of a case's state. They lie below cases, and so cannot name its class."""

    case: Case

    @property
    def approvers(self) -> Sequence[str]: ...

    @property
    def blockers(self) -> Sequence[str]: ...

    @property
    def settlers(self) -> Mapping[str, str]: ...

    def require_figures(self) -> Figures: ...


def compose_board_paper(
    submission: Submission,
    settings: Settings,
    names: Mapping[str, str],
    day: date,
    language: Language,
    grounds: Grounds,
) -> Document:
    case, figures = submission.case, submission.require_figures()
    result = figures.result
    blocks: list[Block] = [
        facts(
            *sections.subject_facts(result, language),
            *sections.rule_facts(result, language),
            (language.say("Prepared by"), ", ".join(case.authors)),
            (language.say("Internal note"), case.terms.get("note")),
            (language.say("Hash of the figures"), figures.hash),
        ),
        *for_the_board(grounds.causes, language),
        *sections.event(result, language, has_causes=bool(grounds.causes)),
        *sections.products(result, language),
        *_attention(submission, language),
        *_money(figures, names, submission.settlers, language),
        *_decision(result.decision, language),
        _signature(submission, settings, language),
        *sections.method(_without_the_tests(result), language),
        *section(language.say("Left unchanged"), left_alone(result, language)),
        *sections.listings(result, language),
        *sections.further_tables(result, language),
        *series_section(result, series_tables(result, language), language),
    ]
    return Document(
        language=language,
        venue=settings.venue,
        category=language.say("Board paper"),
        number=language.say("Case {id}", id=case.id),
        day=day,
        title=sections.title(result, language),
        subtitle=language.say(
            "Confidential. Status: {status}", status=language.phrase(_STATUSES[Status(case.status)])
        ),
        blocks=tuple(blocks),
    )


def _without_the_tests(result: Result) -> Result:
    """An offer's tests have a section of their own."""
    tests = [test.question for test in result.decision.tests] if result.decision else []
    return result.model_copy(update={"working": tuple(s for s in result.working if s.title not in tests)})


def _attention(submission: Submission, language: Language) -> list[Block]:
    """Every point on which the figures rest on more than the rulebook and the stored data."""
    result = submission.require_figures().result
    points = {
        language.say("Blocks applying"): submission.blockers,
        language.say("Warning"): [language.phrase(each) for each in result.warnings],
        language.say("Override"): [language.phrase(each) for each in result.overrides],
        language.say("Convention"): [language.phrase(step.title) for step in result.conventions],
    }
    rows = [(kind, text) for kind, texts in points.items() for text in dict.fromkeys(texts)]
    heading = language.say("For the board's attention")
    if not rows:
        return section(heading, Paragraph(text=language.say("There is no warning, override or convention.")))
    return section(
        heading, table("attention", heading, sections.columns(language, say("Kind"), say("Point")), rows)
    )


def _money(
    figures: Figures, names: Mapping[str, str], settlers: Mapping[str, str], language: Language
) -> list[Block]:
    heading = language.say("Money moved")
    if not figures.booking_count:
        unknown = language.say(
            "No bookings can be calculated yet; any that are due follow with the missing data."
        )
        text = unknown if figures.result.provisional else language.say("The case books no cash.")
        return section(heading, Paragraph(text=text))
    moved = ", ".join(
        f"{currency} {language.number(amount, grouped=True)}"
        for currency, amount in figures.money_moved.items()
    )
    sentence = language.say(
        "{moved} is debited and the same is credited, in {count} bookings.",
        moved=moved,
        count=figures.booking_count,
    )
    totals = figures.totals[:MEMBERS_SHOWN]
    if len(totals) < len(figures.totals):
        sentence += " " + language.say("These are the {shown} members most affected.", shown=len(totals))
    amounts = [(title, Form.AMOUNT) for title in (say("Debits"), say("Credits"), say("Net"))]
    titles = sections.columns(
        language, say("Member"), say("Name"), *amounts, say("Currency"), say("Settled by")
    )
    rows = [
        (t.member, names.get(t.member), t.debits, t.credits, t.net, t.currency, settlers.get(t.member))
        for t in totals
    ]
    return section(heading, Paragraph(text=sentence), table("members", heading, titles, rows))


def _decision(decision: Decision | None, language: Language) -> list[Block]:
    if decision is None:
        return []
    rows = [
        (
            language.phrase(test.question),
            language.phrase(test.figures),
            language.label(test.method.label) if test.decides else "",
        )
        for test in decision.tests
    ]
    heading = language.say("The offer, test by test")
    titles = sections.columns(language, say("Test"), say("Finding"), say("Outcome by the rule"))
    return section(heading, table("decision", heading, titles, rows))


def _signature(submission: Submission, settings: Settings, language: Language) -> Signature:
    undecided = submission.case.status in (Status.DRAFT, Status.SUBMITTED)
    outstanding = settings.approvals - len(submission.approvers) if undecided else 0
    names = [language.say("Approved: {name}", name=name) for name in submission.approvers]
    return Signature(
        lines=(language.say("Management Board of {venue}", venue=settings.venue.name),),
        names=(*names, *[language.say("Approval outstanding")] * outstanding),
    )
