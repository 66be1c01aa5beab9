"""The tables `closes` and `closed_days`: what the cash markets did."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal

from sqlmodel import Session, col, select

from workbench.catalogue.products import versions_of
from workbench.catalogue.shares.identity import Identity, Origin
from workbench.catalogue.shares.lookup import find_in, texts_by_day
from workbench.catalogue.shares.names import is_isin, looks_like_isin
from workbench.catalogue.shares.register import Register
from workbench.catalogue.shares.registrar import Registrar
from workbench.errors import NotFound
from workbench.intake.formats import downloads
from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.close_book import CloseBook, GivenClose
from workbench.intake.loaders.common import DATE, NONE_MARKS, UNDERLYING, latest_by
from workbench.intake.loaders.markets import grouped, has_several, is_abroad, nearest_home
from workbench.intake.loaders.shares import plan_shares
from workbench.intake.plan import Plan, merge
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Row, Table
from workbench.intake.reader.trimmings import currency_by_sign
from workbench.rules.basics.model import FieldError, read_isin
from workbench.store.facts import Kind as FactKind
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.market import Close, ClosedDay
from workbench.store.tables.shares import Share

_FIGURES = ("close", "distribution_index")

LAYOUT = Layout(
    (
        downloads.DAY,
        Column("underlying", cells.CODE, f"{UNDERLYING.aliases},isin,~ticker,~symbol,~ticker symbol"),
        Column(
            "close",
            cells.POSITIVE,
            "closing price,close price,Schlusskurs,Schlusspreis,Schluss,Kurs,"
            "~last price,~close/last,~px_last",
            is_money=True,
            may_be_empty=True,
            empty_marks=NONE_MARKS,
        ),
        Column(
            "distribution_index",
            cells.NOT_NEGATIVE,
            "dividend index,Ausschüttungsindex,Dividendenindex",
            optional=True,
            empty_marks=NONE_MARKS,
        ),
        Column("currency", cells.CURRENCY, "ccy,Währung,~trading currency", optional=True),
        Column("market", cells.TEXT, "cash market,mic,Markt,Börse,~exchange,~trading venue", optional=True),
    ),
    history=("date", *_FIGURES),
    hints=downloads.of_closes,
)
_STORED = LAYOUT.names[:-1]
CLOSED_DAYS_LAYOUT = Layout(
    (DATE, Column("market", cells.CODE, "cash market,mic,Markt,Kassamarkt,Börse")), history=("date",)
)


class NamedShares:
    """The share in each `underlying` cell. One that is not known yet, such as a bidder, is created."""

    def __init__(self, session: Session, table: Table, plan: Plan) -> None:
        self.shares = Registrar(session, Origin(plan.source), whole=True)
        self._only: dict[str, Identity] = {}
        self._reused: set[str] = set()
        table.check("underlying", self._resolve)
        if unlisted := sorted(t for t, s in self._only.items() if self.shares.usage.until(s.key) is None):
            plan.notes.append(
                f"No product is listed on {', '.join(unlisted)}; the rows are kept under that code."
            )

    def __contains__(self, text: str) -> bool:
        return text in self._only

    def on(self, text: str, day: date | None) -> Identity:
        reused = self.shares.register.by_code(text, day) if text in self._reused else None
        return reused or self._only[text]

    def _resolve(self, text: str) -> str | None:
        register = self.shares.register
        try:
            share = find_in(register, text, None)
            if share is None and looks_like_isin(text):
                share = self.shares.ensure(read_isin(text))
        except (NotFound, ValueError) as error:
            return str(error)
        self._only[text] = share or self.shares.ensure(text)
        if len(register.holders("code", text)) > 1:
            self._reused.add(text)
        return None


def share_codes(session: Session, table: Table, plan: Plan, day: str = "ex_date") -> dict[str, str]:
    """The key for each `underlying` cell, by the day in the column `day`."""
    named, keys = NamedShares(session, table, plan), dict[str, str]()
    for row in table.rows():
        if (text := row["underlying"]) in named:
            key = named.on(text, row.get(day)).key
            if keys.setdefault(text, key) != key:
                cause = f"{text} is another issuer's code in an earlier row; give each a file of its own"
                table.fault(row.number, "underlying", cause)
    plan_shares(plan, named.shares)
    return keys


def given_figures(row: Row, names: tuple[str, ...]) -> dict[str, object]:
    """An empty cell says nothing, so it never wipes a figure that came in an earlier file."""
    return {name: row[name] for name in names if row.get(name) is not None}


def plan_closes(session: Session, plan: Plan, day: date, closes: Mapping[str, tuple[Decimal, str]]) -> None:
    """Closes by key, each with its currency, from a file that is mainly about something else."""
    book = CloseBook(Registrar(session, Origin(plan.source), whole=True), plan)
    given = []
    for key, (close, currency) in sorted(closes.items()):
        try:
            given.append(book.quoted(book.shares.ensure(key), GivenClose(key, day, close, None, currency)))
        except FieldError as error:
            plan.notes.append(f"A close is left out: {error}.")
    book.plan_all(given)


def _load(session: Session, table: Table, plan: Plan) -> None:
    named = NamedShares(session, table, plan)
    book = CloseBook(named.shares, plan)
    isins = {text: _isin_in(text) for text in table.values["underlying"] if text}
    keyed, former = [], []
    for row in _on_home_markets(table, plan, named):
        text = row["underlying"]
        share, figures = named.on(text, row["date"]), [row.get(name) for name in _FIGURES]
        if figures == [None, None]:
            table.fault(row.number, "close", "is empty")
        try:
            currency = currency_of(row, "close", share)
            close = GivenClose(share.key, row["date"], figures[0], figures[1], currency, isins[text])
            close = row["given"] = book.quoted(share, close)
        except FieldError as error:
            table.fault(row.number, error.field, str(error))
            continue
        row.update(close=close.close, distribution_index=close.distribution_index)
        if line := book.former_isin(close):
            former.append(row.number)
        keyed.append(((close.key, close.day, line), row))
    _check_title(table, plan, named)
    if former:
        plan.notes.append(
            f"The ISIN is not the share's ISIN of that day in {table.name_rows(former)}. "
            "A close under a former ISIN counts only while there is none under the ISIN of the day."
        )
    book.plan_all([row["given"] for row in table.unique(keyed, _FIGURES).values()])
    if not named.shares.register.changed():
        plan.shares = {key for (key, _, _), _ in keyed}


def currency_of(row: Row, name: str, share: Identity) -> str | None:
    """An amount's currency: as its row states it, or by the sign beside it."""
    stated: str | None = row.get("currency")
    if not (sign := row.get(f"{name}_sign")):
        return stated
    try:
        currency = currency_by_sign(sign, stated, share.currency)
    except ValueError as error:
        raise FieldError(name, str(error)) from None
    if currency is None:
        own = f"is quoted in {share.currency}" if share.currency else "has no currency yet"
        raise FieldError(
            name, f"has the sign {sign}, but {share.listed().code} {own}; set currency to say which it is"
        )
    return currency


