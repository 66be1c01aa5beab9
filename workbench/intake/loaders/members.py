"""The table `members`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

from sqlmodel import Session

from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.common import MEMBER, NONE_MARKS
from workbench.intake.plan import Plan, merge
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Row, Table
from workbench.mail.addresses import BadAddress, joined, mailboxes, split
from workbench.rules.basics.model import suggestion
from workbench.settings.address import read_address
from workbench.store.members import Members
from workbench.store.tables.members import Member

MOST_ADDRESSES = 20

_LINKS = ("clearing_member", "successor")


def _email(text: str) -> str:
    addresses = [read_address(each) for each in split(text) or [text]]
    if len(addresses) > MOST_ADDRESSES:
        raise ValueError(f"a member can have {MOST_ADDRESSES} addresses, found {len(addresses)}")
    return joined(addresses)


_DETAILS = (
    Column("name", cells.TEXT, "member name,company,Firma,Bezeichnung"),
    Column("email", cells.textual(_email), "mail,email address,E-Mail-Adresse", optional=True),
    Column(
        "language",
        cells.one_of({"en": "en,English,Englisch,en-GB,en-US", "de": "de,German,Deutsch,de-DE,de-AT,de-CH"}),
        "lang,Sprache",
        optional=True,
    ),
)
_RELATIONS = tuple(
    Column(name, kind, aliases, optional=True, empty_marks=NONE_MARKS)
    for name, kind, aliases in (
        ("clearing_member", MEMBER.type, "clearer,clears through,Clearing-Mitglied"),
        ("successor", MEMBER.type, "Nachfolger,Rechtsnachfolger"),
        ("left_on", cells.DAY, "Austritt,ausgeschieden am"),
    )
)
# "Clearing member" names the member itself only in a file that has no other column for it.
_OWN_WORDS = ",".join(word for word in MEMBER.aliases.split(",") if "clearing" not in word.casefold())
LAYOUT = Layout(
    (replace(MEMBER, aliases=_OWN_WORDS), *_DETAILS, *_RELATIONS),
    others=(Layout((MEMBER, *_DETAILS), title="a list of clearing members"),),
)


def _load(session: Session, table: Table, plan: Plan) -> None:
    rows = table.unique(_keyed(table), LAYOUT.names)
    stored = {code: member.model_dump() for code, member in Members.load(session).by_code.items()}
    given = {code: row for (code,), row in rows.items()}
    merged = stored | {code: stored.get(code, {"member": code}) | row for code, row in given.items()}
    members = Members(Member(**values) for values in merged.values())
    known = {*merged, *filter(None, table.values["member"])}  # also those of rows with a bad cell
    for code, row in given.items():
        for column, cause in _faults(members.by_code[code], known):
            table.fault(row.number, column, cause)
        plan.notes.extend(_doubts(members.by_code[code], row))
    _refuse_circles(table, members, given)
    merge(session, plan, Member, rows)


def _keyed(table: Table) -> Iterator[tuple[tuple[str], Row]]:
    for row in table.rows():
        code = row.pop("member")
        if row.get("clearing_member") == code:
            row["clearing_member"] = None
        yield (code,), row


def _faults(member: Member, known: set[str]) -> Iterator[tuple[str, str]]:
    for column in _LINKS:
        if (other := getattr(member, column)) and other not in known:
            yield column, f"unknown member {other}{suggestion(other, known) or '; give it a row too'}"
    if member.successor == member.member:
        yield "successor", f"{member.member} cannot be its own successor"
    elif member.successor and not member.left_on:
        yield "left_on", f"give the day from which {member.successor} succeeds {member.member}"


def _doubts(member: Member, row: Row) -> Iterator[str]:
    if member.left_on and not member.successor and "left_on" in row:
        settler = member.clearing_member or member.member
        yield f"{member.member} leaves with no successor, so a late recovery falls on {settler}."
    try:
        mailboxes(row.get("email") or "")
    except BadAddress as error:
        yield f"No mail can go to {member.member}: {error}."


def _refuse_circles(table: Table, members: Members, given: Mapping[str, Row]) -> None:
    """Who answers for whom changes only on the days on which a member leaves."""
    reported: set[str] = set()
    for day in sorted({date.min, *(each.left_on for each in members.by_code.values() if each.left_on)}):
        for code in members.by_code:
            line = members.line(code, day)
            if len(line) > 1 and members.next_in_line(line[-1], day) == code and not reported & set(line):
                reported.update(line)
                since = f" from {day} on" if day > date.min else ""
                table.fault(
                    [given[each].number for each in line if each in given],
                    "",
                    f"clearing members and successors go round in a circle{since}, so that nobody would "
                    f"settle: {' → '.join([*line, code])}",
                )


def _export(session: Session, day: date | None, product: str | None) -> ExportRows:
    """The columns on clearing and leaving appear once a member uses one of them."""
    members = Members.load(session).by_code.values()
    related = any(each.clearing_member or each.left_on for each in members)
    names = LAYOUT.names if related else LAYOUT.names[: -len(_RELATIONS)]
    yield names
    for member in members:
        yield [getattr(member, name) for name in names]


MEMBERS = Kind("Members", LAYOUT, _load, _export, by_product=False)
