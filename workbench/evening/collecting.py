"""Takes in the drop folder: reference data first, and each file exactly once."""

import hashlib
import logging
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

from sqlmodel import Session, col, select

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.access.users import actor_of
from workbench.errors import Conflict, InvalidInput, NotFound, NotPermitted, Refusal, StoreUnavailable
from workbench.evening import drop, drop_place
from workbench.evening.arrivals import require_arrival
from workbench.inbox.receiving import receive
from workbench.intake.importing import import_table
from workbench.intake.kinds import KINDS
from workbench.intake.reader.table import Undecided
from workbench.rules.basics.model import read_text, suggestion
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.joined import one_transaction
from workbench.store.tables.access import User
from workbench.store.tables.evening import Arrival

INBOX = "inbox"
REFERENCE = ("members", "shares", "products", "series", "closed_days")
PATIENCE_SECONDS = 600  # for reference data that is on its way
_MOST_LINES = 50
HELD_BACK = "The file is held back, as it would undo a later correction."

log = logging.getLogger(__name__)


@dataclass
class Collected:
    arrivals: list[Arrival] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)  # each file that was left for the next round, and why
    stuck: list[str] = field(default_factory=list)  # and each that no round will take until it is mended

    @property
    def refused(self) -> list[Arrival]:
        return [each for each in self.arrivals if each.refused]


class _Recorded(BaseException):
    """Another collector has taken the file meanwhile. Not an error, so no handler may catch it."""


def folders() -> list[str]:
    """In the order in which they are taken. An announcement needs the catalogue, so the inbox is last."""
    return [*(k for k in REFERENCE if k in KINDS), *(k for k in KINDS if k not in REFERENCE), INBOX]


def _rank(kind: str) -> int:
    order = folders()
    return order.index(kind) if kind in order else len(order)


def collector(store: Store) -> Actor | None:
    """The user that the settings name."""
    name = store.settings.evening.collect_as
    if name is None:
        return None
    with store.reading() as session:
        user = session.get(User, name)
    if user is None or user.disabled or Role.OPERATOR not in user.roles:
        why = "no user" if user is None else "disabled" if user.disabled else "no operator"
        raise NotPermitted(
            f"The setting evening.collect_as names {name}, who is {why}. Nothing was collected."
        )
    return actor_of(user)


def collect(store: Store, actor: Actor, stopping: Callable[[], bool] = lambda: False) -> Collected:
    """It acts as the user that the settings name, and only with none named as `actor`."""
    actor.require("collect files", Role.OPERATOR)
    actor = collector(store) or actor
    folder, collected = drop_place.require_folder(store), Collected()
    found = drop.dropped_files(store, folders(), collected.stuck)
    files = sorted(found, key=lambda each: (_rank(each.kind), each.seen.st_mtime_ns))
    coming = []
    for file, error in drop.claim_complete(folder, files, store.settings.evening.settle_seconds):
        name = drop.printable(str(file.path.relative_to(folder)))
        if error:
            collected.stuck.append(f"{name} cannot be moved ({error.strerror})")
        else:
            collected.waiting.append(f"{name} is still being written")
        if file.kind in REFERENCE and file.age < PATIENCE_SECONDS:
            coming.append(file.kind)
    # Every collector works through all claims in one order, so none overtakes the data that another holds.
    held: set[str] = set()
    for claim in sorted(drop.claims(folder), key=lambda each: (_rank(each.kind), each.modified, each.name)):
        if stopping():
            break
        awaited = next((kind for kind in coming if _rank(kind) < _rank(claim.kind)), None)
        if claim.kind in held or not _take(store, actor, claim, collected, may_refuse=awaited is None):
            held.add(claim.kind)  # a later file of the kind may correct this one
            reason = f"waits for a file in {awaited}/" if awaited else "waits for a writer to finish"
            collected.waiting.append(f"{claim.kind}/{claim.name} {reason}")
    return collected


