"""The table `products`: listings, dated changes and corrections, none of which undoes a case."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from itertools import takewhile
from typing import Any

from sqlmodel import Session, col, select

from workbench.catalogue.products import product_on, terms_of, write_product
from workbench.catalogue.shares.identity import Origin
from workbench.catalogue.shares.listings import company_name, follow_product
from workbench.catalogue.shares.lookup import shown_product
from workbench.catalogue.shares.names import near_name
from workbench.catalogue.shares.register import Register
from workbench.catalogue.shares.registrar import Claim, Registrar
from workbench.catalogue.vetting import last_expiries, objections
from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.common import product_versions, standing
from workbench.intake.loaders.product_layouts import LAYOUT, own_rows
from workbench.intake.loaders.shares import plan_shares
from workbench.intake.plan import Plan
from workbench.intake.reader.table import Row, Table
from workbench.rulebook.stored import edition_on
from workbench.rules.adjusting.basket import basket_text
from workbench.rules.basics.model import FieldError
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.tables.catalogue import CatalogueChange, ProductVersion, SeriesVersion

Values = dict[str, Any]


@dataclass
class _Version:
    """A product's terms over some days, as they will be once the file is saved."""

    valid_from: date
    valid_to: date
    values: Values

    @property
    def terms(self) -> ProductTerms:
        return ProductTerms.model_construct(**self.values)


@dataclass
class _Product:
    """One product's history, with the file's rows played onto it in the order of their days."""

    shares: Registrar
    table: Table
    plan: Plan
    code: str
    versions: list[_Version] = field(default_factory=list)

    def load(self, row: Row) -> None:
        given = {name: value for name, value in row.items() if name != "valid_from"}
        day = row.get("valid_from")
        held = next((v for v in self.versions if day and v.valid_from <= day < v.valid_to), None)
        own = [held] if held else self.versions if day is None else []
        given["underlying"] = self._share(given, day, own)
        if day is None and self.versions:
            self._correct(row.number, given)
        elif day and held:
            self._change(row.number, day, self.plan.compare(f"{self.code} from {day}", held.values, given))
        else:
            self._list(day or ALWAYS, given)

    def _share(self, given: Values, day: date | None, own: list[_Version]) -> str:
        """A code that has passed to another issuer still means the share that this product had under it."""
        text = given["underlying"]
        for version in reversed(own):
            share = self.shares.ensure(version.values["underlying"])
            if text in share.values("code") or self.shares.named(text, day) is share:
                return share.key
        isin = None if own and own[-1].values["basket"] else given.get("isin")
        name = company_name(ProductTerms.model_construct(**given))
        return self.shares.place(Claim(text, name, isin, day)).key

    def _vet(self, before: _Version, values: Values, day: date) -> None:
        """Until a product has series, an import may put any term right."""
        if before.values["basket"] or self._has_series():
            change = ProductChange(before=before.terms, after=before.terms.model_copy(update=values))
            last_expiry = last_expiries(self.shares.session, [self.code], day).get(self.code)
            for objection in objections(change, last_expiry, edition_on(self.shares.session, day)):
                raise objection

    def _has_series(self) -> bool:
        query = select(SeriesVersion.id).where(SeriesVersion.product == self.code).limit(1)
        return self.shares.session.exec(query).first() is not None

    def _list(self, day: date, given: Values) -> None:
        """Before its first day or after a removal, a product keeps the terms that the row does not give."""
        later = [version for version in self.versions if version.valid_from > day]
        nearest = (later or self.versions[-1:] or [_Version(day, day, {})])[0]
        kept = nearest.values
        if kept and kept["underlying"] != given["underlying"]:
            kept = kept | {"isin": None, "basket": None}  # those were the other share's
        terms = ProductTerms.model_validate(kept | given)
        if later and later[0].values["underlying"] == terms.underlying:
            self._vet(later[0], given, day)  # its series hold for the earlier days too
        follow_product(self.shares, ProductChange(after=terms), day)
        self.versions.append(_Version(day, later[0].valid_from if later else FOREVER, dict(terms)))
        self.versions.sort(key=lambda version: version.valid_from)
        self.plan.added += 1
        self.plan.later(
            partial(write_product, change=ProductChange(after=terms), day=day, source=self.plan.source)
        )

    def _correct(self, number: int, given: Values) -> None:
        """Each term is corrected from the day on which it took its latest value."""
        latest, row = self.versions[-1], self.table.name_rows([number]).capitalize()
        if latest.valid_to != FOREVER and self._is_another_issuers(given):
            raise FieldError(
                "name",
                f"{self.code} was on {latest.values['name']} until {latest.valid_to}; "
                "to list it on another issuer, give valid_from",
            )
        for name in [name for name, value in given.items() if value != latest.values[name]]:
            if any(version.values[name] == given[name] for version in self.versions):
                self.plan.notes.append(
                    f"{row}: {self.code} keeps its {name} of {self._since(name)}, as the row has an "
                    "earlier one. To change it back, give valid_from."
                )
                del given[name]
        by_day: dict[date, Values] = defaultdict(dict)
        for name, value in self.plan.compare(self.code, latest.values, given).items():
            by_day[self._since(name)][name] = value
        for day, values in sorted(by_day.items()):
            self._change(number, day, values)
        if latest.valid_to != FOREVER:
            self.plan.notes.append(
                f"{row}: {self.code} stays removed from {latest.valid_to}. To list it again, give valid_from."
            )

    def _is_another_issuers(self, given: Values) -> bool:
        return not any(
            near_name(given["name"], company_name(version.terms))
            or given["name"] == version.values["name"]
            or (given.get("isin") and given["isin"] == version.values["isin"])
            for version in self.versions
        )

    def _since(self, name: str) -> date:
        day = self.versions[-1].valid_from
        for version in reversed(self.versions):
            if version.values[name] != self.versions[-1].values[name]:
                break
            day = version.valid_from
        return day

    def _change(self, number: int, day: date, values: Values) -> None:
        if not values:
            return
        place = max(index for index, version in enumerate(self.versions) if version.valid_from <= day)
        held = self.versions[place]
        self._vet(held, values, day)
        self._check_no_case_set(day, values)
        follow_product(
            self.shares, ProductChange(before=held.terms, after=held.terms.model_copy(update=values)), day
        )
        if "size" in values and self._has_series():
            self.plan.notes.append(
                f"{self.table.name_rows([number]).capitalize()}: the new size of {self.code} is for new "
                "series; those listed keep theirs."
            )
        if held.valid_from < day:
            place += 1
            self.versions.insert(place, _Version(day, held.valid_to, dict(held.values)))
            held.valid_to = day
        for name, value in values.items():
            old = self.versions[place].values[name]
            for version in takewhile(lambda each: each.values[name] == old, self.versions[place:]):  # noqa: B023
                version.values[name] = value
        self.plan.later(partial(_save_change, self.code, day, values, self.plan.source))

    def _check_no_case_set(self, day: date, values: Values) -> None:
        by_cases = select(CatalogueChange).where(
            CatalogueChange.product == self.code,
            CatalogueChange.effective_date == day,
            col(CatalogueChange.case_id).is_not(None),
        )
        for change in self.shares.session.exec(by_cases):
            for name in values:
                if (change.before or {}).get(name) != (change.after or {}).get(name):
                    raise FieldError(
                        name,
                        f"case {change.case_id} set the {name} of {self.code} from {day}; "
                        "give a later valid_from",
                    )


