"""Finds the series that rows name, and lists those that are not yet known."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, partial
from typing import Any

import numpy as np
from sqlmodel import Session, col, func, select, update

from workbench.catalogue.deletions import list_again
from workbench.catalogue.series import SeriesKey
from workbench.intake.loaders.common import (
    SKIP,
    SKIP_UNLISTED,
    UNLISTED,
    product_versions,
    unknown_to,
    version_on,
)
from workbench.intake.loaders.identity import after_a_gap, under_another_code
from workbench.intake.loaders.months import Months
from workbench.intake.loaders.spans import MOST_NAMED, Span, pick, some_of, stored_spans
from workbench.intake.plan import Plan, insert_plain
from workbench.intake.reader.table import Row, Table
from workbench.ledger.standing import case_that_ended, is_being_mended
from workbench.rules.basics.model import FieldError
from workbench.rules.basics.numbers import plain
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.series import series_name
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.tables.catalogue import ProductVersion, SeriesIdentity, SeriesVersion
from workbench.timeline.codes import traded_changes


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
        traded = traded_changes(session, codes)
        self.adjusted, self.moves, self._since = traded.days, traded.moves, since
        codes = [*{*codes, *(code for move in self.moves for code in move[:2])}]
        self._of_series: dict[int, list[Span]] = defaultdict(list)
        self.spans: dict[SeriesKey, list[Span]] = defaultdict(list)
        self._of_product: dict[str, list[Span]] = defaultdict(list)
        self._new: list[Span] = []
        self._extended: list[Span] = []
        self._has_come_back, self._missed = False, 0
        self._versions: dict[tuple[object, ...], set[int]] = defaultdict(set)  # above 0, by the rest of a key
        for span in stored_spans(session, codes, since):
            self._keep(span)

    def _keep(self, span: Span) -> None:
        self.spans[span.key].append(span)
        self._of_product[span.key[0]].append(span)
        if span.series_id:
            self._of_series[span.series_id].append(span)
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
        if span := self._left_behind(row):
            return span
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

    def _left_behind(self, row: Row) -> Span | None:
        """A series that a case missed keeps its code, although the others have left it for a basket's."""
        code, day = row["product"], row["date"]
        if not any(move.old == code for move in self.moves) or version_on(self.products[code], day):
            return None
        return pick(self.holding_on(self.key_of(row, self.products[code][-1]), day), row)

    def holding_on(self, key: SeriesKey, day: date) -> list[Span]:
        return [span for span in self.spans[key] if span.valid_from <= day < span.valid_to]

    def last_deleted(self, key: SeriesKey, row: Row, day: date) -> Span | None:
        """The series that the exchange had deleted by `day`, if these are the terms that it was left with."""
        found = [span for span in self.spans[key] if span.deleted and span.valid_to <= day]
        last = (s for s in found if not any(s.valid_from < o.valid_from <= day for o in self.versions_of(s)))
        return pick(list(last), row)

    def versions_of(self, span: Span) -> list[Span]:
        """All of that series' spans."""
        return self._of_series.get(span.series_id, [span])

    def come_back(self, key: SeriesKey, row: Row, day: date) -> Span | None:
        """A deleted series that is named again is the same series. With another size, it is a new one."""
        gone = self.last_deleted(key, row, day)
        if gone is None or row.get("size", gone.size) != gone.size:
            return None
        until = min(
            (each.valid_from for each in self.versions_of(gone) if each.valid_from > day), default=FOREVER
        )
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

    def first_seen(self, key: SeriesKey, first: date, ends: date = FOREVER) -> list[Span]:
        """The series that a file, and no case, first showed under this name between these days."""
        return [
            span
            for span in self.spans[key]
            if first <= span.valid_from < ends and span.case_id is None
            if all(span.valid_from <= each.valid_from for each in self.versions_of(span))
        ]

    def extended(self, key: SeriesKey, row: Row, day: date) -> Span | None:
        """The series that is known from other days only, now valid on `day` too."""
        size = row.get("size") or (version_on(self.products[key[0]], day) or self.products[key[0]][0]).size
        span = under_another_code(self, key, size, day) or after_a_gap(self, key, day)
        if span or not (span := pick(self.first_seen(key, day + timedelta(days=1)), row)):
            return span
        if self._missed_on(key, day) <= span.valid_from:
            if key[4]:  # the adjusted series is not the one that it came from
                return None
            if span.size != size:
                return self.add_version(span, key, size, day, span.valid_from)
        if not self._extended:
            self.plan.later(self._save_extended)
        self._extended.append(span)
        if len(self._extended) <= MOST_NAMED:
            self.plan.notes.append(
                f"{span.name} was known from {span.valid_from}, and now is from {_since(day)}."
            )
        elif len(self._extended) == MOST_NAMED + 1:
            self.plan.notes.append("Further series are now known from an earlier day too.")
        span.valid_from = day
        self._note_missed(span)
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
        later = (each.valid_from for each in self.spans[key] if day < each.valid_from and each.lepo == lepo)
        return self._add(Span(key, lepo, size, day, min(later, default=FOREVER)))

    def add_version(self, of: Span, key: SeriesKey, size: Decimal, first: date, ends: date) -> Span:
        """Further days of a series that is known."""
        return self._add(Span(key, of.lepo, size, first, ends, series_id=of.series_id, version_of=of))

    def _add(self, span: Span) -> Span:
        if not self._new:
            self.plan.later(self._save_new)
        self._new.append(span)
        self._keep(span)
        self._note_missed(span)
        return span

    def _missed_on(self, key: SeriesKey, day: date) -> date:
        """The day of the next case on its product, which cannot have known a series that is new to `day`."""
        return min((each for each in self.adjusted.get(key[0], ()) if day < each <= key[1]), default=FOREVER)

    def _note_missed(self, span: Span) -> None:
        if (day := self._missed_on(span.key, span.valid_from)) == FOREVER:
            return
        self.plan.days.update((min(self._since, span.valid_from), FOREVER))
        self._missed += 1
        if self._missed <= MOST_NAMED:
            self.plan.notes.append(
                f"{span.name} was not known to the case that adjusted {span.key[0]} on {day}, "
                "so it keeps its terms. Restate that case to cover it."
            )

    def redate(self, span: Span, **days: date) -> None:
        for name, day in days.items():
            setattr(span, name, day)
        self.correct(span, **days)

    def correct(self, span: Span, **values: object) -> None:
        statement = update(SeriesVersion).where(col(SeriesVersion.id) == span.version_id).values(**values)
        self.plan.later(lambda session: session.exec(statement))

    def _save_new(self, session: Session) -> None:
        last = session.exec(select(func.max(SeriesIdentity.id))).one() or 0
        unknown = [span for span in self._new if span.version_of is None]
        identities = [(span.key[1], span.key[2], int(span.lepo)) for span in unknown]
        insert_plain(session, "series", ("expiry", "type", "lepo"), identities)
        # There is one writer at a time, so the new ids rise in the order of the rows.
        ids = sorted(session.exec(select(SeriesIdentity.id).where(SeriesIdentity.id > last)))
        for span, series_id in zip(unknown, ids, strict=True):
            span.series_id = series_id
        for span in self._new:
            span.series_id = (span.version_of or span).series_id
        columns = ("series_id", "product", "strike", "version", "size", "valid_from", "valid_to", "deleted")
        versions = [
            (s.series_id, s.key[0], *s.key[3:], s.size, s.valid_from, s.valid_to, s.deleted and 1)
            for s in self._new
        ]
        insert_plain(session, "series_version", columns, versions)


def _ender(session: Session, product: str, day: date) -> tuple[int, bool] | None:
    case = case_that_ended(session, product, day)
    return (case.id, is_being_mended(session, case)) if case else None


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


def _since(day: date) -> str:
    return "the start" if day == ALWAYS else str(day)
