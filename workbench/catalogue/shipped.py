"""The annexes and amendments that ship with the workbench. The figures are Eurex's.

An amendment's row is marked `listed`, `changed`, `removed` or `kept`, and a changed cell reads `old -> new`.
"""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from sqlmodel import Session, select

from workbench.access.actor import Actor, Role
from workbench.catalogue.cells import fields_from
from workbench.catalogue.products import write_product
from workbench.catalogue.shares.identity import Origin
from workbench.catalogue.shares.listings import follow_product, with_current_keys
from workbench.catalogue.shares.registrar import Registrar
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.model import parse
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.store import audit
from workbench.store.columns import ALWAYS
from workbench.store.database import Store
from workbench.store.tables.catalogue import CatalogueChange, ProductVersion

_DATA = Path(__file__).parent / "data"
_FAMILY_OF_ANNEX = {family.annex: family for family in Family}
_ANNEX_DAYS = {"H": date(2019, 7, 29), "G": date(2019, 10, 7)}
_UNKNOWN_LISTING = "The extracts do not give the listing day."


@dataclass(frozen=True)
class _Amendment:
    file: str
    day: date
    source: str
    assumed: str = ""


_AMENDMENTS = (
    _Amendment("amendment-2019-10-21.csv", date(2019, 10, 21), "Eurex's amendment of 2019-10-21"),
    _Amendment("amendment-2020-08-17.csv", date(2020, 8, 17), "Eurex's amendment of 2020-08-17"),
    _Amendment(
        "amendment-undated.csv",
        date(2021, 9, 1),
        "Eurex's undated amendment",
        "The scan has no date; 2021-09-01 is a guess.",
    ),
)


@dataclass(frozen=True)
class ShippedChange:
    change: ProductChange
    day: date
    source: str
    assumed: str | None = None


def load_shipped(store: Store, actor: Actor) -> int:
    """Load each shipped product whose code the store has never held, and return how many there were."""
    actor.require("load the shipped catalogue", Role.ADMIN)
    with store.writing() as session:
        known = {
            *session.exec(select(ProductVersion.product)),
            *session.exec(select(CatalogueChange.product)),
        }
        new = [entry for entry in shipped_changes() if entry.change.terms.product not in known]
        _write(session, new)
        products = {entry.change.terms.product for entry in new}
        if products:
            counts = {"products": len(products), "changes": len(new)}
            audit.record(session, actor.name, "catalogue.load", "catalogue", after=counts)
    return len(products)


def _write(session: Session, entries: list[ShippedChange]) -> None:
    shares = Registrar(session, Origin(""), whole=True)
    changes = []
    for entry in entries:
        shares.origin = Origin(entry.source)
        pair = (entry.change.before, entry.change.after)
        before, after = (terms and with_current_keys(shares.register, terms) for terms in pair)
        changes.append(ProductChange(before=before, after=after))
        follow_product(shares, changes[-1], entry.day)
    for entry, change in zip(entries, changes, strict=True):
        write_product(session, change, entry.day, entry.source, assumed=entry.assumed)
    shares.save(session)


def shipped_changes() -> list[ShippedChange]:
    """Each product's changes are in the order of their days."""
    changes = [
        ShippedChange(ProductChange(after=_terms(annex, row)), day, f"Eurex's Annex {annex} of {day}")
        for annex, day in _ANNEX_DAYS.items()
        for row in _rows(f"annex-{annex.lower()}.csv")
    ]
    for amendment in _AMENDMENTS:
        listed = {entry.change.terms.product for entry in changes}
        for row in _rows(amendment.file):
            changes.extend(_changes_of(row, amendment, is_listed=row["product"] in listed))
    return changes


def _rows(file: str) -> Iterator[dict[str, str]]:
    """Weekly options share a row in the annex: TOT1/2/4/5 is TOT1, TOT2, TOT4 and TOT5."""
    with (_DATA / file).open(encoding="utf-8", newline="") as lines:
        for row in csv.DictReader(lines):
            first, *weeks = row["product"].split("/")
            for product in (first, *(first[:-1] + week for week in weeks)):
                yield row | {"product": product}


def _terms(annex: str, cells: dict[str, str]) -> ProductTerms:
    return parse(ProductTerms, fields_from(cells) | {"family": _FAMILY_OF_ANNEX[annex]})


def _changes_of(row: dict[str, str], amendment: _Amendment, is_listed: bool) -> Iterator[ShippedChange]:
    mark, annex, assumed = row.pop("mark"), row.pop("annex"), row.pop("assumed")
    old, new = (
        _terms(annex, {name: cell.split(" -> ")[side] for name, cell in row.items()}) for side in (0, -1)
    )
    if mark != "listed" and not is_listed:
        # Annexes G and H ship whole, so a product missing there came later: take the last day that fits.
        since = previous_exchange_day(amendment.day) if annex in _ANNEX_DAYS else ALWAYS
        guess = _sentences(_UNKNOWN_LISTING, assumed if mark == "kept" else "")
        yield ShippedChange(ProductChange(after=old), since, amendment.source, guess)
    if mark != "kept":
        change = ProductChange(
            before=None if mark == "listed" else old, after=None if mark == "removed" else new
        )
        yield ShippedChange(change, amendment.day, amendment.source, _sentences(amendment.assumed, assumed))


def _sentences(*sentences: str) -> str | None:
    return " ".join(filter(None, sentences)) or None
