"""Finds the series that rows name, and lists those that are not yet known."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, partial
from typing import Any

import numpy as np
from sqlalchemy import Select
from sqlmodel import Session, col, func, select, update

from workbench.catalogue.deletions import list_again
from workbench.catalogue.series import ListedSeries, SeriesKey, lasting_adjustments
from workbench.intake.loaders.common import (
    SKIP,
    SKIP_UNLISTED,
    UNLISTED,
    product_versions,
    unknown_to,
    version_on,
)
from workbench.intake.loaders.months import Months
from workbench.intake.plan import Plan, insert_plain
from workbench.intake.reader.table import Row, Table
from workbench.ledger.standing import case_that_ended, is_being_mended, still_standing
from workbench.rules.families import Family
from workbench.rules.model import FieldError
from workbench.rules.numbers import plain
from workbench.rules.series import series_name
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.tables.catalogue import ProductVersion, SeriesIdentity, SeriesVersion

_MOST_NAMED = 20


@dataclass(eq=False, slots=True)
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
    deleted: bool | None = None

    @property
    def name(self) -> str:
        return series_name(*self.key) + (" LEPO" if self.lepo else "")


class SeriesBook:
    """The series of a table's products that had not expired before `since`. Faults are FieldErrors."""

    def __init__(
        self,
        session: Session,
        table: Table,
        plan: Plan,
        since: date = ALWAYS,
        only: Sequence[str] | None = None,
    ) -> None:
        """With `only`, the caller has dealt with the rows of all other products."""
        self.plan = plan
        self._ender = cache(partial(_ender, session))
        self.products = product_versions(session)
        self.months = Months(self.products, plan)
        if only is None:
            self._check_products(table)
        codes = [
            code for code in (table.values["product"] if only is None else only) if code in self.products
        ]
        self.adjusted: dict[str, list[date]] = defaultdict(list)
        adjustments = lasting_adjustments(session, codes)
        for adjustment in adjustments:
            self.adjusted[adjustment.product].append(adjustment.effective_date)
        # Only a case that still stands on its day ends a series that it missed.
        self._ending: dict[str, list[date]] = defaultdict(list)
        for adjustment in still_standing(session, adjustments):
            self._ending[adjustment.product].append(adjustment.effective_date)
        for code, days in self.adjusted.items():  # and so does any case that removed its product
            self._ending[code] += [day for day in set(days) if version_on(self.products[code], day) is None]
        self.spans: dict[SeriesKey, list[Span]] = defaultdict(list)
        self._of_product: dict[str, list[Span]] = defaultdict(list)
        self._new: list[Span] = []
        self._extended: list[Span] = []
        self._has_come_back = False
        self._versions: dict[tuple[object, ...], set[int]] = defaultdict(set)  # above 0, by the rest of a key
        for span in _stored_spans(session, codes, since):
            self._keep(span)

    def _keep(self, span: Span) -> None:
        self.spans[span.key].append(span)
        self._of_product[span.key[0]].append(span)
        self.months.listed[span.key[0]].add(span.key[1])
        if span.key[4]:
            self._versions[span.key[:4]].add(span.key[4])

    def _check_products(self, table: Table) -> None:
        if table.choices.get(UNLISTED) != SKIP:
            otherwise = f", or choose {UNLISTED}={SKIP}" if SKIP_UNLISTED in table.layout.choices else ""
            table.check("product", unknown_to(self.products, "product", "products", otherwise))
            return
        codes = table.values["product"]
        rows = np.array([code not in self.products for code in codes], dtype=np.bool_)[table.codes["product"]]
        if unlisted := sorted(
            {codes[code] for code in np.unique(table.codes["product"][rows & table.sound])}
        ):
            self.plan.notes.append(
                f"Left out, as {some_of(unlisted)} {'are' if unlisted[1:] else 'is'} not listed: "
                f"{table.name_rows(table.numbers[rows].tolist())}."
            )
        table.leave_out(rows)

    def of_product(self, product: str) -> Sequence[Span]:
        return self._of_product[product]

    def key_of(self, row: Mapping[str, Any], product: ProductVersion) -> SeriesKey:
        _check_terms(row, product)
        code, kind, strike = product.product, row.get("type"), row.get("strike") or None
        version = row.get("version") or 0
        expiry = self.months.day_of(
            row["expiry"], product, lambda day: bool(self.spans.get((code, day, kind, strike, version)))
        )
        return code, expiry, kind, strike, version

    def _with_listed_version(self, key: SeriesKey, day: date) -> SeriesKey:
        """For a file without versions, in which a strike may be an adjusted one."""
        if key[:4] not in self._versions:
            return key
        keys = [(*key[:4], version) for version in (0, *sorted(self._versions[key[:4]]))]
        listed = [each for each in keys if self.holding_on(each, day)] or [key]
        if len(listed) > 1:
            versions = " and ".join(str(each[4]) for each in listed)
            raise FieldError("version", f"is required, as {series_name(*key)} has the versions {versions}")
        if listed[0] != key:
            self.plan.notes.append(f"The file has no versions; {series_name(*listed[0])} is the one listed.")
        return listed[0]

    def product_on(self, product: str, day: date) -> ProductVersion:
        if found := version_on(self.products[product], day):
            return found
        raise FieldError("product", f"{product} is not listed on {day}")

    def traded_on(self, product: str, day: date) -> ProductVersion:
        """A product that a case has ended takes data of later days only once that case is being mended."""
        versions = self.products[product]
        last = next((each for each in reversed(versions) if each.valid_from <= day), None)
        if last is None or day < last.valid_to or (ender := self._ender(product, last.valid_to)) is None:
            return self.product_on(product, day)
        case_id, is_mended = ender
        if not is_mended:
            raise FieldError(
                "product",
                f"{product} is not listed on {day}: case {case_id} ended it on {last.valid_to}; "
                "if that was too early, draft its restatement first",
            )
        return last

    def on_its_day(self, row: Row) -> Span:
        """The series of a price or position. Rows must come in the order of their days."""
        day = row["date"]
        product = self.traded_on(row["product"], day)
        key, last_listed = self.key_of(row, product), min(day, product.valid_to - timedelta(days=1))
        if "version" not in row:
            key = self._with_listed_version(key, last_listed)
        if key[1] < day:
            raise FieldError("expiry", f"the series expired on {key[1]}, before {day}")
        if span := pick(self.holding_on(key, last_listed), row):
            return span
        if last_listed < day:
            raise FieldError(
                "product", f"had no series {series_name(*key)} when it ended on {product.valid_to}"
            )
        if span := self.come_back(key, row, day) or self.extended(key, row, day):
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

    def last_deleted(self, key: SeriesKey, row: Row, day: date) -> Span | None:
        """The series that the exchange had deleted by `day`, if these are the terms that it was left with."""
        found = [span for span in self.spans[key] if span.deleted and span.valid_to <= day]
        last = (s for s in found if not any(s.valid_from < o.valid_from <= day for o in self._own(s)))
        return pick(list(last), row)

    def _own(self, span: Span) -> list[Span]:
        """All of that series' spans in its product."""
        return [each for each in self._of_product[span.key[0]] if each.series_id == span.series_id != 0]

    def come_back(self, key: SeriesKey, row: Row, day: date) -> Span | None:
        """A deleted series that is named again is the same series. With another size, it is a new one."""
        gone = self.last_deleted(key, row, day)
        if gone is None or row.get("size", gone.size) != gone.size:
            return None
        until = min((each.valid_from for each in self._own(gone) if each.valid_from > day), default=FOREVER)
        span = replace(gone, valid_from=day, valid_to=until, version_id=0, deleted=None)

        def save(session: Session) -> None:
            span.series_id = gone.series_id
            list_again(session, gone.series_id, day)

        self.plan.later(save)
        self.plan.days.update((day, FOREVER))  # every later case has missed it
        if not self._has_come_back:
            self.plan.notes.append(f"Series that had been deleted are listed again, such as {span.name}.")
        self._has_come_back = True
        self._keep(span)
        return span

    def extended(self, key: SeriesKey, row: Row, day: date) -> Span | None:
        """The series as first seen on a later day, now valid from `day`, if no case lies in between."""
        adjusted = self._next_adjustment(key[0], day)
        later = [
            span for span in self.spans[key] if day < span.valid_from < adjusted and span.case_id is None
        ]
        if span := pick(later, row):
            if not self._extended:
                self.plan.later(self._save_extended)
            self._extended.append(span)
            if len(self._extended) <= _MOST_NAMED:
                note = f"{span.name} was known from {span.valid_from}, and now is from {_since(day)}."
                self.plan.notes.append(note)
            elif len(self._extended) == _MOST_NAMED + 1:
                self.plan.notes.append("Further series are now known from an earlier day too.")
            span.valid_from = day
        return span

    def _save_extended(self, session: Session) -> None:
        days = [
            {"id": span.version_id, "valid_from": span.valid_from}
            for span in self._extended
            if span.version_id
        ]
        if days:
            session.exec(update(SeriesVersion), params=days)

    def add(self, key: SeriesKey, lepo: bool, size: Decimal, day: date) -> Span:
        ends = self._next_adjustment(key[0], day) if self._ending[key[0]] else FOREVER
        for other in self.spans[key]:
            if day < other.valid_from < ends and other.lepo == lepo:
                ends = other.valid_from
        span = Span(key, lepo, size, day, ends if ends <= key[1] else FOREVER)
        if span.valid_to != FOREVER:
            self.plan.notes.append(
                f"{span.name} was not known to the case that adjusted {key[0]} on {ends}, "
                "so it ends on that day. Restate that case to cover it."
            )
        if not self._new:
            self.plan.later(self._save_new)
        self._new.append(span)
        self._keep(span)
        return span

    def correct(self, span: Span, **values: object) -> None:
        statement = update(SeriesVersion).where(col(SeriesVersion.id) == span.version_id).values(**values)
        self.plan.later(lambda session: session.exec(statement))

    def _next_adjustment(self, product: str, day: date) -> date:
        return min((each for each in self._ending[product] if each > day), default=FOREVER)

    def _save_new(self, session: Session) -> None:
        last = session.exec(select(func.max(SeriesIdentity.id))).one() or 0
        identities = [(span.key[1], span.key[2], int(span.lepo)) for span in self._new]
        insert_plain(session, "series", ("expiry", "type", "lepo"), identities)
        # There is one writer at a time, so the new ids rise in the order of the rows.
        ids = sorted(session.exec(select(SeriesIdentity.id).where(SeriesIdentity.id > last)))
        for span, series_id in zip(self._new, ids, strict=True):
            span.series_id = series_id
        columns = ("series_id", "product", "strike", "version", "size", "valid_from", "valid_to", "deleted")
        versions = [
            (s.series_id, s.key[0], *s.key[3:], s.size, s.valid_from, s.valid_to, s.deleted and 1)
            for s in self._new
        ]
        insert_plain(session, "series_version", columns, versions)