def _save_change(product: str, day: date, values: Values, source: str, session: Session) -> None:
    before = product_on(session, product, day)
    assert before is not None
    write_product(session, ProductChange(before=before, after=before.model_copy(update=values)), day, source)


def _load(session: Session, table: Table, plan: Plan) -> None:
    shares = Registrar(session, Origin(plan.source), whole=True)
    stored = product_versions(session)
    products = {
        code: _Product(
            shares,
            table,
            plan,
            code,
            [_Version(v.valid_from, v.valid_to, dict(terms_of(v))) for v in versions],
        )
        for code, versions in stored.items()
    }
    listed = {code: versions[-1] for code, versions in stored.items()}
    # Within a day, changes go before listings: a new product may carry the ISIN that a change brings.
    keyed = (
        ((row.get("valid_from") or ALWAYS, row["product"] not in listed, row["product"]), row)
        for row in own_rows(table, plan, shares, listed)
    )
    for (_, _, code), row in sorted(table.unique(keyed, LAYOUT.names).items()):
        try:
            products.setdefault(code, _Product(shares, table, plan, code)).load(row)
        except FieldError as error:
            table.fault(row.number, error.field, str(error))
    plan_shares(plan, shares)


def _export(session: Session, day: date | None, product: str | None) -> ExportRows:
    query = select(ProductVersion).where(*standing(ProductVersion, day))
    if product:
        query = query.where(ProductVersion.product == product)
    register = Register(session, whole=True)
    yield [*LAYOUT.names, "basket"]
    for version in sorted(session.exec(query), key=lambda each: each.product):
        terms = shown_product(register, terms_of(version), day)
        values = dict(terms) | {"valid_from": None if version.valid_from == ALWAYS else version.valid_from}
        yield [*(values[name] for name in LAYOUT.names), basket_text(terms.basket or {})]


PRODUCTS = Kind("Products", LAYOUT, _load, _export)
