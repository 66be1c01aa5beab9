"""Terms in a set that no case gave. An import made them, so a second person must see them first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from sqlmodel import Session, col, select

from workbench.access.actor import Actor, Role
from workbench.cases.calculating.figures import SHORT_HASH
from workbench.catalogue.products import current_product, product_on
from workbench.catalogue.series import stored_series
from workbench.catalogue.shares.register import Register
from workbench.errors import Conflict, NotPermitted
from workbench.evening.handover.contents import Contents, contents_of
from workbench.evening.handover.parts import parts_of, pending_cases
from workbench.evening.handover.products import ProductMove, Told, as_told
from workbench.evening.handover.steps import Lives
from workbench.rules.basics.numbers import plain
from workbench.rules.contracts.series import series_name
from workbench.settings import Settings
from workbench.sources.facts import Use, entries_since
from workbench.sources.origins import How, Origin, origin_of, refusal_to_confirm
from workbench.store import audit
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.database import Store
from workbench.store.facts import Kind
from workbench.store.hashing import digest
from workbench.store.positions import held_since
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.catalogue import SeriesVersion

_CONFIRMED = "handover.confirm"
_DELIVERED = ("underlying", "isin", "currency", "basket", "family")


@dataclass(frozen=True)
class Unsigned:
    what: str
    origins: tuple[Origin, ...]

    @property
    def key(self) -> str:
        return digest([self.what, [each.entry for each in self.origins]])

    def __str__(self) -> str:
        return f"{self.what} Source: {'; '.join(map(str, self.origins[-3:])) or 'not on record'}."


def hash_of(changes: Sequence[Unsigned]) -> str:
    return digest([each.key for each in changes])


def unsigned_in(session: Session, day: date, contents: Contents) -> list[Unsigned]:
    """The changes that nobody has confirmed. A new series of the standard size is no change."""
    found = [*_products(session, contents), *_series(session, day, contents)]
    entries = select(AuditEntry.after).where(AuditEntry.action == _CONFIRMED)
    confirmed = {key for after in session.exec(entries) for key in after["changes"]} if found else set()
    return [each for each in found if each.key not in confirmed]


def require_confirmed(session: Session, day: date, contents: Contents) -> None:
    if changes := unsigned_in(session, day, contents):
        lines = ["The set has terms that no case gave, and that nobody else has seen:", *map(str, changes)]
        way_out = f"A second person confirms them with `workbench handover {day} --confirm`, or on its page."
        raise Conflict("\n".join([*lines, way_out]))


def unsigned_on(session: Session, settings: Settings, day: date) -> list[Unsigned]:
    """In the day's next set."""
    ids = [case.id for case in pending_cases(session, settings, day)]
    contents = contents_of(Lives(session), settings, day, ids, parts_of(session, day), False, terms_only=True)
    return unsigned_in(session, day, contents)


def confirm_terms(store: Store, actor: Actor, day: date, seen: str) -> list[Unsigned]:
    """`seen` is the hash of the changes shown."""
    actor.require("confirm terms for clearing", Role.OPERATOR, Role.BOARD)
    actor.require_presence()
    with store.writing() as session:
        changes = unsigned_on(session, store.settings, day)
        if not changes:
            raise Conflict(f"The next set of {day} has nothing to confirm.")
        if refusal := refusal_to_confirm(actor, [origin for each in changes for origin in each.origins]):
            raise NotPermitted(refusal)
        if len(seen) < SHORT_HASH or not hash_of(changes).startswith(seen):
            raise Conflict(f"The terms for {day} are not the ones that you saw. Look at them again.")
        after = {"changes": {each.key: each.what for each in changes}}
        audit.record(session, actor.name, _CONFIRMED, f"handover:{day}", after=after)
        return changes


def _origins(session: Session, kind: Kind, subject: object) -> tuple[Origin, ...]:
    """Each import that has changed the fact, or else the one that brought it."""
    entries = entries_since(session, Use(kind, {str(subject): str(subject)}, ALWAYS, FOREVER), 0)
    changes = [
        each for each in (origin_of(session, entry) for entry in entries[1:]) if each.how is not How.CASE
    ]
    if kind is Kind.PRODUCT:  # a row shows its share's code and ISIN, which a table of shares can change
        written = (
            select(AuditEntry.id)
            .where(AuditEntry.action == "handover.write")
            .order_by(col(AuditEntry.id).desc())
        )
        since = AuditEntry.id > (session.exec(written.limit(1)).first() or max(entries[:1], default=0))
        query = select(AuditEntry.id).where(AuditEntry.subject == "table:shares", since)
        changes += [origin_of(session, entry) for entry in session.exec(query).all()]
    return tuple(dict.fromkeys(changes or [origin_of(session, entry) for entry in entries[:1]]))


def _products(session: Session, contents: Contents) -> Iterator[Unsigned]:
    by_cases = {
        change.terms.product: change.after
        for each in contents.cases
        for change in each.result.product_changes
    }
    held = held_since(session, ALWAYS, [move.product for move in contents.products])
    for move in contents.products:
        if move.product in by_cases:
            terms = by_cases[move.product]
            signed = as_told(Register(session), terms and current_product(session, terms), move.day)
            differences = _differences(move, signed, (*_DELIVERED, "size"))
        else:
            differences = (
                _differences(move, move.old, _DELIVERED) if move.product in held and move.old else []
            )
        if differences:
            yield Unsigned(
                f"{move.product}: {', '.join(differences)}.", _origins(session, Kind.PRODUCT, move.product)
            )


def _differences(move: ProductMove, signed: Told | None, names: Sequence[str]) -> list[str]:
    if signed is None or move.new is None:
        return [] if signed == move.new else ["listed" if move.new else "removed"]
    return [
        f"{name} {signed[name] or 'none'} → {move.new[name] or 'none'}"
        for name in names
        if signed[name] != move.new[name] and (signed[name] or name != "isin")  # an ISIN may be filled in
    ]


def _series(session: Session, day: date, contents: Contents) -> Iterator[Unsigned]:
    for move in contents.moves:
        signed = move.last.outcome
        if move.new and not move.last.survivor and move.new.size != signed.after.size:
            name = series_name(
                move.new.product, signed.expiry, signed.type, move.new.strike, move.new.version
            )
            what = f"{name}: size {plain(signed.after.size)} → {plain(move.new.size)}."
            yield Unsigned(what, _origins(session, Kind.SERIES, move.series_id))
    for row in (each for each in contents.listed if each.get("expiry")):
        product = product_on(session, row["product"], day)
        if product is None or row["size"] != product.size:
            name = series_name(row["product"], row["expiry"], row["type"], row["strike"], row["version"])
            listed = stored_series(
                session, SeriesVersion.product == row["product"], SeriesVersion.valid_from == day
            )
            origins = (o for e in listed if e.name == name for o in _origins(session, Kind.SERIES, e.id))
            yield Unsigned(f"{name}: listed with the size {plain(row['size'])}.", tuple(origins))
