"""Eurex's lists of products, which name a share by its ISIN or only in the product's name."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from workbench.catalogue.shares.identity import Identity
from workbench.catalogue.shares.lookup import text_in
from workbench.catalogue.shares.names import same_company, stems
from workbench.catalogue.shares.registrar import Registrar
from workbench.intake.plan import Plan
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Row, Table
from workbench.rules.basics.currency import major
from workbench.rules.basics.model import FieldError, read_currency, read_isin
from workbench.rules.contracts.families import Family, Style
from workbench.store.columns import FOREVER
from workbench.store.tables.catalogue import ProductVersion

# The list also holds index, bond and other products, so its cells are checked only in rows that we keep.
EUREX = Layout(
    (
        Column("product", cells.CODE, "PRODUCT_ID"),
        Column("product_type", cells.CODE),
        Column("name", cells.TEXT, "PRODUCT_NAME"),
        Column("product_group", cells.TEXT, optional=True),
        Column("currency", cells.CODE, may_be_empty=True),
        Column("underlying_isin", cells.CODE, may_be_empty=True),
        Column("share_isin", cells.CODE, optional=True),
        Column("size", cells.NOT_NEGATIVE, "CONTRACT_SIZE", may_be_empty=True),
        Column("max_term_months", cells.COUNT, "CONTRACT_MONTHS", optional=True),
        Column("tick", cells.NOT_NEGATIVE, "MIN_PRICE_CHANGE", optional=True),
        Column("group", cells.CODE, "GROUP_ID", optional=True),
        Column("market", cells.CODE, "CASH_MARKET_ID", optional=True),
    ),
    title="Eurex's product list",
    rows_outrun_header=True,
)
DEFINITIONS = Layout(
    (
        Column("product", cells.CODE, "Eurex Code"),
        Column("product_type", cells.CODE, "Type", may_be_empty=True),
        Column("name", cells.TEXT, "Product Name", may_be_empty=True),
        Column("currency", cells.CODE, "CUR", may_be_empty=True),
        Column("product_isin", cells.CODE, may_be_empty=True),
        Column("size", cells.NOT_NEGATIVE, "Trad Unit", may_be_empty=True),
        Column("tick", cells.NOT_NEGATIVE, "Tick Size", optional=True),
    ),
    title="Eurex's product definitions",
)

_GERMAN_MARKETS = ("XETR", "XFRA")
_KIND_OF_CONTRACT = re.compile(
    r"(?P<weekly>\d\w\w ?FRI(DAY|\.)? )?(DIVIDEND )?(OPT(ION)?|FUT(URES?)?)\b\.? ?"
    r"((?P<european>E )|PHY )?(ON ?)?",
    re.IGNORECASE,
)
_DIVIDEND = re.compile(r"[ .]DIV(ID(ENDS?)?)?\b.*", re.IGNORECASE)


def may_be_a_products(isin: str, share: Identity) -> bool:
    """Eurex's products have German ISINs, which a share from another cash market seldom has."""
    return isin.startswith("DE") and share.market not in (None, *_GERMAN_MARKETS)


def share_products(table: Table, plan: Plan) -> list[Row]:
    """The products on one share, each with its share's `name`, and its `isin` if the file gives that."""
    kept, others = [], []
    for row in table.rows():
        family = _eurex_family(row.pop("product_type") or "", row.pop("product_group", None) or "")
        if family is None or (table.layout is DEFINITIONS and "BASKET" in (row["name"] or "").upper()):
            others.append(row.number)
            continue
        row["family"] = family
        try:
            if table.layout is DEFINITIONS:
                _read_definition(row)
            else:
                # A dividend future's underlying is the dividend, and its share has a column of its own.
                underlying_isin = row.pop("underlying_isin")
                row["isin"] = row.pop("share_isin", None) or underlying_isin
            _check(row)
        except FieldError as error:
            table.fault(row.number, error.field, str(error))
        else:
            kept.append(row)
    if others:
        plan.notes.append(f"Left out, as they are not products on one share: {table.name_rows(others)}.")
    return kept


def eurex_rows(
    table: Table, plan: Plan, shares: Registrar, listed: Mapping[str, ProductVersion]
) -> Iterator[Row]:
    rows, finder, unplaced = share_products(table, plan), _Finder(shares, plan), []
    # The lists are undated, and the code of a removed product may be another issuer's in them.
    if removed := {
        r.number for r in rows if r["product"] in listed and listed[r["product"]].valid_to != FOREVER
    }:
        plan.notes.append(f"Left out, as the catalogue has removed the product: {table.name_rows(removed)}.")
        rows = [row for row in rows if row.number not in removed]
    if table.layout is DEFINITIONS:
        plan.notes.append(
            "A plain option's ISIN is taken as its share's. A few have a German one of their own."
        )
        for row in rows:
            if "isin" in row and any(
                may_be_a_products(row["isin"], each) for each in finder.named(row, listed)
            ):
                del row["isin"]
    for row in rows:
        for stem in stems(row["name"]) if "isin" in row else ():
            finder.rows_named[stem].append(row)
    # Products that we list already go first: they tell the share of their ISIN to the others.
    for row in sorted(rows, key=lambda row: ("isin" not in row, row["product"] not in listed)):
        own = shares.ensure(listed[row["product"]].underlying) if row["product"] in listed else None
        row["underlying"] = finder.by_isin(row, own) if "isin" in row else finder.by_name(row, own)
        if own and table.layout is DEFINITIONS:
            row["name"] = listed[row["product"]].name  # the file has it cut short and in capitals
        if row["underlying"]:
            yield row
        else:
            unplaced.append(row.number)
    if unplaced:
        plan.notes.append(
            f"Left out, as the file gives no ISIN of their share and no one share has their name: "
            f"{table.name_rows(unplaced)}. List them in a table of products that has the column underlying."
        )


