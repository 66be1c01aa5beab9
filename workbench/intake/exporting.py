"""Exports a table as CSV in its import layout."""

from collections.abc import Iterator
from datetime import date
from itertools import chain

from workbench.access.actor import Actor
from workbench.catalogue.products import versions_of
from workbench.csv_text import csv_chunks
from workbench.errors import InvalidInput, NotFound
from workbench.intake.kind import Kind
from workbench.intake.kinds import kind_named
from workbench.store.database import Store


def export_table(
    store: Store, actor: Actor, kind: str, day: date | None = None, product: str | None = None
) -> Iterator[str]:
    """The text in pieces, from one view of the store. A refusal comes at once, before any of them."""
    actor.require_staff("export a table")
    if product is not None and not kind_named(kind).by_product:
        raise InvalidInput.at("product", f"{kind} are not kept by product")
    chunks = _chunks(store, kind_named(kind), day, product)
    return chain([next(chunks)], chunks)


def _chunks(store: Store, kind: Kind, day: date | None, product: str | None) -> Iterator[str]:
    with store.reading() as session:
        if product is not None and not versions_of(session, product):
            raise NotFound(f"There is no product {product}.")
        yield from csv_chunks(kind.export(session, day, product))
