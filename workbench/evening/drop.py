"""The drop folder: which of its files are complete, and how each moves through it.

A file is claimed by renaming it into `taking/`, which only one collector can do. It stays there until the
store has its record, so whoever comes next finishes what a killed collector left.
"""

import errno
import os
import secrets
import shutil
import signal
import stat
import sys
import time
from collections.abc import Container, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from workbench import limits
from workbench.errors import InvalidInput, LimitExceeded
from workbench.evening.drop_place import DONE, REFUSED, TAKING, fault_of_link, folder_of, leads_to_folder
from workbench.store.database import Store

LOOSE = "-"  # the kind of a file that lies in no folder
# How transfer jobs, browsers and spreadsheets name what they have not finished.
_UNFINISHED_STARTS = (".", "~")
_UNFINISHED_ENDS = (
    ".part",
    ".partial",
    ".filepart",
    ".tmp",
    ".temp",
    ".crdownload",
    ".writing",
    ".lock",
    "~",
)
_LEAVING = ".taking-"  # before the name of a file that is claimed, and still on another file system
_NAME_BYTES = 180  # leaves room for a claim or a number, and for the report's ending


@dataclass(frozen=True)
class Dropped:
    path: Path
    kind: str
    seen: os.stat_result

    @property
    def age(self) -> float:
        """Seconds since it changed. A transfer can set the time of modification, but not this one."""
        return time.time() - self.seen.st_ctime

    @property
    def is_named_unfinished(self) -> bool:
        name = self.path.name.lower()
        unfinished = name.startswith(_UNFINISHED_STARTS) or name.endswith(_UNFINISHED_ENDS)
        return unfinished and not name.startswith(_LEAVING)

    def is_at_rest(self) -> bool:
        try:
            now = self.path.lstat()
        except FileNotFoundError:
            return False
        same = all(
            getattr(now, name) == getattr(self.seen, name) for name in ("st_ino", "st_size", "st_ctime_ns")
        )
        return same and not is_open_for_writing(self.path)


@dataclass(frozen=True)
class Claim:
    path: Path
    modified: int

    @property
    def kind(self) -> str:
        return printable(self.path.parent.name)

    @property
    def key(self) -> str:
        return printable(self.path.name.partition("-")[0])

    @property
    def name(self) -> str:
        return printable(self.path.name.partition("-")[2]) or "file"


def printable(name: str) -> str:
    return "".join(each if each.isprintable() else "_" for each in name)


def dropped_files(store: Store, kinds: Container[str], stuck: list[str]) -> list[Dropped]:
    """Why a folder cannot be looked into is added to `stuck`. A linked folder always stays where it is."""
    drop, found = folder_of(store), []
    for path, seen in _entries(drop, stuck):
        if path.name in (TAKING, DONE, REFUSED):
            continue
        if stat.S_ISLNK(seen.st_mode) and (path.name in kinds or leads_to_folder(path)):
            if fault := fault_of_link(store, path):
                stuck.append(f"the link {printable(path.name)} {fault}")
                continue
        elif not stat.S_ISDIR(seen.st_mode):
            found.append(Dropped(path, LOOSE, seen))
            continue
        found += [Dropped(file, path.name, seen) for file, seen in _files(path, stuck)]
    return found


def _files(folder: Path, stuck: list[str]) -> Iterator[tuple[Path, os.stat_result]]:
    """Within a kind's folder, no link is followed."""
    if folder.name.startswith(".") or folder.name == "lost+found":
        return
    for path, seen in _entries(folder, stuck):
        if stat.S_ISDIR(seen.st_mode):
            yield from _files(path, stuck)
        elif leads_to_folder(path):
            stuck.append(f"the link {printable(f'{folder.name}/{path.name}')} is not followed")
        else:
            yield path, seen


def _entries(folder: Path, stuck: list[str]) -> Iterator[tuple[Path, os.stat_result]]:
    """Another collector may take a file at any moment."""
    try:
        for path in sorted(folder.iterdir()):
            with suppress(FileNotFoundError):
                yield path, path.lstat()
    except FileNotFoundError:
        return
    except PermissionError:
        stuck.append(f"the folder {printable(folder.name)} may not be read")


