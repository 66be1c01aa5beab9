"""A member's statement: its own positions and bookings under one notice.

All wording is frozen at issue in a form, and the rows come from append-only tables. So a statement
never changes, although it is put together only when someone asks for it.
"""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from sqlalchemy import select
from sqlmodel import Session, col

from workbench.ledger.account import Account, booked
from workbench.notices import words
from workbench.notices.content import sections
from workbench.notices.content.causes import ThenAndNow, own_positions
from workbench.notices.content.circular import Issue, lead, standing
from workbench.notices.content.for_members import concerning_members
from workbench.notices.content.holdings import Source, member_holdings
from workbench.notices.content.series_tables import SeriesTable
from workbench.notices.document import (
    Block,
    Column,
    Document,
    Fact,
    Facts,
    Form,
    Paragraph,
    Table,
    Value,
    facts,
    section,
    table,
)
from workbench.notices.language import Language
from workbench.rules.basics.model import Frozen
from workbench.rules.basics.phrases import say
from workbench.rules.cash.bookings import from_cents, to_cents
from workbench.rules.result import Reason, Result
from workbench.store.bulk import fetch_rows
from workbench.store.tables.cases import Booking
from workbench.store.tables.notices import Kind, Notice

_UPRIGHT_COLUMNS = 11
_IDS_IN_A_QUERY = 5000
_NET = "{net}"
_SAID_ELSEWHERE = (0, 7, 8)  # of the booking columns: the date, the reason, debit or credit


class HeldTable(Frozen):
    """A series table of the notice, and where the positions of each of its rows are stored."""

    name: str
    heading: str
    sources: tuple[tuple[Source, ...], ...]


class StatementForm(Frozen):
    head: Document
    labels: dict[str, str]
    booking_columns: tuple[Column, ...]
    total_columns: tuple[Column, ...]
    position_columns: tuple[Column, ...]
    held: tuple[HeldTable, ...]
    accounts: tuple[Account, ...] = ()  # that a restatement settles, as it found them
    account_columns: tuple[Column, ...] = ()
    compared: ThenAndNow | None = None


def statement_form(
    issue: Issue,
    result: Result,
    tables: Sequence[SeriesTable],
    sources: dict[int, list[Source]],
    language: Language,
    accounts: Sequence[Account] = (),
    compared: ThenAndNow | None = None,
) -> StatementForm:
    head = Document(
        language=language,
        venue=issue.venue,
        category=language.say("Statement"),
        number=issue.number or "",
        day=issue.day,
        title=sections.title(result, language),
        subtitle=language.say("Your part of the notice with this number"),
        blocks=(
            facts(*sections.subject_facts(result, language)),
            *standing(issue, result, language),
            *lead(issue, concerning_members(result), language),
        ),
    )
    held = tuple(
        HeldTable(
            name=each.table.name,
            heading=each.heading,
            sources=tuple(tuple(sources.get(o.series_id or 0, ())) for o in each.outcomes),
        )
        for each in tables
    )
    number, amount, day = Form.NUMBER, Form.AMOUNT, Form.DAY
    return StatementForm(
        head=head,
        labels=_labels(issue, result, language)
        | {f"subject.{e.subject}": language.phrase(e.name) for e in accounts},
        booking_columns=tuple(
            sections.columns(
                language,
                *(
                    (say("Booking date"), day),
                    say("Account"),
                    say("Product"),
                    (say("Expiry"), day),
                    say("Type"),
                ),
                *((say("Strike"), number), (say("Version"), number), say("Reason"), say("Debit or credit")),
                *((say("Amount"), amount), say("Currency")),
            )
        ),
        total_columns=tuple(
            sections.columns(
                language,
                say("Account"),
                *((say("Debits"), amount), (say("Credits"), amount), (say("Net"), amount)),
                *(say("Currency"), say("Debit or credit")),
            )
        ),
        position_columns=tuple(
            sections.columns(language, say("Account"), (say("Long"), amount), (say("Short"), amount))
        ),
        held=held,
        compared=compared,
        accounts=tuple(each.model_copy(update={"series": ()}) for each in accounts),
        account_columns=tuple(
            sections.columns(
                language, (say("Booked before"), amount), (say("Due in total"), amount), say("Subject")
            )
            if accounts
            else ()
        ),
    )


