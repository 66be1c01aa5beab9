"""Sets closes from a file against the stored ones: one a share and day, in the share's currency."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import select, update
from sqlmodel import Session, col

from workbench.catalogue.shares.identity import Identity
from workbench.catalogue.shares.moving import in_currency
from workbench.catalogue.shares.registrar import Registrar
from workbench.intake.loaders.shares import plan_shares
from workbench.intake.plan import Plan, insert_plain
from workbench.rules.basics.currency import major
from workbench.rules.basics.model import FieldError
from workbench.rules.basics.phrases import say
from workbench.store.facts import Kind
from workbench.store.tables.market import Close
from workbench.store.tables.shares import DisplacedClose

_COLUMNS = ("underlying", "day", "close", "distribution_index", "currency", "isin")


class GivenClose(NamedTuple):
    """In the order of `_COLUMNS`. `currency` and `isin` are those that the file stated."""

    key: str
    day: date
    close: Decimal | None
    distribution_index: Decimal | None
    currency: str | None = None
    isin: str | None = None


class CloseBook:
    def __init__(self, shares: Registrar, plan: Plan) -> None:
        self.shares, self.plan = shares, plan
        self._learnt: set[str] = set()  # shares whose currency comes from this file
        self._displaced: list[GivenClose] = []

    def quoted(self, share: Identity, given: GivenClose) -> GivenClose:
        """In the share's currency. A share that has none yet takes that of the close."""
        if given.currency is None or given.currency == share.currency:
            return given
        code = share.listed(given.day).code
        if share.currency is None:
            self.shares.register.edit(share.key).currency = given.currency
            self._learnt.add(share.key)
            self.shares.notes.append(
                say(
                    "{share} is quoted in {currency}, as its closes state.",
                    share=code,
                    currency=given.currency,
                )
            )
            return given
        if major(given.currency) != major(share.currency):
            raise FieldError(
                "currency",
                f"{code} is quoted in {share.currency}, not {given.currency}; "
                "if that is wrong, state its currency in a table of shares",
            )
        close, index = (
            None if figure is None else in_currency(figure, given.currency, share.currency)
            for figure in (given.close, given.distribution_index)
        )
        return given._replace(close=close, distribution_index=index, currency=share.currency)

    def former_isin(self, close: GivenClose) -> str | None:
        """The close's ISIN, if the share has another on that day."""
        if close.isin and self.shares.ensure(close.key).on("isin", close.day) not in (None, close.isin):
            return close.isin
        return None

    def plan_all(self, closes: Sequence[GivenClose]) -> None:
        plan_shares(self.plan, self.shares)
        stored = self._stored(closes)
        book = dict(stored)
        for given in sorted(closes, key=lambda each: self.former_isin(each) is not None):
            held = book.get(given[:2])
            if held is None:
                self.plan.added += 1
                book[given[:2]] = given
            elif held == given:
                self.plan.unchanged += 1
            else:
                book[given[:2]] = self._merged(held, given)
        for key, close in book.items():
            if close.isin and close != stored.get(key) and self.former_isin(close):
                code = self.shares.ensure(close.key).listed(close.day).code
                text = (
                    f"The close of {code} on {close.day} came under {close.isin}, not the ISIN of that day."
                )
                self.plan.doubt(Kind.CLOSE, close.key, close.day, text)
        new = [close for key, close in book.items() if key not in stored]
        corrected = [
            dict(zip(_COLUMNS, book[key], strict=True)) for key in stored if book[key] != stored[key]
        ]
        if new:
            self.plan.later(lambda session: insert_plain(session, "close", _COLUMNS, new))
        if corrected:
            self.plan.later(lambda session: session.exec(update(Close), params=corrected))
        if self._displaced:
            self.plan.later(self._save_displaced)

    def _stored(self, closes: Sequence[GivenClose]) -> dict[tuple[Any, ...], GivenClose]:
        if not closes:
            return {}
        wanted, days = {close[:2] for close in closes}, {close.day for close in closes}
        query = select(*(getattr(Close, name) for name in _COLUMNS)).where(
            col(Close.day).between(min(days), max(days))
        )
        rows = self.shares.session.connection().execute(query)
        return {key: GivenClose(*row) for row in rows if (key := row[:2]) in wanted}

    def _merged(self, held: GivenClose, given: GivenClose) -> GivenClose:
        """An empty cell says nothing, so it never wipes a figure that came in an earlier file."""
        if self.former_isin(given) and held.close is not None and not self.former_isin(held):
            return self._give_way(held, given)
        figures = {name: getattr(given, name) for name in _COLUMNS[2:4] if getattr(given, name) is not None}
        if self.former_isin(given) and held.distribution_index is not None and held.isin != given.isin:
            figures.pop("distribution_index", None)
        code = self.shares.ensure(given.key).listed(given.day).code
        differing = self.plan.compare(f"{code} {given.day}", held._asdict(), figures)
        merged = held._replace(**differing)
        if differing or given.key in self._learnt:
            merged = merged._replace(currency=given.currency)
        # The same close under the ISIN of the day is no longer open to correction under a former one.
        if "close" in differing or ("close" in figures and given.isin and self.former_isin(held)):
            if held.isin not in (None, given.isin) and held.close is not None:
                self._displaced.append(held)
            merged = merged._replace(isin=given.isin)
        return merged

    def _give_way(self, held: GivenClose, given: GivenClose) -> GivenClose:
        kept = self.shares.session.get(DisplacedClose, (given.key, given.day, given.isin))
        if given.close is None or (kept and kept.close == given.close):
            self.plan.unchanged += 1
        else:
            self.plan.added += 1
            self._displaced.append(given)
        return held

    def _save_displaced(self, session: Session) -> None:
        for each in self._displaced:
            values: dict[str, Any] = dict(zip(_COLUMNS, each, strict=True))
            del values["distribution_index"]
            session.merge(DisplacedClose(**values))