def _on_home_markets(table: Table, plan: Plan, named: NamedShares) -> Iterable[Row]:
    """A list of a whole exchange has some shares twice, and some whose home is elsewhere."""
    rows = (row for row in table.rows() if row["underlying"] in named)
    if not table.has("market"):
        return rows
    kept, away, unclear = list[Row](), list[int](), list[int]()
    for (_, day), group in grouped(
        ((named.on(r["underlying"], r["date"]).key, r["date"]), r) for r in rows
    ).items():
        share = named.on(group[0]["underlying"], day)
        home = nearest_home(share, group) if has_several(group) else group
        home = [row for row in home if not is_abroad(share, row)]
        away += {row.number for row in group} - {row.number for row in home}
        if has_several(home) and len({(row.get("close"), row.get("currency")) for row in home}) > 1:
            unclear += [row.number for row in home]
        else:
            kept += home
    if away:
        plan.notes.append(
            f"Left out, as they are of another market than their share's: {table.name_rows(away)}."
        )
    if unclear:
        plan.notes.append(
            f"Left out, as a share has different closes on several markets: {table.name_rows(unclear)}. "
            "State its market in a table of shares."
        )
    return sorted(kept, key=lambda row: row.number)


def _check_title(table: Table, plan: Plan, named: NamedShares) -> None:
    isin, text = downloads.isin_above(table.headings[0].above), table.given.values.get("underlying", "")
    if not isin or text not in named or isin in (isins := named.on(text, None).values("isin") or [isin]):
        return
    doubt = (
        f"Check the share: the title of the {plan.source} has the ISIN {isin}, but {text} has {isins[-1]}."
    )
    plan.notes.append(doubt)
    for row in table.rows():
        plan.doubt(FactKind.CLOSE, named.on(text, row["date"]).key, row["date"], doubt)


def _isin_in(text: str) -> str | None:
    isin = text.replace(" ", "").upper()
    return isin if is_isin(isin) else None


def _export(session: Session, day: date | None, product: str | None) -> ExportRows:
    query = select(Close)
    if product:
        versions = versions_of(session, product)
        shares = {share for version in versions for share in [version.underlying, *(version.basket or ())]}
        query = query.where(col(Close.underlying).in_(shares))
    columns = (getattr(Close, "day" if name == "date" else name) for name in _STORED)
    found = session.connection().execute(
        query.with_only_columns(*columns).where(*latest_by(Close, day, "underlying"))
    )
    text_of = texts_by_day(Register(session, whole=True))
    rows = [(its_day, text_of(key, its_day), *rest) for its_day, key, *rest in found]
    # Scripts know the layout without a currency, so it appears only once a close has stated one.
    width = None if any(row[-1] for row in rows) else -1
    yield _STORED[:width]
    yield from (row[:width] for row in sorted(rows, key=lambda row: row[:2]))


def _load_closed_days(session: Session, table: Table, plan: Plan) -> None:
    rows = table.unique((((row["market"], row["date"]), row) for row in table.rows()), ())
    markets = {*session.exec(select(ProductVersion.market).distinct()), *session.exec(select(Share.market))}
    if unused := sorted({market for market, _ in rows} - markets):
        plan.notes.append(f"No product has the cash market {', '.join(unused)}.")
    merge(session, plan, ClosedDay, {key: {} for key in rows})


def _export_closed_days(session: Session, day: date | None, product: str | None) -> ExportRows:
    query = select(col(ClosedDay.day), ClosedDay.market)
    if product:
        query = query.where(
            col(ClosedDay.market).in_([each.market for each in versions_of(session, product)])
        )
    yield CLOSED_DAYS_LAYOUT.names
    yield from sorted(map(tuple, session.exec(query.where(ClosedDay.day == day) if day else query)))


CLOSES = Kind("Closes", LAYOUT, _load, _export)
CLOSED_DAYS = Kind("Closed days of cash markets", CLOSED_DAYS_LAYOUT, _load_closed_days, _export_closed_days)