def _labels(issue: Issue, result: Result, language: Language) -> dict[str, str]:
    if issue.is_booked:
        nothing = language.say("Nothing was booked to your accounts.")
    elif issue.kind is Kind.CANCELLATION:
        nothing = language.say("Nothing was booked, and nothing will be.")
    else:
        nothing = language.say("Nothing has been booked yet.")
    how = language.say(
        "The amount due on a position is the cash per contract × (long − short), rounded to the cent."
    )
    reasons = {payment.reason for outcome in result.series for payment in outcome.payments}
    if issue.corrects or reasons & {Reason.RECOVERY, Reason.SPECIAL_RECOVERY}:
        how += " " + language.say("What earlier cases booked for the same event is taken off.")
    # The amounts are filled in for each member.
    values: dict[str, str | date] = {
        "net": _NET,
        "day": result.effective_date,
        "value": issue.value_day or "",
    }
    return {f"reason.{code}": language.phrase(label) for code, label in words.REASONS.items()} | {
        "debited": language.say(
            "Your accounts are debited {net} net on {day}, with the value date {value}.", **values
        ),
        "credited": language.say(
            "Your accounts are credited {net} net on {day}, with the value date {value}.", **values
        ),
        "member": language.say("Member"),
        "bookings": language.say("Bookings"),
        "totals": language.say("Totals"),
        "all": language.say("All accounts"),
        "debit": language.say("Debit"),
        "credit": language.say("Credit"),
        "nothing": nothing,
        "positions": language.say(
            "Your positions at the close of {day}", day=result.positions_day or result.effective_date
        ),
        "restated": language.say("Each amount is what is due on today's facts, less what had been booked."),
        "how": how if reasons else "",
    }


def fill_statement(
    session: Session,
    notice: Notice,
    public: Document,
    form: StatementForm,
    member: str,
    name: str,
    booking_ids: Sequence[int] | None = None,
) -> Document:
    """Who fills many statements passes each member's `booking_ids`, which saves a search of the case."""
    labels = form.labels
    bookings = _bookings(session, notice.case_id, member, booking_ids) if notice.is_booked else []
    money: list[Block] = section(labels["bookings"], Paragraph(text=labels["nothing"]))
    if bookings:
        totals = table("totals", labels["totals"], form.total_columns, _totals(bookings, labels))
        rows = (_booking_row(booking, labels) for booking in bookings)
        notes = [Paragraph(text=labels["restated"], style="note")] if form.accounts else []
        if form.accounts:
            rows = (
                (*row, *more)
                for row, more in zip(rows, _settled(session, form, member, bookings), strict=True)
            )
        columns = _booking_columns(form)
        money = section(labels["totals"], totals)
        money += section(labels["bookings"], *notes, table("bookings", labels["bookings"], columns, rows))
    net = list(_net(bookings, labels, form.head.language))
    booked_on = {each[-4] for each in bookings} if form.compared else set()
    compared = own_positions(session, form.compared, member, booked_on) if form.compared else []
    del bookings  # they may be many, and the table has them now
    positions = list(_positions(session, public, form, member))
    if positions and labels["how"]:
        positions.insert(0, Paragraph(text=labels["how"], style="note"))
    subject, *rest = form.head.blocks
    assert isinstance(subject, Facts)
    addressed = Facts(facts=(Fact(label=labels["member"], value=f"{name} ({member})"), *subject.facts))
    blocks = (addressed, *net, *rest, *money, *compared, *section(labels["positions"], *positions))
    widths = [sum(not c.data_only for c in block.columns) for block in blocks if isinstance(block, Table)]
    return form.head.model_copy(
        update={"blocks": blocks, "landscape": max(widths, default=0) > _UPRIGHT_COLUMNS}
    )


def _net(bookings: Sequence["_BookingRow"], labels: dict[str, str], language: Language) -> Iterator[Block]:
    """A statement of an earlier release has no such sentence, and stays as it was issued."""
    cents: Counter[str] = Counter()
    for *_, amount, currency in bookings if "debited" in labels else ():
        cents[currency] += to_cents(Decimal(amount))
    for currency, net in sorted(cents.items()):
        if net:
            text = f"{currency} {language.number(from_cents(abs(net)), grouped=True)}"
            yield Paragraph(
                text=labels["credited" if net > 0 else "debited"].replace(_NET, text), style="alert"
            )


def has_rows(statement: Document) -> bool:
    return any(isinstance(block, Table) for block in statement.blocks)


_NAMES = ("booking_date", "account", "product", "expiry", "type", "strike", "version", "reason")
_BookingRow = tuple[
    Value, str, str, Value, str | None, Value, Value, str, int, str | None, Decimal | str, str
]


