"""Joins the pages of a message that was split. They may come in any order, and in any number of files."""

from collections.abc import Sequence
from typing import Any, TypeVar

from sqlmodel import Session, col, select

from workbench.inbox.announcement import Announcement, Option
from workbench.inbox.filing.ordering import days_apart
from workbench.store.tables.inbox import InboxEntry

T = TypeVar("T")
Page = tuple[InboxEntry, Announcement]

_OF_THE_FIRST_PAGE = (
    "standard",
    "message_id",
    "previous_id",
    "sent_on",
    "sent_time",
    "sent_offset",
    "security",
)


def pages_with(session: Session, entry: InboxEntry, page: Announcement) -> list[Page] | None:
    """All pages in their order, if this is the one that was missing."""
    query = select(InboxEntry).where(
        InboxEntry.event_id == page.event_id,
        InboxEntry.id != entry.id,
        col(InboxEntry.whole_id).is_(None),
        col(InboxEntry.announcement)["page"].as_integer().is_not(None),
    )
    waiting: dict[int | None, list[Page]] = {}
    for other in session.exec(query.order_by(col(InboxEntry.id).desc())):
        message = Announcement.model_validate(other.announcement)
        if _of_one_message(page, message):
            waiting.setdefault(message.page, []).append((other, message))
    waiting[page.page] = [(entry, page)]
    chains = (_chain(first, waiting) for first in waiting.get(1, []))
    return next((chain for chain in chains if chain and any(each is entry for each, _ in chain)), None)


def _of_one_message(first: Announcement, second: Announcement) -> bool:
    heads = [(m.sender, m.code, m.function, m.advice) for m in (first, second)]
    return heads[0] == heads[1] and first.security.may_be(second.security)


def _chain(first: Page, waiting: dict[int | None, list[Page]]) -> list[Page] | None:
    """A further page names an earlier one. Within a day it may name what the first replaces, or nothing."""
    chain, start = [first], first[1]
    ids = set(start.ids)
    while not chain[-1][1].last_page:
        candidates = waiting.get(len(chain) + 1, [])
        fitting = [(e, m) for e, m in candidates if m.previous_id in ids or m.ids & ids] or [
            (e, m)
            for e, m in candidates
            if m.previous_id in (None, start.previous_id) and days_apart(m.sent_on, start.sent_on) <= 1
        ]
        if not fitting:
            return None
        chain.append(fitting[0])
        ids |= fitting[0][1].ids
    return chain


def joined(pages: Sequence[Announcement]) -> Announcement:
    """Pages may repeat each other, as they do where only the accounts differ."""
    conflicts: list[str] = []
    by_number: dict[str, list[Option]] = {}
    for option in (option for page in pages for option in page.options if option != Option()):
        by_number.setdefault(option.number, []).append(option)
    options = [
        Option(**_fields(parts, list(Option.model_fields), f" of option {number}", conflicts))
        for number, parts in by_number.items()
    ]
    own = ("options", "narrative", "page", "last_page", "other_ids", "conflicts", *_OF_THE_FIRST_PAGE)
    fields = _fields(pages, [name for name in Announcement.model_fields if name not in own], "", conflicts)
    return Announcement(
        **fields,
        **{name: getattr(pages[0], name) for name in _OF_THE_FIRST_PAGE},
        other_ids=tuple(sorted({each for page in pages for each in page.ids} - {pages[0].message_id or ""})),
        options=tuple(options),
        narrative="\n".join(dict.fromkeys(page.narrative for page in pages if page.narrative)),
        conflicts=tuple(conflicts),
    )


def _fields(parts: Sequence[object], names: list[str], where: str, conflicts: list[str]) -> dict[str, Any]:
    """Lists are put together. A single term on which the pages differ stays blank."""
    fields: dict[str, Any] = {}
    for name in names:
        given = [value for part in parts if (value := getattr(part, name))]
        if given and isinstance(given[0], tuple):
            fields[name] = _without_repeats(given)
        elif any(value != given[0] for value in given):
            conflicts.append(f"the {name.replace('_', ' ')}{where}")
        elif given:
            fields[name] = given[0]
    return fields


def _without_repeats(lists: list[tuple[T, ...]]) -> tuple[T, ...]:
    found: list[T] = []
    for each in lists:
        known = set(found)
        found += [item for item in each if item not in known]
    return tuple(found)