def _ender(session: Session, product: str, day: date) -> tuple[int, bool] | None:
    case = case_that_ended(session, product, day)
    return (case.id, is_being_mended(session, case)) if case else None


def _stored_spans(session: Session, products: list[str], since: date) -> Iterator[Span]:
    """As plain rows: a day of the whole exchange has 200,000 series."""
    one, terms = SeriesIdentity, SeriesVersion
    key: list[Any] = [terms.product, one.expiry, one.type, terms.strike, terms.version]
    rest: list[Any] = [
        one.lepo,
        terms.size,
        terms.valid_from,
        terms.valid_to,
        terms.case_id,
        one.id,
        terms.id,
        terms.deleted,
    ]
    query = Select[Any](*key, *rest).where(
        col(terms.series_id) == one.id,
        (col(terms.valid_from) < terms.valid_to) | col(terms.deleted).is_(True),
        col(terms.product).in_(products),
        col(one.expiry) >= since,
    )
    for row in session.connection().execute(query.order_by(col(one.id), col(terms.id))):
        yield Span(row[:5], *row[5:])


def named(spans: Sequence[Span]) -> str:
    if len(spans) == 1:
        return spans[0].name
    return f"{series_name(*spans[0].key)} and {len(spans) - 1:,} more"


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _check_terms(row: Mapping[str, Any], product: ProductVersion) -> None:
    if product.family == Family.OPTION:
        for name in ("type", "strike"):
            if not row.get(name):
                raise FieldError(
                    name,
                    f"is required{', above 0,' if row.get(name) == 0 else ''} "
                    f"as {product.product} is an option",
                )
    else:
        for name in ("type", "strike", "version", "lepo"):
            if row.get(name):
                raise FieldError(name, f"must be empty, as {product.product} is a future")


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
