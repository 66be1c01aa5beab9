"""Finds the series that rows name, and lists those that are not yet known."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlmodel import Session, col, func, select, update

from workbench.catalogue.series import ListedSeries, SeriesKey, lasting_adjustments, stored_series
from workbench.intake.loaders.common import product_versions, unknown_to, version_on
from workbench.intake.plan import Plan, insert_plain
from workbench.intake.reader.table import Row, Table
from workbench.rules.calendar import expiry_day
from workbench.rules.families import Family
from workbench.rules.model import FieldError
from workbench.rules.numbers import plain
from workbench.rules.series import series_name
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.tables.catalogue import ProductVersion, SeriesIdentity, SeriesVersion


@dataclass(eq=False)
class Span:
    """A series' terms over some days. A new series has no ids until the plan is saved."""

    key: SeriesKey
    lepo: bool
    size: Decimal
    valid_from: date
    valid_to: date
    case_id: int | None = None
    series_id: int = 0
    version_id: int = 0

    @property
    def name(self) -> str:
        return series_name(*self.key) + (" LEPO" if self.lepo else "")


class SeriesBook:
    """The series of a table's products that had not expired before `since`. Faults are FieldErrors."""

    def __init__(self, session: Session, table: Table, plan: Plan, since: date = ALWAYS) -> None:
        self.plan = plan
        self.products = product_versions(session)
        table.check("product", unknown_to(self.products, "product", "products"))
        codes = [code for code in table.values["product"] if code in self.products]
        self.adjusted: dict[str, list[date]] = defaultdict(list)
        for adjustment in lasting_adjustments(session, codes):
            self.adjusted[adjustment.product].append(adjustment.effective_date)
        self.spans: dict[SeriesKey, list[Span]] = defaultdict(list)
        self._new: list[Span] = []
        for listed in stored_series(
            session, col(SeriesVersion.product).in_(codes), SeriesIdentity.expiry >= since
        ):
            terms = listed.terms
            days = terms.valid_from, terms.valid_to
            span = Span(
                listed.key, listed.identity.lepo, terms.size, *days, terms.case_id, listed.id, terms.id
            )
            self.spans[listed.key].append(span)

    def product_on(self, product: str, day: date) -> ProductVersion:
        if found := version_on(self.products[product], day):
            return found
        raise FieldError("product", f"{product} is not listed on {day}")

    def on_its_day(self, row: Row) -> Span:
        """The series of a price or position. Rows must come in the order of their days."""
        day = row["date"]
        product = self.product_on(row["product"], day)
        key = series_key(row, product)
        if key[1] < day:
            raise FieldError("expiry", f"the series expired on {key[1]}, before {day}")
        if span := pick(self.holding_on(key, day), row) or self.extended(key, row, day):
            return span
        if key[4]:
            raise FieldError(
                "version",
                f"{series_name(*key)} is not known on {day}; "
                "a version above 0 must be loaded as series first",
            )
        span = self.add(key, bool(row.get("lepo")), product.size, day)
        self.plan.new_series.append(f"{span.name}, size {plain(span.size)}, from {day}")
        return span

    def holding_on(self, key: SeriesKey, day: date) -> list[Span]:
        return [span for span in self.spans[key] if span.valid_from <= day < span.valid_to]

    def extended(self, key: SeriesKey, row: Row, day: date) -> Span | None:
        """The series as first seen on a later day, now valid from `day`, if no case lies in between."""
        adjusted = self._next_adjustment(key[0], day)
        later = [
            span for span in self.spans[key] if day < span.valid_from < adjusted and span.case_id is None
        ]
        if span := pick(later, row):
            self.plan.notes.append(
                f"{span.name} was known from {span.valid_from}, and now is from {_since(day)}."
            )
            span.valid_from = day
            self.correct(span, valid_from=day)
        return span

    def add(self, key: SeriesKey, lepo: bool, size: Decimal, day: date) -> Span:
        ends = min(
            [
                self._next_adjustment(key[0], day),
                *(s.valid_from for s in self.spans[key] if s.valid_from > day and s.lepo == lepo),
            ]
        )
        span = Span(key, lepo, size, day, ends if ends <= key[1] else FOREVER)
        if span.valid_to != FOREVER:
            self.plan.notes.append(
                f"{span.name} was not known to the case that adjusted {key[0]} on {ends}, "
                "so it ends on that day."
            )
        if not self._new:
            self.plan.later(self._save_new)
        self._new.append(span)
        self.spans[key].append(span)
        return span

    def correct(self, span: Span, **values: object) -> None:
        statement = update(SeriesVersion).where(col(SeriesVersion.id) == span.version_id).values(**values)
        self.plan.later(lambda session: session.exec(statement))

    def _next_adjustment(self, product: str, day: date) -> date:
        return min((each for each in self.adjusted[product] if each > day), default=FOREVER)

    def _save_new(self, session: Session) -> None:
        last = session.exec(select(func.max(SeriesIdentity.id))).one() or 0
        identities = [(span.key[1], span.key[2], int(span.lepo)) for span in self._new]
        insert_plain(session, "series", ("expiry", "type", "lepo"), identities)
        # There is one writer at a time, so the new ids rise in the order of the rows.
        ids = sorted(session.exec(select(SeriesIdentity.id).where(SeriesIdentity.id > last)))
        for span, series_id in zip(self._new, ids, strict=True):
            span.series_id = series_id
        columns = ("series_id", "product", "strike", "version", "size", "valid_from", "valid_to")
        versions = [(s.series_id, s.key[0], *s.key[3:], s.size, s.valid_from, s.valid_to) for s in self._new]
        insert_plain(session, "series_version", columns, versions)


def series_key(row: Row, product: ProductVersion) -> SeriesKey:
    if product.family == Family.OPTION:
        for name in ("type", "strike"):
            if not row[name]:
                raise FieldError(
                    name,
                    f"is required{', above 0,' if row[name] == 0 else ''} as {product.product} is an option",
                )
    else:
        for name in ("type", "strike", "version", "lepo"):
            if row.get(name):
                raise FieldError(name, f"must be empty, as {product.product} is a future")
    expiry = expiry_day(row["expiry"], product.group)
    return product.product, expiry, row["type"], row["strike"] or None, row["version"] or 0


def series_cells(series: ListedSeries) -> list[object]:
    """A future has no version to show."""
    *cells, version = series.key
    return [*cells, version if series.identity.type else None]


def pick(spans: list[Span], row: Row) -> Span | None:
    """The one that the row means. An option's strike can be rounded to that of a LEPO."""
    lepo = row.get("lepo")
    if len(spans) > 1 and "lepo" not in row and len({span.lepo for span in spans}) > 1:
        raise FieldError("strike", "both a LEPO and another option have these terms; add a column lepo")
    if len(spans) == 1 and lepo is not None and lepo != spans[0].lepo:
        raise FieldError(
            "lepo",
            f"{series_name(*spans[0].key)} is stored as {'no' if lepo else 'a'} LEPO; "
            "correct that as series first",
        )
    return min(spans, key=lambda span: (span.lepo != bool(lepo), span.valid_from), default=None)


def _since(day: date) -> str:
    return "the start" if day == ALWAYS else str(day)