def _take(store: Store, actor: Actor, claim: drop.Claim, collected: Collected, may_refuse: bool) -> bool:
    """False if the file has to wait."""
    if drop.is_open_for_writing(claim.path):
        return False
    try:
        if _arrival_of(store, claim) is None and not _record(store, actor, claim, may_refuse):
            return False
    except _Recorded:
        pass
    arrival = _arrival_of(store, claim)
    if arrival is not None:
        place = drop_place.folder_of(store) / arrival.kept_as
        if drop.put_away(claim, place, arrival.report if arrival.refused else None):
            collected.arrivals.append(arrival)
    return True


def _arrival_of(store: Store, claim: drop.Claim) -> Arrival | None:
    with store.reading() as session:
        return session.exec(select(Arrival).where(Arrival.claim == claim.key)).first()


def _record(store: Store, actor: Actor, claim: drop.Claim, may_refuse: bool) -> bool:
    """The file's content and its record are saved in one transaction."""

    def is_ours(session: Session) -> None:
        if session.exec(select(Arrival.id).where(Arrival.claim == claim.key)).first():
            raise _Recorded

    sha256 = None
    try:
        data = drop.read_file(claim.path)
        sha256 = hashlib.sha256(data).hexdigest()
        with one_transaction(store, on_begin=is_ours) as joined:
            report = _load(joined, actor, claim.kind, claim.name, data, None)
            with joined.writing() as session:
                _keep(session, store, actor, claim, sha256, report, None)
        return True
    except FileNotFoundError:
        raise _Recorded from None
    except StoreUnavailable:
        raise
    except Refusal as refusal:
        cause = refusal
    except Exception as error:  # one file must not stand in the way of all that follow
        log.exception("Collecting %s/%s failed.", claim.kind, claim.name)
        cause = Refusal(
            f"The workbench failed on this file ({type(error).__name__}); the log has the details."
        )
    if may_refuse:
        with store.writing() as session:
            is_ours(session)
            _keep(session, store, actor, claim, sha256, str(cause), cause)
    return may_refuse


def _load(
    store: Store, actor: Actor, kind: str, name: str, data: bytes, choices: Mapping[str, str] | None
) -> str:
    """Gives the report. There are `choices`, if only none, when a person has asked for the file."""
    if kind == INBOX:
        lines = [str(receipt) for receipt in receive(store, actor, name, data)]
    elif kind in KINDS:
        done = import_table(store, actor, kind, data, name, dict(choices or {}))
        if done.undoes and choices is None:
            raise Conflict(
                "\n".join(
                    [
                        HELD_BACK,
                        *done.undoes,
                        "Nothing was changed. If it is right, an operator can take it in.",
                    ]
                )
            )
        lines = [done.outcome, *done.notes, *done.reading.notes]
        lines += [f"Created the new series {series}." for series in done.new_series]
    else:
        where = "in no folder" if kind == drop.LOOSE else f"in the unknown folder {kind}"
        hint = suggestion(kind, folders()) or f"; the folders are {', '.join(folders())}"
        raise NotFound(f"The file lay {where}, so its kind is not known{hint}")
    more = [f"… and {len(lines) - _MOST_LINES:,} more."] if len(lines) > _MOST_LINES else []
    return "\n".join([*lines[:_MOST_LINES], *more])


def _keep(
    session: Session,
    store: Store,
    actor: Actor,
    claim: drop.Claim,
    sha256: str | None,
    report: str,
    refusal: Refusal | None,
) -> None:
    arrival = Arrival(
        claim=claim.key,
        kind=claim.kind,
        name=claim.name,
        sha256=sha256,
        kept_as="",
        refused=refusal is not None,
        report=_storable(report),
        questions=_questions(refusal),
        taken_by=actor.name,
        at=clock.now(),
        needs_attention=refusal is not None,
    )
    session.add(arrival)
    session.flush()
    arrival.kept_as = _free_place(session, drop_place.folder_of(store), arrival)
    facts = arrival.model_dump(include={"kind", "name", "sha256", "kept_as"})
    audit.record(
        session, actor.name, "drop.refuse" if refusal else "drop.take", f"file:{arrival.id}", after=facts
    )
    if refusal is None:
        same = select(Arrival).where(col(Arrival.needs_attention), Arrival.sha256 == sha256)
        for earlier in session.exec(same).all():
            _settle(session, actor, earlier, f"The same content was taken in as file {arrival.id}.")


