"""Proposes ISINs for the shares that have none, from a list of products or of instruments."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

from sqlmodel import select

from workbench.access.actor import Actor, Role
from workbench.catalogue.annexes import folded
from workbench.catalogue.shares import ListedShare
from workbench.catalogue.shares.identity import Identity
from workbench.catalogue.shares.lookup import text_in
from workbench.catalogue.shares.names import NameIndex, is_isin, same_company, same_name, words
from workbench.catalogue.shares.register import Register
from workbench.csv_text import csv_chunks
from workbench.errors import InvalidInput
from workbench.intake.importing import import_table
from workbench.intake.loaders.eurex_products import DEFINITIONS, EUREX, may_be_a_products, share_products
from workbench.intake.plan import Plan
from workbench.intake.reader import cells
from workbench.intake.reader.columns import Choices
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.reading import read_table
from workbench.intake.reader.table import Row
from workbench.intake.report import ImportReport
from workbench.rules.basics.currency import major
from workbench.store.database import Store
from workbench.store.tables.catalogue import ProductVersion

_NAMES = (
    "instrument,instrument name,security name,issuer,issuer name,company,company name,Bezeichnung,Emittent"
)
INSTRUMENTS = Layout(
    (
        Column("name", cells.TEXT, _NAMES, may_be_empty=True),
        Column("isin", cells.TEXT, "share isin,isin code", may_be_empty=True),
        Column("currency", cells.TEXT, "ccy,trading currency,Währung", optional=True),
    ),
    others=(EUREX, DEFINITIONS),
)
_SHORTEST_WORD = 3


class Evidence(StrEnum):
    """The strongest first."""

    SAME_NAME = "The same name"
    PRODUCT = "A product's code, and a like name"
    LIKE_NAME = "A like name"


@dataclass(frozen=True)
class Candidate:
    isin: str
    name: str
    currency: str | None
    evidence: Evidence
    doubt: str | None = None
    owner: str | None = None  # the key of another share that has the ISIN


@dataclass(frozen=True)
class Link:
    """`text` finds the share in a table. With `is_sure`, the first candidate is the one to confirm."""

    share: ListedShare
    text: str
    candidates: list[Candidate]
    is_sure: bool


@dataclass(frozen=True)
class Proposals:
    links: list[Link]
    unmatched: list[ListedShare]
    notes: list[str]


def propose_links(store: Store, actor: Actor, data: bytes, choices: Choices | None = None) -> Proposals:
    """Saves nothing."""
    actor.require("link shares to ISINs", Role.OPERATOR)
    rows, notes = _instruments(data, choices)
    with store.reading() as session:
        register = Register(session, whole=True)
        products = session.exec(
            select(ProductVersion.underlying, ProductVersion.product, ProductVersion.name)
        ).all()
    codes, names = defaultdict(set), defaultdict(set)
    for key, product, name in products:
        codes[key].add(product)
        names[key].add(name)
    shares = sorted(
        (s for s in register.all() if not s.values("isin")), key=lambda s: folded(s.listed().name)
    )
    listing = _Listing(rows)
    found = {
        s.key: listing.candidates(register, s, {*s.values("name"), *names[s.key]}, codes[s.key])
        for s in shares
    }
    claims = defaultdict(list)
    for key, candidates in found.items():
        for candidate in filter(_is_strong, candidates):
            claims[candidate.isin].append(key)
    links = [
        Link(s.listed(), text_in(register, s.key, None), found[s.key], _is_sure(found[s.key], claims))
        for s in shares
        if found[s.key]
    ]
    return Proposals(links, [share.listed() for share in shares if not found[share.key]], notes)


def links_table(links: Iterable[tuple[str, str, str]]) -> str:
    """A table of shares, from the code, name and ISIN of each."""
    rows = [(code, name, None, isin) for code, name, isin in links]
    return "".join(csv_chunks([("underlying", "name", "currency", "isin"), *rows]))


def confirm_links(store: Store, actor: Actor, isins: Mapping[str, str]) -> ImportReport:
    """By share. They are imported as a table of shares: all or none, and in the audit trail."""
    actor.require("link shares to ISINs", Role.OPERATOR)
    if not isins:
        raise InvalidInput.at("links", "choose at least one ISIN")
    with store.reading() as session:
        register = Register(session, whole=True)
    rows = []
    for text, isin in isins.items():
        if (share := register.find(text)) is None:
            raise InvalidInput.at(text, "is no share")
        if (held := share.on("isin", None)) not in (None, isin):
            raise InvalidInput.at(text, f"has been given the ISIN {held} since the links were proposed")
        rows.append((text, share.listed().name, isin))
    return import_table(store, actor, "shares", links_table(rows).encode(), "confirmed-links.csv")


def _instruments(data: bytes, choices: Choices | None) -> tuple[list[Row], list[str]]:
    table, plan = read_table(INSTRUMENTS, data, choices), Plan("", "")
    rows = list(table.rows()) if table.layout is INSTRUMENTS else share_products(table, plan)
    table.refuse_faults()
    named = [row for row in rows if row["name"] and is_isin(row.get("isin") or "")]
    if unnamed := {row.number for row in rows} - {row.number for row in named}:
        plan.notes.append(
            f"Left out, as they give no share's name and valid ISIN: {table.name_rows(unnamed)}."
        )
    return named, [*table.reading.notes, *plan.notes]


class _Listing:
    def __init__(self, rows: list[Row]) -> None:
        self.rows = rows
        self.names = NameIndex()
        self.by_word: dict[str, list[Row]] = defaultdict(list)
        self.by_product = {row["product"]: row for row in rows if "product" in row}
        for place, row in enumerate(rows):
            self.names.add(str(place), row["name"])
            for word in words(row["name"]):
                self.by_word[word].append(row)

    def candidates(
        self, register: Register, share: Identity, names: set[str], products: set[str]
    ) -> list[Candidate]:
        best: dict[str, Candidate] = {}
        for evidence, row in self._matches(sorted({*names, *share.values("code")}), products):
            if row["isin"] not in best:
                found = Candidate(row["isin"], row["name"], row.get("currency"), evidence, _doubt(share, row))
                if (owner := register.isin_owner(row["isin"])) and owner.values("code"):
                    found = replace(found, doubt=f"It is the ISIN of {owner.listed()}.", owner=owner.key)
                best[row["isin"]] = found
        return list(best.values())

    def _matches(self, names: list[str], products: set[str]) -> Iterator[tuple[Evidence, Row]]:
        near = [self.rows[int(place)] for place in self.names.near(*names)]
        yield from (
            (Evidence.SAME_NAME, r) for r in near if any(same_name(r["name"], name) for name in names)
        )
        own = {word for name in names for word in words(name) if len(word) >= _SHORTEST_WORD}
        for row in filter(None, map(self.by_product.get, sorted(products))):
            if own & set(words(row["name"])):  # a product's code alone may have been reused
                yield Evidence.PRODUCT, row
        yield from ((Evidence.LIKE_NAME, row) for row in near)
        for name in names:
            for word in (word for word in words(name) if word in own):
                rows = self.by_word.get(word, ())
                yield from (
                    (Evidence.LIKE_NAME, row) for row in rows if _is_part(words(name), words(row["name"]))
                )


def _is_part(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    """Whether each word of one name begins a word of the other, or is short for one."""

    def within(few: tuple[str, ...], many: tuple[str, ...]) -> bool:
        return all(
            any(
                a == b or (min(len(a), len(b)) >= _SHORTEST_WORD and (a.startswith(b) or b.startswith(a)))
                for b in many
            )
            for a in few
        )

    return within(one, other) or within(other, one)


def _doubt(share: Identity, row: Row) -> str | None:
    if may_be_a_products(row["isin"], share):
        return f"It is German, and the share trades on {share.market}."
    namesakes = [name for name in share.values("name") if same_name(name, row["name"])]
    if namesakes and not any(same_company(name, row["name"]) for name in namesakes):
        return "The legal form differs."
    currency = row.get("currency")
    if currency and share.currency and major(currency.upper()) != major(share.currency):
        return f"It is in {currency}, and the share in {share.currency}."
    return None


def _is_strong(candidate: Candidate) -> bool:
    return candidate.evidence is not Evidence.LIKE_NAME


def _is_sure(candidates: list[Candidate], claims: Mapping[str, list[str]]) -> bool:
    """A second candidate that is the same company may be another class of its shares."""
    first, others = candidates[0], candidates[1:]
    rivals = [
        c for c in others if _is_strong(c) or words(c.name)[: len(words(first.name))] == words(first.name)
    ]
    return _is_strong(first) and not (first.doubt or rivals) and len(claims[first.isin]) == 1