def claim_complete(
    drop: Path, files: list[Dropped], settle_seconds: float
) -> Iterator[tuple[Dropped, OSError | None]]:
    """Claims the complete files in order. Yields those being written, and those that will not move."""
    named = [each for each in files if not each.is_named_unfinished]
    if named:
        youngest = min(each.age for each in named)
        time.sleep(min(max(settle_seconds - youngest, 0), settle_seconds))
    for each in files:
        if each.is_named_unfinished or not each.is_at_rest():
            if os.path.lexists(each.path):
                yield each, None
            continue
        try:
            (drop / TAKING).mkdir(0o700, exist_ok=True)
            (drop / TAKING / each.kind).mkdir(exist_ok=True)
            _claim(each.path, drop / TAKING / each.kind)
        except FileNotFoundError:
            continue
        except OSError as error:
            yield each, error


def _claim(path: Path, folder: Path) -> None:
    """On another file system, the claim is a new name in place, so that a second copy has the same key."""
    if not path.name.startswith(_LEAVING):
        name = f"{secrets.token_hex(12)}-{_shortened(path.name)}"
        if _renamed(path, folder / name):
            return
        path = path.rename(path.with_name(_LEAVING + name))
    _carry(path, folder / path.name.removeprefix(_LEAVING))


def _renamed(path: Path, place: Path) -> bool:
    """False if the two lie on different file systems."""
    try:
        path.rename(place)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        return False
    return True


def _carry(path: Path, place: Path) -> None:
    """The copy is whole, and on its disk, before the original goes."""
    partial = place.with_name(f".{secrets.token_hex(12)}")
    try:
        with open(path, "rb", opener=_plainly) as file, partial.open("xb") as copy:
            seen = os.fstat(file.fileno())
            shutil.copyfileobj(file, copy)
            copy.flush()
            os.fsync(copy.fileno())
        os.utime(partial, ns=(seen.st_atime_ns, seen.st_mtime_ns))
        partial.rename(place)
    finally:
        partial.unlink(missing_ok=True)
    path.unlink()


def _shortened(name: str) -> str:
    """The end of a file's name says most: the date and the type."""
    while len(os.fsencode(name)) > _NAME_BYTES:
        name = name[1:]
    return name


def claims(drop: Path) -> list[Claim]:
    """The claims of every collector, running or not."""
    return [Claim(path, seen.st_mtime_ns) for path, seen in _files(drop / TAKING, []) if path.name[0] != "."]


def is_open_for_writing(path: Path) -> bool:
    """Linux refuses a lease on a file that a process has open for writing. Elsewhere this cannot be known.

    For another account's file it takes CAP_LEASE, which the shipped unit grants.
    """
    if sys.platform != "linux":
        return False
    import fcntl

    with suppress(OSError), open(path, "rb", opener=_plainly) as file:
        # A writer that comes during the lease causes a signal, which by default would end this process.
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
        try:
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            # A network file system may refuse every lease in the same way.
            return _grants_leases(path.parent)
    return False


def _grants_leases(folder: Path) -> bool:
    import fcntl
    import tempfile

    try:
        with tempfile.NamedTemporaryFile(dir=folder, prefix=".probe-", delete=False) as made:
            probe = Path(made.name)
        try:
            with probe.open("rb") as file:
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        finally:
            probe.unlink()
    except OSError:
        return False
    return True


def _plainly(path: str, flags: int) -> int:
    """Follows no link, and does not wait on a pipe."""
    return os.open(path, flags | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0))


def read_file(path: Path) -> bytes:
    """Raises FileNotFoundError if it has gone, and a refusal if it cannot be read."""
    if not stat.S_ISREG(path.lstat().st_mode):
        raise InvalidInput.at("file", "is a link or a special file, and only ordinary files are read")
    try:
        with open(path, "rb", opener=_plainly) as file:
            data = file.read(limits.FILE_BYTES + 1)
    except PermissionError:
        raise InvalidInput.at("file", "may not be read by the user that runs the workbench") from None
    if len(data) > limits.FILE_BYTES:
        raise LimitExceeded(f"The file is larger than the limit of {limits.FILE_BYTES // 2**20} MB.")
    return data


def put_away(claim: Claim, place: Path, report: str | None) -> bool:
    """Whether this collector moved it. A refused file's report is in place before the file is."""
    place.parent.mkdir(0o750, exist_ok=True)
    if report is not None:
        partial = place.with_name(f".{secrets.token_hex(12)}")
        partial.write_text(f"{report}\n", encoding="utf-8")
        partial.replace(report_of(place))
    try:
        if not _renamed(claim.path, place):
            _carry(claim.path, place)
    except FileNotFoundError:
        return False
    return True


def report_of(place: Path) -> Path:
    return place.with_name(f"{place.name}.report.txt")