def booking_ids_by_member(session: Session, notice: Notice) -> dict[str, "array[int]"]:
    """Eight bytes for a booking. The ledger has no index by member, as that would slow every case down."""
    ids: dict[str, array[int]] = defaultdict(lambda: array("q"))
    if notice.is_booked:
        query = select(col(Booking.member), col(Booking.id)).where(col(Booking.case_id) == notice.case_id)
        query = query.order_by(col(Booking.id)).execution_options(yield_per=_IDS_IN_A_QUERY)
        for member, booking_id in session.connection().execute(query):
            ids[member].append(booking_id)
    return dict(ids)


def _bookings(session: Session, case_id: int, member: str, ids: Sequence[int] | None) -> list[_BookingRow]:
    query = select(
        *(getattr(Booking, name) for name in (*_NAMES, "series_id", "subject", "amount", "currency"))
    )
    query = query.where(col(Booking.member) == member).order_by(col(Booking.id))
    parts = [col(Booking.case_id) == case_id]
    if ids is not None:
        starts = range(0, len(ids), _IDS_IN_A_QUERY)
        parts = [col(Booking.id).in_(list(ids[start : start + _IDS_IN_A_QUERY])) for start in starts]
    rows = [row for part in parts for row in fetch_rows(session, query.where(part))]
    return sorted(rows, key=lambda row: (row[1], row[2], row[3], row[4] or "", Decimal(row[5] or 0)))


def _booking_row(booking: _BookingRow, labels: dict[str, str]) -> Sequence[Value]:
    day, account, product, expiry, option_type, strike, version, reason, _, _, amount, currency = booking
    series = (product, expiry, (option_type or "").capitalize(), strike, version)
    money = (_side(Decimal(amount), labels), amount, currency)
    return (day, account, *series, labels.get(f"reason.{reason}", reason), *money)


def _booking_columns(form: StatementForm) -> list[Column]:
    """A restatement's page has no room for what its head and the amount's sign say already."""
    columns = [*form.booking_columns, *form.account_columns]
    for place in _SAID_ELSEWHERE if form.accounts else ():
        columns[place] = columns[place].model_copy(update={"data_only": True})
    return columns


def _settled(
    session: Session, form: StatementForm, member: str, bookings: Sequence[_BookingRow]
) -> Iterator[Sequence[Value]]:
    """For each booking: what earlier cases had booked there, what is due in total, and for what."""
    earlier = {each.subject: booked(session, each, member) for each in form.accounts}
    for _, account, *_, series_id, subject, amount, _ in bookings:
        before = earlier[subject][series_id][member, account]
        yield (
            from_cents(before),
            from_cents(before + to_cents(Decimal(amount))),
            form.labels[f"subject.{subject}"],
        )


def _side(amount: Decimal | int, labels: dict[str, str]) -> str:
    return labels["credit" if amount > 0 else "debit"] if amount else ""


def _totals(bookings: Sequence[_BookingRow], labels: dict[str, str]) -> Iterator[Sequence[Value]]:
    """For each currency: all accounts together, then each account if there are several."""
    cents: dict[str, dict[str, Counter[bool]]] = {}
    for _, account, *_, amount, currency in bookings:
        moved = to_cents(Decimal(amount))
        accounts = cents.setdefault(currency, {})
        if account not in accounts:
            accounts[account] = Counter()
        accounts[account][moved > 0] += moved
    for currency, accounts in sorted(cents.items()):
        sums = [(account, sides[False], sides[True]) for account, sides in accounts.items()]
        if len(sums) > 1:
            sums.insert(0, (labels["all"], sum(row[1] for row in sums), sum(row[2] for row in sums)))
        for account, debited, credited in sums:
            net = debited + credited
            yield (account, *map(from_cents, (debited, credited, net)), currency, _side(net, labels))


def _positions(session: Session, public: Document, form: StatementForm, member: str) -> Iterator[Block]:
    """The rows of the notice's series tables in which the member has a position."""
    tables = {block.name: block for block in public.blocks if isinstance(block, Table)}
    account, long, short = form.position_columns
    for held in form.held:
        series = tables[held.name]
        holdings = zip(member_holdings(session, held.sources, member), series.rows, strict=True)
        rows = [(each[0], *row, *each[1:]) for accounts, row in holdings for each in accounts]
        rows.sort(key=lambda row: row[0])
        name = held.name.replace("series", "positions", 1)
        yield from section(
            held.heading, table(name, series.title, (account, *series.columns, long, short), rows), level=2
        )
