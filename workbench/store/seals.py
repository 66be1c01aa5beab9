"""Puts every change of the catalogue under the audit chain, whichever code makes it.

A table's rows are taken in blocks. A block's digest is noted before a transaction first writes to it, and the
next audit entry keeps that digest beside the new one. So a change made behind the workbench's back shows even
after a proper change of the same block, and sealing a few series does not read them all.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from sqlalchemy import ColumnElement, Connection, Delete, Engine, Insert, Table, Update, event, func, select
from sqlmodel import SQLModel

import workbench.store.tables  # noqa: F401
from workbench.store.raw import raw_rows

BY_SHARE = 0  # a small table with no ids: a block is one share's rows, and all are read
# How many ids make a block. Stores hold seals for ever, so a size never changes.
BLOCK_ROWS = {
    "share": BY_SHARE,
    "share_reference": BY_SHARE,
    "product_version": 1,
    "catalogue_change": 64,
    "adjustment": 64,
    "series": 256,
    "series_version": 256,
}
EMPTY = ""  # the digest of a block with no rows

Seal = dict[str, dict[str, list[str]]]  # by table and block: the digests before and after


@dataclass
class _Unsealed:
    """What a transaction has written to one table since its last audit entry."""

    before: dict[str, str] = field(default_factory=dict)
    last_block: int | None = None  # before the first insert; later blocks are new
    last_is_stale: bool = True


def _table(name: str) -> Table:
    return SQLModel.metadata.tables[name]


def within(name: str, first: str, last: str) -> ColumnElement[bool]:
    size = BLOCK_ROWS[name]
    return _table(name).c.id.between(int(first) * size, (int(last) + 1) * size - 1)


def named(name: str, block: str) -> str:
    size = BLOCK_ROWS[name]
    if size == BY_SHARE:
        return f"a row for {block} in the table {name}"
    first = int(block) * size
    return f"{'row' if size == 1 else f'one of the rows {first} to'} {first + size - 1} of the table {name}"


def digests(connection: Connection, name: str, *conditions: Any) -> dict[str, str]:
    """One for each block that has rows. An empty column does not count, so a migration can add one."""
    names, size, found = _table(name).c.keys(), BLOCK_ROWS[name], {}
    rows: Iterable[tuple[Any, ...]] = raw_rows(connection, _table(name), *conditions)
    place = names.index("id" if size else "underlying")
    if size == BY_SHARE:
        rows = sorted(rows, key=lambda row: repr((row[place], row)))  # the databases sort text differently
    for block, members in groupby(rows, lambda row: row[place] // size if size else row[place]):
        columns = zip(names, zip(*members, strict=True), strict=True)
        filled = {column: values for column, values in columns if values.count(None) < len(values)}
        text = json.dumps(filled, sort_keys=True, default=repr)
        found[str(block)] = hashlib.sha256(text.encode()).hexdigest()[:32]
    return found


def digests_of(connection: Connection, name: str, blocks: Iterable[str]) -> dict[str, str]:
    found = dict.fromkeys(blocks, EMPTY)
    if BLOCK_ROWS[name] == BY_SHARE:
        stored = digests(connection, name) if found else {}
        return {block: stored.get(block, EMPTY) for block in found}
    for _, run in groupby(enumerate(sorted(found, key=int)), lambda each: int(each[1]) - each[0]):
        adjacent = [block for _, block in run]
        found |= digests(connection, name, within(name, adjacent[0], adjacent[-1]))
    return found


def has_unsealed(connection: Connection) -> bool:
    return bool(connection.info.get("unsealed"))


def take_seal(connection: Connection, afresh: bool = False) -> Seal:
    """Of what was written since the last seal; `afresh`, of the whole catalogue, as if all were new."""
    unsealed: dict[str, _Unsealed] = connection.info.pop("unsealed", {})
    if afresh:
        unsealed = {name: _Unsealed() for name in BLOCK_ROWS}
    seal = {}
    for name, written in unsealed.items():
        if afresh or BLOCK_ROWS[name] == BY_SHARE:
            after = digests(connection, name)
        else:
            after = digests_of(connection, name, written.before)
            if written.last_block is not None:
                after |= digests(
                    connection, name, _table(name).c.id >= (written.last_block + 1) * BLOCK_ROWS[name]
                )
        pairs = {
            block: [written.before.get(block, EMPTY), after.get(block, EMPTY)]
            for block in written.before | after
        }
        if changed := {block: pair for block, pair in pairs.items() if pair[0] != pair[1]}:
            seal[name] = changed
    return seal


@contextmanager
def unwatched(connection: Connection) -> Iterator[None]:
    """For a copy of a whole store, whose seals come with it."""
    info = connection.info
    info["unwatched"] = True
    try:
        yield
    finally:
        del info["unwatched"]


def before_insert(connection: Connection, name: str) -> None:
    """Whoever inserts past SQLAlchemy calls this. A new row's id is higher than all others."""
    if (written := _watch(connection, name)) and written.last_is_stale:
        last = (connection.scalar(select(func.max(_table(name).c.id))) or 0) // BLOCK_ROWS[name]
        _note(connection, name, written, [last])
        written.last_block = last if written.last_block is None else min(last, written.last_block)
        written.last_is_stale = False


def _watch(connection: Connection, name: str) -> _Unsealed | None:
    """None if there is nothing more to note."""
    if name not in BLOCK_ROWS or connection.info.get("unwatched"):
        return None
    unsealed: dict[str, _Unsealed] = connection.info.setdefault("unsealed", {})
    if name not in unsealed:
        unsealed[name] = _Unsealed(digests(connection, name) if BLOCK_ROWS[name] == BY_SHARE else {})
    return None if BLOCK_ROWS[name] == BY_SHARE else unsealed[name]


def _note(connection: Connection, name: str, written: _Unsealed, blocks: Iterable[int]) -> None:
    older = {str(block) for block in blocks if written.last_block is None or block <= written.last_block}
    written.before |= digests_of(connection, name, older - written.before.keys())


@event.listens_for(Engine, "before_execute")
def _before_statement(connection: Connection, statement: Any, many: Any, one: Any, _: Any) -> None:
    if not isinstance(statement, Insert | Update | Delete):
        return
    table = statement.table
    # A migration describes its tables itself, and is no change to seal.
    if not isinstance(table, Table) or table.metadata is not SQLModel.metadata:
        return
    if isinstance(statement, Insert):
        before_insert(connection, table.name)
    elif written := _watch(connection, table.name):
        chosen = select(table.c.id)
        if statement.whereclause is not None:
            chosen = chosen.where(statement.whereclause)
        ids = [key for values in many or [one] for key in connection.scalars(chosen, values)]
        _note(connection, table.name, written, (key // BLOCK_ROWS[table.name] for key in ids))
        written.last_is_stale |= isinstance(statement, Delete)  # SQLite gives a deleted id again


@event.listens_for(Engine, "begin")
def _forget(connection: Connection) -> None:
    connection.info.update(unsealed={}, savepoints=[])


@event.listens_for(Engine, "savepoint")
def _keep(connection: Connection, _: str) -> None:
    connection.info["savepoints"].append(deepcopy(connection.info.get("unsealed", {})))


@event.listens_for(Engine, "release_savepoint")
def _release(connection: Connection, *_: Any) -> None:
    connection.info["savepoints"].pop()


@event.listens_for(Engine, "rollback_savepoint")
def _go_back(connection: Connection, *_: Any) -> None:
    if not connection.invalidated:
        connection.info["unsealed"] = connection.info["savepoints"].pop()