def _storable(report: str) -> str:
    """A report can quote any bytes of a damaged file."""
    return "\n".join(map(drop.printable, report.splitlines()))


def _questions(refusal: Refusal | None) -> list[dict[str, object]]:
    return [asdict(each) for each in refusal.questions] if isinstance(refusal, Undecided) else []


def _free_place(session: Session, folder: Path, arrival: Arrival) -> str:
    """The file keeps its name, with its number added where an earlier file had that name."""
    place = Path(drop_place.REFUSED if arrival.refused else drop_place.DONE, arrival.name)
    while (
        os.path.lexists(folder / place)
        or os.path.lexists(drop.report_of(folder / place))
        or session.exec(select(Arrival.id).where(Arrival.kept_as == place.as_posix())).first()
    ):
        place = place.with_name(f"{place.stem}.{arrival.id}{place.suffix}")
    return place.as_posix()


def _require_open(session: Session, arrival_id: int) -> Arrival:
    arrival = require_arrival(session, arrival_id)
    if not arrival.needs_attention:
        raise Conflict(f"File {arrival.id} needs nothing more. {arrival.settlement or 'It was taken in.'}")
    return arrival


def _settle(session: Session, actor: Actor, arrival: Arrival, settlement: str) -> None:
    arrival.needs_attention, arrival.settlement = False, settlement
    audit.record(session, actor.name, "drop.settle", f"file:{arrival.id}", after={"reason": settlement})


def kept_file(store: Store, actor: Actor, arrival_id: int) -> tuple[str, bytes]:
    """The file's name, and its bytes as the drop folder has them now."""
    actor.require_staff("see the files that arrived")
    with store.reading() as session:
        arrival = require_arrival(session, arrival_id)
    try:
        return arrival.name, drop.read_file(drop_place.folder_of(store) / arrival.kept_as)
    except FileNotFoundError:
        raise NotFound(f"The file {arrival.kept_as} is no longer in the drop folder.") from None


def retry(store: Store, actor: Actor, arrival_id: int, choices: Mapping[str, str]) -> Arrival:
    """Take a refused file after all, as `actor`: with answers to its questions, or now that data has come."""
    actor.require("take in a refused file", Role.OPERATOR)
    with store.reading() as session:
        arrival = _require_open(session, arrival_id)
    name, data = kept_file(store, actor, arrival_id)

    def is_open(session: Session) -> None:
        _require_open(session, arrival_id)

    try:
        with one_transaction(store, on_begin=is_open) as joined:
            report = _load(joined, actor, arrival.kind, name, data, choices)
            with joined.writing() as session:
                arrival = require_arrival(session, arrival_id)
                _settle(session, actor, arrival, _storable(f"Taken in by {actor.name}. {report}"))
                return arrival
    except Undecided as undecided:
        with store.writing() as session:  # one answer can raise the next question
            arrival = require_arrival(session, arrival_id)
            asked = [*arrival.questions, *_questions(undecided)]
            arrival.questions = list({each["name"]: each for each in asked}.values())
        raise


def dismiss(store: Store, actor: Actor, arrival_id: int, reason: str) -> Arrival:
    """Take a refused file off the work list. It stays in the folder."""
    actor.require("dismiss a refused file", Role.OPERATOR)
    try:
        reason = read_text(reason)
    except ValueError as error:
        raise InvalidInput.at("reason", str(error)) from None
    with store.writing() as session:
        arrival = _require_open(session, arrival_id)
        _settle(session, actor, arrival, f"Dismissed by {actor.name}: {reason}")
        return arrival
