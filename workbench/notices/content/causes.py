"""Why a case is corrected, as members may know it: no one's positions, and not who loaded what."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal, InvalidOperation

from sqlmodel import Session

from workbench.notices import words
from workbench.notices.content import sections
from workbench.notices.document import Block, Column, Form, Paragraph, section, table
from workbench.notices.language import Language
from workbench.rules.basics.model import Frozen
from workbench.rules.basics.phrases import Phrase, paragraph, say
from workbench.sources.causes import Cause, Grounds, series_names
from workbench.sources.naming import PLAIN_COLUMNS
from workbench.sources.positions import only_in
from workbench.store.facts import Kind, Value
from workbench.store.tables.market import Snapshot

_MOST = 12
_COLUMNS: dict[str, Phrase] = words.PRODUCT_FIELDS | {
    "strike": say("Strike"),
    "spread": say("Spread"),
    "price": say("Settlement price"),
    "amount": say("Amount"),
    "accrued_distributions": say("Accrued distributions"),
    "accrued_funding": say("Accrued funding"),
    "stated_value": say("Value as the issuer states it"),
    "shares_held": say("Shares held"),
    "new_shares": say("New shares"),
    "share": say("Underlying"),
    "vwap": say("Volume-weighted average price"),
    "other_close": say("Close on another market"),
    "issuer_rate": say("The issuer's exchange rate"),
    "clearing_rate": say("The clearing house's exchange rate"),
    "paid": say("Paid per share"),
    "percent": say("Paid in percent"),
    "index_correction": say("Correction of the index"),
}


def why(causes: Sequence[Cause], language: Language) -> list[Block]:
    sentences = list(dict.fromkeys(_sentence(each, language) for each in causes))
    if sentences[_MOST:]:
        sentences[_MOST:] = [language.say("{count} more facts have changed.", count=len(sentences) - _MOST)]
    return section(language.say("Why it is corrected"), *(Paragraph(text=text) for text in sentences))


def _sentence(cause: Cause, language: Language) -> str:
    fact = language.phrase(cause.fact)
    if cause.was is None and cause.now is None:
        return fact if fact.endswith(".") else language.say("{fact}: this was not allowed for.", fact=fact)
    if cause.now is None:
        return language.say("{fact}: this has been withdrawn.", fact=fact)
    if cause.events and all(cause.events) and cause.events[0] != cause.events[1]:
        was, now = (paragraph(map(language.phrase, each)) for each in cause.events)
        return language.say("{fact}, as applied: {was} As corrected: {now}", fact=fact, was=was, now=now)
    if cause.is_private:
        if cause.was is None:
            return language.say("{fact}: reported only afterwards.", fact=fact)
        if cause.kind == Kind.POSITIONS:
            return language.say(
                "{fact}: these have been corrected. A statement shows a member's own.", fact=fact
            )
        return language.say("{fact}: these have been corrected.", fact=fact)
    was, now = (_values(each, cause.columns, language) for each in (cause.was, cause.now))
    if cause.was is None:
        return language.say("{fact}: not known at the time ({now}).", fact=fact, now=now)
    return language.say("{fact}: corrected from {was} to {now}.", fact=fact, was=was, now=now)


def _values(value: Value | None, columns: Sequence[str], language: Language) -> str:
    figures = {name: _figure((value or {}).get(name), language) for name in columns}
    if len(figures) == 1 and figures.keys() <= PLAIN_COLUMNS:
        return figures[columns[0]]
    return "; ".join(f"{language.phrase(_COLUMNS[name])} {text}" for name, text in figures.items())


def _figure(value: object, language: Language) -> str:
    if isinstance(value, dict):
        return " + ".join(f"{_figure(weight, language)} {share}" for share, weight in value.items())
    with suppress(InvalidOperation):
        if "." in str(value):
            return language.number(Decimal(str(value)))
    return "–" if value is None else str(value)


def for_the_board(causes: Sequence[Cause], language: Language) -> list[Block]:
    heading = language.say("What has changed")
    titles = sections.columns(language, say("Fact"), say("As applied"), say("As it should be"), say("Source"))
    rows: list[Sequence[str]] = []
    for each in causes:
        origin, sides = each.origin, (each.was, each.now)
        texts = (
            each.texts
            if each.is_private or not any(sides)
            else [_values(s, each.columns, language) for s in sides]
        )
        source = [origin.file or "", origin.by or "", language.day(origin.at.date()) if origin.at else ""]
        rows.append((language.phrase(each.fact), *texts, ", ".join(filter(None, source))))
        rows += [(f"– {place}", was, now, "") for place, was, now in each.positions]
    return section(heading, table("causes", heading, titles, rows))


class ThenAndNow(Frozen):
    """The wording for a member's positions in the snapshots that a case used, and in today's."""

    heading: str
    columns: tuple[Column, ...]
    snapshots: tuple[tuple[date, int, int], ...]  # the day, and the ids then and now; 0 is none
    series: dict[int, str]
    changed: tuple[int, ...]  # the series whose terms change


def then_and_now(
    session: Session, grounds: Grounds, changed: Sequence[int], language: Language
) -> ThenAndNow | None:
    names: dict[int, str] = {}
    for day, *ids in grounds.snapshots:
        held = {
            int(key) for each in filter(None, ids) for key in session.get_one(Snapshot, each).open_interest
        }
        names |= series_names(session, held, day)
    counts = (say("Long, as applied"), say("Short, as applied"), say("Long, now"), say("Short, now"))
    titles: tuple[Phrase | tuple[Phrase, Form], ...] = (
        (say("Day"), Form.DAY),
        say("Account"),
        say("Series"),
        *((each, Form.AMOUNT) for each in counts),
    )
    return (
        ThenAndNow(
            heading=language.say("Your positions, as applied and as they are now"),
            columns=tuple(sections.columns(language, *titles)),
            snapshots=grounds.snapshots,
            series=names,
            changed=tuple(each for each in changed if each in names),
        )
        if names
        else None
    )


def own_positions(session: Session, form: ThenAndNow, member: str, booked: set[int]) -> list[Block]:
    """The member's positions that have changed, or lie in series that the case books on or changes."""
    return section(
        form.heading,
        table("positions.restated", form.heading, form.columns, _rows(session, form, member, booked)),
    )


def _rows(
    session: Session, form: ThenAndNow, member: str, booked: set[int]
) -> Iterator[Sequence[str | date | int]]:
    wanted = {*booked, *form.changed}
    for day, *ids in form.snapshots:
        then, now = (only_in(session, each, 0, member=member) for each in ids)
        for place in sorted({*then, *now}, key=lambda each: (each[1], form.series[each[2]])):
            if place[2] in wanted or then.get(place) != now.get(place):
                yield day, place[1], form.series[place[2]], *then.get(place, (0, 0)), *now.get(place, (0, 0))
