"""The inbox of announcements."""

from typing import Any

from flask import Response
from pydantic import Field

from workbench.access.tokens import Scope
from workbench.inbox import entries, naming, receiving, settling
from workbench.inbox.assessment import Decision
from workbench.inbox.viewing import entries_json, view_entry
from workbench.rules.basics.model import Model, Text
from workbench.store.tables.inbox import InboxEntry, Outcome
from workbench.web.api.operations import Call, Routes
from workbench.web.api.shapes import Listing, NamedFile, Nothing, OpenShape, Paging, Shape, listing
from workbench.web.context import download

routes = Routes()


class Entry(OpenShape):
    """As `workbench inbox list --json` prints it. `case` is there where the entry has one."""

    id: int
    isin: str | None
    event: str
    outcome: Outcome
    summary: str
    needs_attention: bool
    terms: dict[str, Any]
    missing: list[str]
    remarks: list[str]
    doubts: list[str] = Field(description="The remarks that its case waits for an operator to answer.")


class ReceivedEntry(Entry):
    repeat: bool = Field(description="The inbox had this message already, and nothing was changed.")


class Received(Shape):
    entries: list[ReceivedEntry]


class OpenEntry(Entry):
    proposals: list[Decision]


class Settled(Shape):
    entry: Entry
    case: int | None = Field(description="The case that was changed or drafted.")


class EntryFilter(Paging):
    open: bool = Field(False, description="Only the entries that wait for an operator.")
    outcome: Outcome | None = None
    text: Text | None = Field(None, description="Part of the title, ISIN, share or reference.")


class Deciding(Model):
    decision: Decision


class NamedShare(Model):
    underlying: Text


def _entry(call: Call[Any], entry: InboxEntry) -> Entry:
    return Entry(**entries_json(call.store, [entry])[0])


@routes("GET", "/inbox", query=EntryFilter, answer=Listing[Entry])
def list_entries(call: Call[EntryFilter]) -> dict[str, Any]:
    """List the inbox, newest first."""
    wanted = call.query
    page = entries.list_entries(
        call.store,
        call.actor,
        attention=wanted.open,
        outcome=wanted.outcome,
        text=wanted.text,
        number=wanted.page,
        size=wanted.page_size,
    )
    shown = {each["id"]: Entry(**each) for each in entries_json(call.store, page.items)}
    return listing(page, lambda entry: shown[entry.id])


@routes("POST", "/inbox", query=NamedFile, upload=True, answer=Received, creates=True, scope=Scope.IMPORT)
def add_messages(call: Call[NamedFile]) -> Received:
    """Take in a file of MT564 or seev messages: all of them or none."""
    receipts = receiving.receive(call.store, call.actor, call.query.name or call.file_name or "", call.data)
    shown = zip(entries_json(call.store, [receipt.entry for receipt in receipts]), receipts, strict=True)
    return Received(entries=[ReceivedEntry(**each, repeat=receipt.repeat) for each, receipt in shown])


@routes("GET", "/inbox/<int:entry_id>", answer=OpenEntry)
def show_entry(call: Call[Nothing], entry_id: int) -> OpenEntry:
    """An entry, with the decisions that are open on it."""
    view = view_entry(call.store, call.actor, entry_id)
    return OpenEntry(**entries_json(call.store, [view.entry])[0], proposals=view.proposals)


@routes("GET", "/inbox/<int:entry_id>/original", downloads=["application/octet-stream"])
def download_original(call: Call[Nothing], entry_id: int) -> Response:
    """The file that the message came in, byte for byte."""
    name, data = entries.original_of(call.store, call.actor, entry_id)
    return download(data, name, "application/octet-stream")


@routes("POST", "/inbox/<int:entry_id>/settle", bodies=[Deciding], answer=Settled)
def settle_entry(call: Call[Nothing], entry_id: int) -> Settled:
    """Take up one of an entry's proposals, or dismiss them."""
    entry, case = settling.settle(call.store, call.actor, entry_id, call.body(Deciding).decision)
    return Settled(entry=_entry(call, entry), case=case.id if case else None)


@routes("POST", "/inbox/<int:entry_id>/share", bodies=[NamedShare], answer=Entry)
def name_share(call: Call[Nothing], entry_id: int) -> Entry:
    """Name the listed share of an entry that found none, and read it again."""
    return _entry(call, naming.name_share(call.store, call.actor, entry_id, call.body(NamedShare).underlying))
