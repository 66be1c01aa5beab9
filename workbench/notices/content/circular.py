"""Composes the public notice of a result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from workbench.notices import words
from workbench.notices.content import sections
from workbench.notices.content.causes import why
from workbench.notices.content.effects import effects
from workbench.notices.content.for_members import calculation, concerning_members
from workbench.notices.content.series_tables import SeriesTable, left_alone, series_section
from workbench.notices.document import Block, Document, Paragraph, Signature, facts, section
from workbench.notices.language import Language
from workbench.rules.result import Result
from workbench.settings import Venue
from workbench.sources.causes import Grounds
from workbench.store.tables.notices import Kind


@dataclass(frozen=True)
class Citation:
    number: str
    day: date


@dataclass(frozen=True)
class Issue:
    """What a notice says of itself. One without a number is a draft."""

    kind: Kind
    number: str | None
    day: date
    case_id: int
    venue: Venue
    approvers: Sequence[str] = ()
    earlier: Citation | None = None  # the last notice of this case
    corrects: Citation | None = None  # the result of the case that this one reverses or corrects
    reason: str | None = None  # of a cancellation
    board_reason: str | None = None  # for a method other than the rule's
    grounds: Grounds = field(default_factory=Grounds)
    value_day: date | None = None  # if cash is booked, or may be

    @property
    def is_booked(self) -> bool:
        return self.kind in (Kind.RESULT, Kind.CORRECTION)

    @property
    def replaces(self) -> Citation | None:
        return self.corrects if self.kind is Kind.CORRECTION else self.earlier


def compose_notice(
    issue: Issue, result: Result, tables: Sequence[SeriesTable], language: Language
) -> Document:
    result = concerning_members(result)
    blocks: list[Block] = [
        facts(
            (language.say("Issue date"), issue.day),
            *sections.subject_facts(result, language),
            (language.say("Case"), issue.case_id),
        ),
        *standing(issue, result, language),
    ]
    if issue.kind is Kind.CANCELLATION:
        announced = sections.event(result, language)[1:]
        blocks += section(language.say("What had been announced"), *announced)
    else:
        blocks += [
            *lead(issue, result, language),
            *sections.event(result, language, has_causes=bool(issue.grounds.causes)),
            *_board_reason(issue, language),
            *sections.products(result, language),
            *series_section(result, tables, language),
            *sections.further_tables(result, language),
            *sections.listings(result, language),
            *section(language.say("Left unchanged"), left_alone(result, language)),
            *calculation(result, language),
        ]
    return Document(
        language=language,
        venue=issue.venue,
        category=language.say("Notice"),
        number=issue.number or "",
        day=issue.day,
        title=sections.title(result, language),
        subtitle=language.phrase(words.KINDS[issue.kind]),
        draft=issue.number is None,
        blocks=(*blocks, _signature(issue, language)),
    )


def lead(issue: Issue, result: Result, language: Language) -> list[Block]:
    if issue.kind is Kind.CANCELLATION:
        return []
    mends = issue.corrects is not None
    return [*why(issue.grounds.causes, language), *effects(result, issue.value_day, mends, language)]


def _board_reason(issue: Issue, language: Language) -> Iterator[Paragraph]:
    if issue.board_reason:
        yield Paragraph(
            text=language.say("The board chose the method. Reason: {reason}", reason=issue.board_reason)
        )


def standing(issue: Issue, result: Result, language: Language) -> list[Block]:
    """What a reader must know first: which notice this replaces, and whether its figures are final."""
    alerts, plain = [], []
    if earlier := issue.earlier:
        cited: dict[str, str | date] = {"number": earlier.number, "day": earlier.day}
        if issue.kind is Kind.CANCELLATION:
            alerts.append(
                language.say(
                    "Notice {number} of {day} is cancelled. What it announced will not be carried out.",
                    **cited,
                )
            )
        elif issue.kind is Kind.UPDATE:
            alerts.append(language.say("This update replaces notice {number} of {day}.", **cited))
        else:
            plain.append(language.say("This notice replaces the announcement {number} of {day}.", **cited))
    if corrects := issue.corrects:
        alerts.append(_correction(issue.kind, corrects, language))
    if issue.reason:
        alerts.append(language.say("Reason: {reason}", reason=issue.reason))
    if issue.is_booked:
        plain.append(language.say("The figures are final."))
    elif issue.kind is not Kind.CANCELLATION and result.provisional:
        alerts.append(
            language.say(
                "This announcement is provisional: data that the figures rest on is still to come. "
                "The final figures follow in a further notice."
            )
        )
    elif issue.kind is not Kind.CANCELLATION:
        plain.append(language.say("A further notice follows with the final figures."))
    paragraphs = (Paragraph(text=" ".join(alerts), style="alert"), Paragraph(text=" ".join(plain)))
    return [paragraph for paragraph in paragraphs if paragraph.text]


def _correction(kind: Kind, corrects: Citation, language: Language) -> str:
    cited: dict[str, str | date] = {"number": corrects.number, "day": corrects.day}
    if kind is Kind.CORRECTION:
        return language.say("This notice corrects notice {number} of {day}.", **cited)
    if kind is Kind.CANCELLATION:
        return language.say("Notice {number} of {day} is therefore not corrected.", **cited)
    return language.say("What is announced here will correct notice {number} of {day}.", **cited)


def _signature(issue: Issue, language: Language) -> Signature:
    """The board approves a case; it does not sign its withdrawal."""
    if issue.kind is Kind.CANCELLATION:
        return Signature(lines=(issue.venue.name, issue.venue.department))
    board = language.say("Management Board of {venue}", venue=issue.venue.name)
    return Signature(lines=(board,), names=tuple(issue.approvers))
