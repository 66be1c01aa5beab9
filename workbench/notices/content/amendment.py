"""The amendment to the contract specifications that the catalogue's changes between two days amount to."""

from collections.abc import Iterator, Sequence
from datetime import date

from sqlmodel import Session, col, select

from workbench.access.actor import Actor
from workbench.catalogue.differences import differences
from workbench.clock import EXCHANGE_ZONE
from workbench.errors import InvalidInput, NotFound
from workbench.notices.content.amendment_tables import UNCHANGED, annex_tables
from workbench.notices.document import Block, Document, Heading, Paragraph, Signature, section
from workbench.notices.language import Language
from workbench.store.database import Store
from workbench.store.tables.cases import Approval, Case
from workbench.store.tables.catalogue import CatalogueChange

FORMATS = ("html", "pdf")


def amendment(store: Store, actor: Actor, since: date, until: date, language: Language) -> Document:
    """What changed after `since`, up to and including `until`."""
    actor.require_staff("print an amendment")
    if since >= until:
        raise InvalidInput.at("from", f"must be before {until}: the amendment compares the two days")
    with store.reading() as session:
        found = differences(session, since, until)
        approvals = _approvals(session, found.records)
    if not found.annexes:
        raise NotFound(f"The catalogue is the same on {since} and {until}, so there is nothing to amend.")
    days = sorted({record.effective_date for record in found.records}) or [until]
    venue = store.settings.venue
    signed_on = max((each.at.astimezone(EXCHANGE_ZONE).date() for each in approvals), default=days[-1])
    blocks: list[Block] = [*_opening(days, since, language), _legend(language)]
    for difference in found.annexes:
        heading = Heading(
            text=language.phrase(difference.annex.title), level=2 if difference.annex.thresholds else 1
        )
        blocks += [heading, *annex_tables(difference, language)]
    blocks += [Paragraph(text=UNCHANGED), *_provenance(found.records, language)]
    lines = (
        language.say("In force from {day}.", day=days[-1]),
        language.say("Management Board of {venue}", venue=venue.name),
    )
    blocks.append(Signature(lines=lines, names=tuple(dict.fromkeys(each.user_name for each in approvals))))
    return Document(
        language=language,
        venue=venue,
        category=language.say("Amendment"),
        day=signed_on,
        title=language.say("Amendment to the contract specifications of {venue}", venue=venue.name),
        subtitle=language.say("As of {day}", day=days[-1]),
        landscape=language is Language.DE,  # its column titles are long words
        blocks=tuple(blocks),
    )


def _approvals(session: Session, records: Sequence[CatalogueChange]) -> Sequence[Approval]:
    """The approvals that stood when the cases behind the changes were applied."""
    cases = {record.case_id for record in records if record.case_id}
    query = select(Approval).join(Case, col(Case.id) == Approval.case_id)
    query = query.where(col(Case.id).in_(cases), Approval.round == Case.round, Approval.kind == "approval")
    return session.exec(query.order_by(col(Approval.id))).all()


def _opening(days: list[date], since: date, language: Language) -> Iterator[Block]:
    if len(days) == 1:
        yield Paragraph(
            text=language.say("The annexes change as follows, with effect from {day}.", day=days[0])
        )
        return
    yield Paragraph(
        text=language.say(
            "This sets the annexes of {until} against those of {since}. The changes take effect on: {days}.",
            until=days[-1],
            since=since,
            days=", ".join(map(language.day, days)),
        )
    )


def _legend(language: Language) -> Paragraph:
    text = language.say(
        "Insertions are underlined, deletions are struck through, and {sign} stands for all that stays.",
        sign=UNCHANGED,
    )
    return Paragraph(text=text, style="alert")


def _provenance(records: Sequence[CatalogueChange], language: Language) -> list[Block]:
    """The board signs only for its cases, so any other origin of a row is stated, and so is each guess."""
    notes = []
    if sources := dict.fromkeys(record.source for record in records if record.case_id is None):
        text = language.say(
            "Loaded without a decision of the board: {sources}.",
            sources="; ".join(map(language.label, sources)),
        )
        notes.append(Paragraph(text=text, style="note"))
    if guessed := sorted({record.product for record in records if record.assumed}):
        text = language.say(
            "The day or a term of these rows is assumed, as each product's history explains: {products}.",
            products=", ".join(guessed),
        )
        notes.append(Paragraph(text=text, style="note"))
    return section(language.say("Sources"), *notes, level=2)