class _Finder:
    """Gives each row the text that names its share in our layout."""

    def __init__(self, shares: Registrar, plan: Plan) -> None:
        self.shares, self.plan = shares, plan
        self.rows_named: dict[str, list[Row]] = defaultdict(list)  # those with an ISIN
        self._text_of_isin: dict[str, str] = {}
        self._given: set[str] = set()
        self._named: dict[str, dict[str, Identity]] = defaultdict(dict)
        for share in shares.register.all():
            for stem in (stem for name in share.values("name") for stem in stems(name)):
                self._named[stem][share.key] = share

    def by_isin(self, row: Row, own: Identity | None) -> str:
        isin = row["isin"]
        if isin not in self._text_of_isin:
            owner = self.shares.register.isin_owner(isin)
            if owner and owner.values("code"):
                text = self._text(owner)
            else:
                share = own or self._namesake(row)
                text = self._text(share) if share else self._new_code(row)
                fate = (
                    f"joins the listed share {share.listed()}"
                    if share
                    else f"is a new share, with the code {text}"
                )
                if owner is None or (share and share is not owner):
                    self.plan.notes.append(f"{row['name']} ({isin}) {fate}.")
            self._text_of_isin[isin] = text
            self._given.add(text)
        return self._text_of_isin[isin]

    def by_name(self, row: Row, own: Identity | None) -> str | None:
        if own:
            return self._text(own)
        texts = {self._text_of_isin[isin] for isin in self._isins(row)}
        texts |= {self._text(share) for share in self._namesakes(row) if _is_on(row, share)}
        return texts.pop() if len(texts) == 1 else None

    def named(self, row: Row, listed: Mapping[str, ProductVersion]) -> list[Identity]:
        """The shares that the row's product or its name points to."""
        version = listed.get(row["product"])
        return [self.shares.ensure(version.underlying)] if version else self._alike(row)

    def _text(self, share: Identity) -> str:
        return text_in(self.shares.register, share.key, None)

    def _isins(self, row: Row) -> set[str]:
        others = (other for stem in stems(row["name"]) for other in self.rows_named.get(stem, ()))
        return {
            o["isin"] for o in others if same_company(row["name"], o["name"]) and _fits(row, o["currency"])
        }

    def _namesakes(self, row: Row) -> list[Identity]:
        return list(
            {k: s for stem in stems(row["name"]) for k, s in self._named.get(stem, {}).items()}.values()
        )

    def _alike(self, row: Row) -> list[Identity]:
        """By name, else by the code that the name would make: the annexes' codes are made from names too."""
        coded = self.shares.register.get(_code_from(row["name"]))
        return self._namesakes(row) or ([coded] if coded else [])

    def _namesake(self, row: Row) -> Identity | None:
        """The annexes give no ISINs. Two classes of share under one name are left for an operator."""
        found = [share for share in self._alike(row) if _is_on(row, share)]
        free = [share for share in found if not share.values("isin") and self._text(share) not in self._given]
        return free[0] if len(free) == 1 and len(self._isins(row)) == 1 else None

    def _new_code(self, row: Row) -> str:
        code = _code_from(row["name"])
        is_free = code and code not in self._given and self.shares.named(code, None) is None
        return code if is_free else str(row["isin"])


def _is_on(row: Row, share: Identity) -> bool:
    namesakes = [name for name in share.values("name") if stems(name) & stems(row["name"])]
    is_another = namesakes and not any(same_company(row["name"], name) for name in namesakes)
    return not is_another and _fits(row, share.currency)


def _fits(row: Row, currency: str | None) -> bool:
    """A dividend future is in the currency of the dividend."""
    return row["family"] is Family.DIVIDEND_FUTURE or major(currency or row["currency"]) == major(
        row["currency"]
    )


def _code_from(name: str) -> str:
    return "".join(re.findall("[A-Z0-9]", cells.unaccented(name).upper()))[:24]


def _read_definition(row: Row) -> None:
    """Only a plain option has its share's ISIN. Every other product has one of its own."""
    name, isin = row["name"] or "", row.pop("product_isin")
    if row["family"] is Family.FUTURE and (_DIVIDEND.search(name) or name.upper().startswith("DIVIDEND ")):
        row["family"], name = Family.DIVIDEND_FUTURE, _DIVIDEND.sub("", name)
    kind = _KIND_OF_CONTRACT.match(name)
    row["name"] = name[kind.end() :].strip() if kind else name
    if not row["name"]:
        raise FieldError("name", "names no share")
    if kind and kind["european"]:
        row["style"] = Style.EUROPEAN
    elif row["family"] is Family.OPTION and not (kind and kind["weekly"]):
        row["isin"] = isin


def _eurex_family(product_type: str, group: str) -> Family | None:
    if product_type.upper() != "FSTK":
        return Family.OPTION if product_type.upper() == "OSTK" else None
    words = {
        "dividend": Family.DIVIDEND_FUTURE,
        "total return": Family.ETRF,
        "tracking": Family.STOCK_TRACKING_FUTURE,
    }
    return next((family for word, family in words.items() if word in group.casefold()), Family.FUTURE)


def _check(row: Row) -> None:
    for name, read in (("isin", read_isin), ("currency", read_currency)):
        try:
            if name in row:
                row[name] = read(row[name] or "")
        except ValueError as error:
            raise FieldError(name, str(error)) from None
    for name in ("size", "tick"):
        if row.get(name) == 0 or row["size"] is None:
            raise FieldError(name, "must be more than 0")
