"""Gets a hand-over's files out, into a folder or as a download. The work list asks until then."""

import io
import json
import os
import secrets
import zipfile
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.errors import Conflict, NotFound
from workbench.evening.handover.layouts import MANIFEST
from workbench.evening.handover.parts import Part, files_of, parts_of
from workbench.evening.handover.writing import write_handover
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.tables.evening import Handover, HandoverPickup


def hand_over(store: Store, actor: Actor, day: date, folder: Path) -> tuple[list[Part], list[Part]]:
    """All parts of the day go into the folder. Gives them, and those that have left for the first time."""
    actor.require("write a hand-over", Role.OPERATOR)
    _refuse_other_days(folder, day)
    folder.mkdir(parents=True, exist_ok=True)
    parts, _ = write_handover(store, actor, day)
    for part in parts:
        with store.reading() as session:
            files = files_of(session, part)
        _write_folder(folder / part.folder, files)
    return parts, _note_pickup(store, actor, parts)


def _refuse_other_days(folder: Path, day: date) -> None:
    """Another day's supplement would stay beside these files, and pass for one of theirs."""
    for path in sorted(folder.glob(f"supplement-*/{MANIFEST}")):
        try:
            other = json.loads(path.read_bytes())["day"]
        except (ValueError, LookupError, TypeError):
            other = "an unknown day"
        if other != day.isoformat():
            raise Conflict(
                f"{path.parent} holds a supplement for {other}. Move it away, or choose another folder."
            )


def _write_folder(folder: Path, files: dict[str, bytes]) -> None:
    """A file that is there already is not touched, so that no transfer job takes it for news."""
    folder.mkdir(exist_ok=True)
    differing = [name for name, data in files.items() if not _holds(folder / name, data)]
    if MANIFEST in differing:
        (folder / MANIFEST).unlink(missing_ok=True)
    for name in differing:
        partial = folder / f".{name}.{secrets.token_hex(4)}.part"
        try:
            with partial.open("wb") as file:
                file.write(files[name])
                file.flush()
                os.fsync(file.fileno())
            partial.replace(folder / name)
        finally:
            partial.unlink(missing_ok=True)


def _holds(path: Path, data: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data


def _note_pickup(store: Store, actor: Actor, parts: Sequence[Part]) -> list[Part]:
    if all(part.pickup for part in parts):
        return []
    with store.writing() as session:
        new = [part for part in parts if session.get(HandoverPickup, part.stored.id) is None]
        for part in new:
            session.add(HandoverPickup(handover_id=part.stored.id, user_name=actor.name, at=clock.now()))
            subject, facts = f"handover:{part.stored.day}", {"id": part.stored.id, "supplement": part.number}
            audit.record(session, actor.name, "handover.pickup", subject, after=facts)
        return new


def zipped(store: Store, actor: Actor, handover_id: int, for_clearing: bool = False) -> tuple[str, bytes]:
    """A name, and one part's files. `for_clearing` records that an operator has taken them there."""
    actor.require_staff("see a hand-over")
    if for_clearing:
        actor.require("take a hand-over to clearing", Role.OPERATOR)
    with store.reading() as session:
        stored = session.get(Handover, handover_id)
        if stored is None:
            raise NotFound(f"There is no hand-over {handover_id}.")
        part = parts_of(session, stored.day)[stored.number]
        files = files_of(session, part)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name, stored.at.timetuple()[:6]), data, zipfile.ZIP_DEFLATED)
    if for_clearing:
        _note_pickup(store, actor, [part])
    return "-".join(filter(None, ["handover", str(stored.day), part.folder])) + ".zip", buffer.getvalue()
