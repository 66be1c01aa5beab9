"""Whether two messages are about one event or two, and which of a case's events each stands for."""

from collections.abc import Sequence

from workbench.inbox.announcement import CASH_CODES, Announcement, Function
from workbench.inbox.filing.merging import CASH_KINDS, apart_from, pair_events, same_figures
from workbench.inbox.terms.picking import Fields
from workbench.store.tables.inbox import InboxEntry, Outcome

Heard = tuple[InboxEntry, Announcement]

# Entries that say nothing of their own about the event.
SILENT = (Outcome.OUTDATED, Outcome.PAGE, Outcome.IRRELEVANT)


def message_of(entry: InboxEntry) -> Announcement:
    return Announcement.model_validate(entry.announcement)


def one_sender(first: Announcement, second: Announcement) -> bool:
    """As far as is known."""
    return len({first.sender, second.sender} - {None}) < 2


def could_be_one(first: Announcement, second: Announcement) -> bool:
    """One sender and one type of event."""
    codes = {first.code, second.code}
    one_type = len(codes) == 1 or codes <= set(CASH_CODES) or bool(first.stated_terms and second.stated_terms)
    return one_type and one_sender(first, second)


def same_source(first: Announcement, second: Announcement) -> bool:
    return first.event_id == second.event_id and could_be_one(first, second)


def officially_two(first: Announcement, second: Announcement) -> bool:
    return len({first.official_id, second.official_id} - {None}) == 2


def references_differ(first: Announcement, second: Announcement) -> bool:
    """An official reference is the same for all senders, and a sender has one of its own for each event."""
    if same_source(first, second):
        return False
    if first.official_id and second.official_id:
        return officially_two(first, second)
    one_standard = first.standard[:4] == second.standard[:4]
    return (
        first.event_id != second.event_id
        and first.sender == second.sender
        and bool(first.sender or one_standard)
    )


def is_choice_on(choice: Announcement, dividend: Announcement) -> bool:
    """A reinvestment or a scrip alternative, announced apart from the payment that it is for."""
    if not choice.is_choice_on_a_dividend or dividend.is_choice_on_a_dividend:
        return (choice.code, dividend.code) == ("DRIP", "DVOP")
    # Of two senders, one may call a dividend with a choice DVOP and the other DVCA.
    return dividend.code in CASH_CODES and (choice.code == "DRIP" or references_differ(choice, dividend))


def are_two(first: Announcement, second: Announcement) -> bool:
    """Rights and their use have two references for one event, as have a dividend and its reinvestment."""
    halves = (first.code == "RHDI") != (second.code == "RHDI")
    one_payment = is_choice_on(first, second) or is_choice_on(second, first)
    return references_differ(first, second) and not (halves or one_payment)


def stated_order(message: Announcement, other: Announcement) -> int:
    """Below 0 if a link puts the message's event before the other's, above 0 if after it, else 0."""
    signs = {"BEFO": -1, "AFTE": 1}
    ours, theirs = (
        signs.get(link.position or "", 0) if link else 0
        for link in (message.link_to(other), other.link_to(message))
    )
    return ours - theirs


def of_the_dividends_kind(entry: InboxEntry, message: Announcement, events: list[Fields]) -> list[Fields]:
    """The entry's events. A reinvestment seldom says whether its dividend is a special one."""
    own: list[Fields] = entry.terms["events"]
    if not message.is_choice_on_a_dividend or message.dividend_type or len(own) != 1:
        return own
    cash = [event for event in events if event["kind"] in CASH_KINDS]
    fitting = [event for event in cash if "amount" in event and same_figures(own[0], event, entry.currency)]
    kinds = {event["kind"] for event in fitting or (cash if message.code == "DRIP" else [])}
    return [own[0] | {"kind": kinds.pop()}] if len(kinds) == 1 else own


def latest_of_each_source(entries: Sequence[InboxEntry]) -> list[InboxEntry]:
    """`entries` are those of one case, oldest first. A source keeps the place of its first message."""
    latest: list[Heard] = []
    for entry in (entry for entry in entries if entry.outcome not in SILENT):
        message = message_of(entry)
        # A "new" message that differs from one with the same reference stands beside it.
        replaces = message.function is not Function.NEW or entry.heeded
        # Its base may have another reference: the halves of a rights issue are one source.
        own = [n for n, (e, m) in enumerate(latest) if e.id == entry.base_id or same_source(message, m)]
        own = own if replaces else []
        latest = [each for n, each in enumerate(latest) if n not in own]
        latest.insert(own[0] if own else len(latest), (entry, message))
    return [entry for entry, _ in latest]


def standing_sources(entries: Sequence[InboxEntry], open_too: bool = False) -> list[Heard]:
    """The last word of each source that was taken in and has not been called off."""
    heard = [entry for entry in entries if open_too or entry.heeded or message_of(entry).calls_off]
    latest = [(entry, message_of(entry)) for entry in latest_of_each_source(heard)]
    return [(entry, message) for entry, message in latest if not message.calls_off]


def events_of_others(
    message: Announcement, sources: Sequence[Heard], events: list[Fields], currency: str | None
) -> list[Fields]:
    """The case's events that stand for another announced event than this message's."""
    own = next((n for n, (_, other) in enumerate(sources) if same_source(message, other)), None)
    if any(is_choice_on(message, other) for _, other in sources):
        return []
    taken: list[Fields] = []
    counted: list[Announcement] = []
    # Of two that fit one event, the earlier source has it.
    for entry, other in sources[:own]:
        if not all(are_two(other, each) for each in (message, *counted)):
            continue
        counted.append(other)
        theirs = [event for event in entry.terms["events"] if event["kind"] != "reference_change"]
        for given, ours in pair_events(theirs, apart_from(events, taken), [], currency):
            if ours and ((own is None and not message.calls_off) or same_figures(given, ours, currency)):
                taken.append(ours)
    return taken


def told_apart(
    events: list[Fields], known: list[Fields], message: Announcement, currency: str | None
) -> None:
    """Marks a payment that equals another of its day, which a case would refuse as the same one."""
    for place, event in enumerate(events):
        if event["kind"] in CASH_KINDS and any(
            (other["kind"], other.get("reference")) == (event["kind"], event.get("reference"))
            and "amount" in event
            and same_figures(event, other, currency)
            for other in (*known, *events[:place])
        ):
            event["reference"] = message.official_id or message.event_id
