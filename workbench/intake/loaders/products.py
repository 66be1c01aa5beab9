"""The table `products`: listings, dated changes and corrections, none of which undoes a case."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from itertools import takewhile
from typing import Any

from sqlmodel import Session, col, select

from workbench.catalogue.products import change_product, product_on, terms_of
from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.common import product_versions, standing
from workbench.intake.loaders.product_layouts import EUREX, LAYOUT, eurex_rows
from workbench.intake.plan import Plan
from workbench.intake.reader.table import Row, Table
from workbench.rules.basket import basket_text
from workbench.rules.model import FieldError
from workbench.rules.products import ProductChange, ProductTerms
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.tables.catalogue import CatalogueChange, ProductVersion, SeriesVersion

Values = dict[str, Any]


@dataclass
class _Version:
    """A product's terms over some days, as they will be once the file is saved."""

    valid_from: date
    valid_to: date
    values: Values
    row: int | None = None  # the row that gave it its share or ISIN


@dataclass
class _Product:
    """One product's history, with the file's rows played onto it in the order of their days."""

    session: Session
    plan: Plan
    code: str
    versions: list[_Version] = field(default_factory=list)

    def load(self, row: Row) -> None:
        given = {name: value for name, value in row.items() if name != "valid_from"}
        day = row.get("valid_from")
        if self.versions:
            self._check_fixed_terms(given)
        if day is None and self.versions:
            self._correct(row.number, given)
        elif day and (held := next((v for v in self.versions if v.valid_from <= day < v.valid_to), None)):
            differing = self.plan.compare(f"{self.code} from {day}", held.values, given)
            self._change(row.number, day, differing)
        else:
            self._list(row.number, day or ALWAYS, given)

    def _check_fixed_terms(self, given: Values) -> None:
        for name in ("family", "currency"):
            stored = {version.values[name] for version in self.versions}
            if given[name] not in stored and self._has_series():
                raise FieldError(
                    name, f"{self.code} has series, so its {name} stays {self.versions[-1].values[name]}"
                )

    def _has_series(self) -> bool:
        query = select(SeriesVersion.id).where(SeriesVersion.product == self.code).limit(1)
        return self.session.exec(query).first() is not None

    def _list(self, number: int, day: date, given: Values) -> None:
        """Before its first day or after a removal, a product keeps the terms that the row does not give."""
        later = [version for version in self.versions if version.valid_from > day]
        nearest = (later or self.versions[-1:] or [_Version(day, day, {})])[0]
        terms = ProductTerms.model_validate(nearest.values | given)
        self.versions.append(_Version(day, later[0].valid_from if later else FOREVER, dict(terms), number))
        self.versions.sort(key=lambda version: version.valid_from)
        self.plan.added += 1
        self.plan.later(
            partial(change_product, change=ProductChange(after=terms), day=day, source=self.plan.source)
        )

    def _correct(self, number: int, given: Values) -> None:
        """Each term is corrected from the day on which it took its latest value."""
        latest = self.versions[-1]
        for name in [name for name, value in given.items() if value != latest.values[name]]:
            if any(version.values[name] == given[name] for version in self.versions):
                self.plan.notes.append(
                    f"Row {number}: {self.code} keeps its {name} of {self._since(name)}, as the row has an "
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
                f"Row {number}: {self.code} stays removed from {latest.valid_to}. "
                "To list it again, give valid_from."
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
        self._check_no_case_set(day, values)
        if "size" in values and self._has_series():
            self.plan.notes.append(
                f"Row {number}: the new size of {self.code} is for new series; those listed keep theirs."
            )
        place = max(index for index, version in enumerate(self.versions) if version.valid_from <= day)
        held = self.versions[place]
        if held.valid_from < day:
            place += 1
            self.versions.insert(place, _Version(day, held.valid_to, dict(held.values), held.row))
            held.valid_to = day
        for name, value in values.items():
            old = self.versions[place].values[name]
            for version in takewhile(lambda each: each.values[name] == old, self.versions[place:]):  # noqa: B023
                version.values[name] = value
                version.row = number if name in ("isin", "underlying") else version.row
        self.plan.later(partial(_save_change, self.code, day, values, self.plan.source))

    def _check_no_case_set(self, day: date, values: Values) -> None:
        by_cases = select(CatalogueChange).where(
            CatalogueChange.product == self.code,
            CatalogueChange.effective_date == day,
            col(CatalogueChange.case_id).is_not(None),
        )
        for change in self.session.exec(by_cases):
            for name in values:
                if (change.before or {}).get(name) != (change.after or {}).get(name):
                    raise FieldError(
                        name,
                        f"case {change.case_id} set the {name} of {self.code} from {day}; "
                        "reverse that case, or give a later valid_from",
                    )


def _save_change(product: str, day: date, values: Values, source: str, session: Session) -> None:
    before = product_on(session, product, day)
    assert before is not None
    change_product(session, ProductChange(before=before, after=before.model_copy(update=values)), day, source)


def _load(session: Session, table: Table, plan: Plan) -> None:
    products = {
        code: _Product(
            session, plan, code, [_Version(v.valid_from, v.valid_to, dict(terms_of(v))) for v in versions]
        )
        for code, versions in product_versions(session).items()
    }
    stored = sorted(
        (v for product in products.values() for v in product.versions),
        key=lambda v: (v.values["basket"] is None, v.valid_to),
    )
    shares = {version.values["isin"]: version.values["underlying"] for version in stored}
    codes = {version.values["underlying"] for version in stored}
    rows = list(
        eurex_rows(table, plan, [version.values for version in stored])
        if table.layout is EUREX
        else table.rows()
    )
    for row in rows:
        if row["underlying"] not in codes:
            row["underlying"] = shares.get(row["underlying"], row["underlying"])
    keyed = (((row.get("valid_from") or ALWAYS, row["product"]), row) for row in rows)
    for (_, code), row in sorted(table.unique(keyed, LAYOUT.names).items()):
        try:
            products.setdefault(code, _Product(session, plan, code)).load(row)
        except FieldError as error:
            table.fault(row.number, error.field, str(error))
    _check_isins(table, [version for product in products.values() for version in product.versions])


def _check_isins(table: Table, versions: list[_Version]) -> None:
    """An ISIN belongs to one share at a time."""
    by_isin = defaultdict(list)
    for version in versions:
        if version.values["isin"] and not version.values["basket"]:
            by_isin[version.values["isin"]].append(version)
    for holders in by_isin.values():
        causes = {
            one.row: "{isin} belongs to the share {underlying} (product {product})".format_map(other.values)
            for one in holders
            for other in holders
            if one.row
            and (other.row or 0) < one.row
            and one.values["underlying"] != other.values["underlying"]
            and max(one.valid_from, other.valid_from) < min(one.valid_to, other.valid_to)
        }
        for number, cause in causes.items():
            table.fault(number, "isin", cause)


def _export(session: Session, day: date | None, product: str | None) -> ExportRows:
    query = select(ProductVersion).where(*standing(ProductVersion, day))
    if product:
        query = query.where(ProductVersion.product == product)
    yield [*LAYOUT.names, "basket"]
    for version in sorted(session.exec(query), key=lambda each: each.product):
        values = version.model_dump() | {
            "valid_from": None if version.valid_from == ALWAYS else version.valid_from
        }
        yield [*(values[name] for name in LAYOUT.names), basket_text(terms_of(version).basket or {})]


PRODUCTS = Kind("Products", LAYOUT, _load, _export)
