"""The file, message, case or person behind an audit entry."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlmodel import Session, col, select

from workbench.access.actor import Actor, Role
from workbench.store.remembering import remembered
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.evening import Arrival
from workbench.store.tables.inbox import InboxEntry

_IMPORT = "table.import"


class How(StrEnum):
    FILE = "file"
    DROPPED = "dropped"  # `by` collected it; nobody knows who put it there
    MESSAGE = "message"
    TYPED = "typed"
    CASE = "case"
    RELEASE = "release"  # of the workbench
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Origin:
    how: How = How.UNKNOWN
    by: str | None = None
    at: datetime | None = None
    entry: int | None = None
    act: str = ""  # what was done, as in `positions, file day.csv`
    file: str | None = None
    sha256: str | None = None
    case: int | None = None
    message: int | None = None  # its entry in the inbox
    arrival: int | None = None  # its number among the files of the drop folder

    @property
    def is_dropped(self) -> bool:
        return self.arrival is not None

    def __str__(self) -> str:
        if self.how is How.RELEASE:
            return "a newer release of the workbench"
        if self.at is None:
            return "not on record: it was stored before sources were kept"
        return f"{self.act}, {'collected ' * self.is_dropped}by {self.by} on {self.at:%Y-%m-%d %H:%M} UTC"

    def as_json(self) -> dict[str, Any]:
        named = {name: getattr(self, name) for name in ("by", "file", "sha256", "how", "entry")}
        return named | {"at": self.at and self.at.isoformat(), "source": str(self)}


@remembered
def applied_at(session: Session, case_id: int) -> int | None:
    """The audit entry of a case's application."""
    query = select(AuditEntry.id).where(
        AuditEntry.subject == f"case:{case_id}", AuditEntry.action == "case.apply"
    )
    return session.exec(query).first()


@remembered
def origin_of(session: Session, entry_id: int | None) -> Origin:
    entry = session.get(AuditEntry, entry_id) if entry_id else None
    if entry is None:
        return Origin()
    if entry.subject == "shares":  # two shares were joined in the course of the import that follows
        entry = _next(session, entry, _IMPORT) or entry
    sort, _, name = entry.subject.partition(":")
    after = entry.after if isinstance(entry.after, dict) else {}
    who: dict[str, Any] = {"by": entry.actor, "at": entry.at, "entry": entry.id}
    if entry.action == _IMPORT:
        arrival = _arrival(session, entry, after["sha256"])
        return Origin(
            How.DROPPED if arrival else How.FILE,
            act=f"{name}, {'dropped ' * bool(arrival)}file {after['file']}",
            file=after["file"],
            sha256=after["sha256"],
            arrival=arrival,
            **who,
        )
    if sort == "inbox" and (message := session.get(InboxEntry, int(name))):
        return Origin(
            How.MESSAGE,
            act=f"message {message.id}, file {message.file_name}",
            file=message.file_name,
            sha256=message.file_hash,
            message=message.id,
            arrival=_arrival(session, entry, message.file_hash),
            **who,
        )
    if sort == "case":
        step = _STEPS.get(entry.action, "a step of")
        how = How.TYPED if entry.action in ("case.create", "case.edit") else How.CASE
        return Origin(how, act=f"{step} case {name}", case=int(name), **who)
    return Origin(How.TYPED, act=_ACTS.get(entry.action) or f"{entry.action} on {entry.subject}", **who)


_STEPS = {
    "case.create": "drafting",
    "case.edit": "editing",
    "case.withdraw": "withdrawing",
    "case.apply": "applying",
}
_ACTS = {
    "table.no_positions": "positions, statement",
    "share.join": "joining two shares",
    "catalogue.load": "loading the shipped catalogue",
    "handover.write": "writing a hand-over",
    "user.disable": "disabling a user",
}


def _next(session: Session, entry: AuditEntry, *actions: str) -> AuditEntry | None:
    # `+ ""` keeps the database to the ids: what is looked for follows closely.
    query = select(AuditEntry).where(AuditEntry.id > entry.id, (col(AuditEntry.action) + "").in_(actions))
    return session.exec(
        query.where(AuditEntry.id < entry.id + 2000).order_by(col(AuditEntry.id)).limit(1)
    ).first()


def _arrival(session: Session, entry: AuditEntry, sha256: str) -> int | None:
    """A file of the drop folder is recorded right after what it brought, in the same transaction."""
    following = _next(session, entry, _IMPORT, "drop.take", "drop.settle")
    if following is None or following.action == _IMPORT or following.actor != entry.actor:
        return None
    arrival = session.get(Arrival, int(following.subject.partition(":")[2]))
    if arrival is None or arrival.sha256 != sha256:
        return None
    if following.action == "drop.settle":
        return arrival.id if following.after["reason"].startswith("Taken in") else None
    # The same file, dropped after someone had imported it, changed nothing.
    return None if "nothing changes" in arrival.report or "A repeat" in arrival.report else arrival.id


def refusal_to_confirm(actor: Actor, origins: Sequence[Origin]) -> str | None:
    """Why this user is no second person to these acts."""
    if not actor.has(Role.OPERATOR, Role.BOARD):
        return "Only an operator or a board member can confirm it."
    if any(each.by == actor.name for each in origins):
        return f"{actor.name} had a hand in the change, so a second person must confirm it."
    if any(each.is_dropped for each in origins) and not actor.has(Role.BOARD):
        return "Nobody knows who dropped the file, so only the board can confirm it."
    return None
