"""Takes prices, series and closes from Eurex's settlement price file, and reports its breaks."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np
from sqlmodel import Session, col, select

from workbench.catalogue.series import SeriesKey
from workbench.catalogue.shares.register import Register
from workbench.intake.formats.eurex_settlement import ACTIVE, ENVIRONMENT, LOAD, PRODUCTION
from workbench.intake.loaders.closes import plan_closes
from workbench.intake.loaders.common import closed_cause, product_versions, version_on
from workbench.intake.loaders.deleting import end_lacking
from workbench.intake.loaders.missed_actions import report_missed_action
from workbench.intake.loaders.series_book import SeriesBook
from workbench.intake.loaders.spans import Span, named, some_of
from workbench.intake.plan import Plan
from workbench.intake.reader.source import Mask, Question
from workbench.intake.reader.table import Row, Table
from workbench.rules.basics.currency import as_booked, major
from workbench.rules.basics.model import FieldError
from workbench.rules.basics.numbers import plain
from workbench.rules.contracts.families import Family
from workbench.store.facts import Kind
from workbench.store.tables.cases import LIVE, Case
from workbench.store.tables.catalogue import ProductVersion

Priced = tuple[tuple[Span, date], Row]
Quote = tuple[Decimal, str]  # a close and its currency

_CENT = Decimal("0.01")
_NAMED_SINGLY = 3


def settled_series(session: Session, table: Table, plan: Plan) -> list[Priced]:
    """Each row that has a price to load, with its series. Plans new series and the closes."""
    table.check("date", closed_cause)
    _ask_about_environment(table)
    if (day := table.values["date"][0]) is None:
        return []
    versions = {code: version_on(each, day) for code, each in product_versions(session).items()}
    listed = {code: version for code, version in versions.items() if version}
    _leave_out_unlisted(table, plan, listed, day)
    by_product = defaultdict(list)
    for row in table.rows():
        by_product[row["product"]].append(row)
    book = SeriesBook(session, table, plan, day, only=list(by_product))
    due = (
        select(Case).where(col(Case.status).in_(LIVE), col(Case.effective_date) <= day).order_by(col(Case.id))
    )
    cases = list(session.exec(due))
    loads = [_Product(table, book, listed[code], day, rows) for code, rows in sorted(by_product.items())]
    loads = [each for each in loads if each.is_the_same_product() and not each.waits_for(cases)]
    loads = [each for each in loads if not each.waits_for_a_missed_case(session)]
    priced = [pair for each in loads for pair in each.series()]
    end_lacking(session, book, day, {each.terms.product for each in loads}, {span for (span, _), _ in priced})
    plan_closes(session, plan, day, _closes(session, plan, loads))
    _note_oddities(table, plan, priced)
    return [(key, row) for key, row in priced if row["price"] is not None]


def _ask_about_environment(table: Table) -> None:
    environment = table.values[ENVIRONMENT][0]
    if environment not in (None, PRODUCTION) and table.choices.get(ENVIRONMENT) != LOAD:
        doubt = f"comes from the environment {environment}, not from production ({PRODUCTION})"
        table.ask(Question(ENVIRONMENT, "file", doubt, {LOAD: "load it all the same"}))


def _leave_out_unlisted(table: Table, plan: Plan, listed: Mapping[str, object], day: date) -> None:
    def where(name: str, marks: Sequence[bool]) -> Mask:
        return np.array(marks, dtype=np.bool_)[table.codes[name]] & table.sound

    def codes(name: str, rows: Mask) -> list[str]:
        return sorted({table.values[name][code] for code in np.unique(table.codes[name][rows])})

    unlisted = where("product", [code not in listed for code in table.values["product"]])
    is_flexible = where("flexible", list(map(bool, table.values["flexible"])))
    of_ours = unlisted & is_flexible & where("parent", [code in listed for code in table.values["parent"]])
    if of_ours.any():
        plan.notes.append(
            f"Left out: {of_ours.sum():,} flexible series of listed products. They load once their symbols "
            f"are listed as products: {some_of(codes('product', of_ours))}."
        )
    if (others := unlisted & ~of_ours).any():
        products, flexible = codes("parent", others), int((others & is_flexible).sum())
        plan.notes.append(
            f"Left out: {others.sum():,} series ({flexible:,} flexible) of {len(products):,} "
            f"product{'s that are' if products[1:] else ' that is'} not listed on {day}: {some_of(products)}."
        )
    table.leave_out(unlisted)


@dataclass
class _Product:
    """One listed product's rows."""

    table: Table
    book: SeriesBook
    terms: ProductVersion
    day: date
    rows: list[Row]

    def _break(self, text: str) -> None:
        self.book.plan.breaks.append(text)

    def is_the_same_product(self) -> bool:
        """Codes are given out again, and a price in pence is no price in pounds."""
        code, is_option = self.terms.product, self.terms.family == Family.OPTION
        if other := {row["currency"] for row in self.rows} - {self.terms.currency}:
            theirs, ours = f"in {min(other)}", f"in {self.terms.currency}"
        elif all(bool(row["type"]) != is_option for row in self.rows):
            theirs, ours = ("a future", "an option") if is_option else ("an option", "a future")
        else:
            return True
        self._break(
            f"{code} is {theirs} in the file, and {ours} here. Its {len(self.rows):,} series are left out."
        )
        return False

    def waits_for(self, cases: Sequence[Case]) -> bool:
        """Where Eurex has adjusted and we have not yet, its series would stand beside those of our case."""
        shares = {self.terms.underlying, *(self.terms.basket or ())}
        for case in (each for each in cases if each.underlying in shares):
            ours = {
                span.key: span.size
                for span in self.book.of_product(self.terms.product)
                if case.effective_date and span.valid_from < case.effective_date <= self.day < span.valid_to
            }
            sizes = {_key(row, row["expiry"]): row["size"] for row in self.rows}
            if ours and any(ours.get(key, None if key[4] else size) != size for key, size in sizes.items()):
                self._break(
                    f"{self.terms.product} has other terms in the file, and case {case.id} of "
                    f"{case.effective_date} is not applied. Its {len(self.rows):,} series are left out; "
                    "apply or withdraw the case, and load the file again."
                )
                return True
        return False

    def waits_for_a_missed_case(self, session: Session) -> bool:
        if not any(row["version"] for row in self.rows):
            return False
        theirs = {_key(row, row["expiry"]): row["size"] for row in self.rows if not _is_lepo(row)}
        return report_missed_action(session, self.book, self.terms, self.day, theirs, is_whole=True)

    def series(self) -> Iterator[Priced]:
        expiries, standard_size = self._expiries(), self.terms.size
        checked: set[tuple[object, ...]] = set()
        created: list[Span] = []
        differing: dict[tuple[Decimal, Decimal, bool], list[Span]] = defaultdict(list)
        for row in self.rows:
            try:
                expiry = expiries[row["month"], row["expiry"]]
                if (shape := (expiry, row["type"], not row["strike"], row["version"])) not in checked:
                    self.book.key_of({**row, "expiry": expiry.isoformat()}, self.terms)
                    checked.add(shape)
                span, is_new = self._span(row, _key(row, expiry))
            except FieldError as error:
                self.table.fault(row.number, error.field, str(error))
                continue
            created += [span] * is_new
            ours = standard_size if is_new and not row["version"] else span.size
            if ours != row["size"]:
                differing[ours, row["size"], is_new].append(span)
            yield (span, self.day), row
        for (ours, theirs, is_new), spans in differing.items():
            whose = "the product has" if is_new else "ours is"
            fate = "They are new, and take the file's." if is_new else "Ours stays."
            self._break(
                f"{named(spans)}: the size is {plain(theirs)} in the file, and {whose} {plain(ours)}. {fate}"
            )
            doubt = (
                f"The exchange's file has {named(spans)} with the size {plain(theirs)}, not {plain(ours)}."
            )
            for span in () if is_new else spans:
                self.book.plan.doubt(Kind.SERIES, str(span.series_id), span.valid_from, doubt)
        if len(created) > _NAMED_SINGLY:
            sizes = ", ".join(map(plain, sorted({span.size for span in created})))
            self.book.plan.new_series.append(f"{named(created)}, size {sizes}, from {self.day}")
        else:
            self.book.plan.new_series += [f"{s.name}, size {plain(s.size)}, from {self.day}" for s in created]

    def _expiries(self) -> dict[tuple[str | None, date], date]:
        """A contract month that is stored under another day stays one series."""
        stated = dict.fromkeys((row["month"], row["expiry"]) for row in self.rows)
        stored, days = self.book.months.listed[self.terms.product], {day for _, day in stated}
        expiries = {}
        for month, day in stated:
            standard = (
                self.book.months.standard_days(month, self.terms)[1] if month and day not in stored else []
            )
            ours = next((each for each in standard if each in stored and each not in days), day)
            if ours != day:
                self._break(
                    f"{self.terms.product} {month} expires on {day} in the file, and on {ours} here. "
                    "Ours stays."
                )
            expiries[month, day] = ours
        return expiries

    def _span(self, row: Row, key: SeriesKey) -> tuple[Span, bool]:
        if key[1] < self.day:
            raise FieldError("expiry", f"the series expired on {key[1]}, before {self.day}")
        if row["size"] <= 0 or (row["strike"] or 0) < 0:
            raise FieldError("size" if row["size"] <= 0 else "strike", "must be more than 0")
        if (row["price"] or 0) < 0 and self.terms.family != Family.ETRF:
            raise FieldError("price", f"must be 0 or more, found {plain(row['price'])}")
        if self.book.spans[key]:
            spans = self.book.holding_on(key, self.day)
            # A LEPO, and an option whose strike was rounded to the same. Or the series of a late case, and
            # the one that this file had listed in its place, which then ends.
            if len(spans) > 1:
                spans.sort(key=lambda s: (s.size != row["size"], s.lepo != _is_lepo(row), s.case_id is None))
            span = spans[0] if spans else self.book.come_back(key, row, self.day)
            if span := span or self.book.extended(key, row, self.day):
                return span, False
        return self.book.add(key, _is_lepo(row), row["size"], self.day), True


def _key(row: Row, expiry: date) -> SeriesKey:
    return row["product"], expiry, row["type"], row["strike"] or None, row["version"] or 0


def _is_lepo(row: Row) -> bool:
    """The file has no flag. Its LEPOs have a strike of a cent, of a penny, or up to 1 on very dear shares."""
    strike: Decimal | None = row["strike"]
    if not strike or strike > 1:
        return False
    return strike <= _CENT or row["currency"] == "GBX" or strike * 1000 < (row["close"] or 0)


def _closes(session: Session, plan: Plan, loads: Sequence[_Product]) -> dict[str, Quote]:
    """The underlying of a dividend future or of a basket is not the share."""
    stated: dict[str, dict[Quote, str]] = defaultdict(dict)
    for each in loads:
        if each.terms.family != Family.DIVIDEND_FUTURE and not each.terms.basket:
            for close in {row["close"] for row in each.rows if (row["close"] or 0) > 0}:
                stated[each.terms.underlying].setdefault((close, each.terms.currency), each.terms.product)
    closes, register = {}, Register(session, whole=True)
    for share, quotes in stated.items():
        currency = known.currency if (known := register.get(share)) else None
        own = [each for each in quotes if major(each[1]) == major(currency or each[1])] or list(quotes)
        if len({as_booked(Fraction(close), unit) for close, unit in own}) == 1:
            closes[share] = own[0]
        else:
            said = sorted(f"{plain(close)} {unit} under {quotes[close, unit]}" for close, unit in own)
            plan.breaks.append(f"One share has several closes, so none is loaded: {some_of(said)}.")
    return closes


def _note_oddities(table: Table, plan: Plan, priced: Sequence[Priced]) -> None:
    if unpriced := [row.number for _, row in priced if row["price"] is None]:
        plan.notes.append(f"Series without a price: {table.name_rows(unpriced)}.")
    if inactive := Counter(row["product"] for _, row in priced if row["status"] != ACTIVE):
        plan.notes.append(
            f"Loaded, though not marked as active: {inactive.total():,} series of {some_of(list(inactive))}."
        )
    if lepos := sum(span.lepo and not span.series_id for (span, _), _ in priced):
        plan.notes.append(f"New series taken as LEPOs, by their low strike: {lepos:,}.")
