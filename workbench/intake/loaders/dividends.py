"""The tables `dividends` and `payments`: what companies declared, and what they paid."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

from sqlmodel import Session, col, select

from workbench import clock
from workbench.cases.dividends.calendar import Key, declaration_of, mark_paid
from workbench.catalogue.products import versions_of
from workbench.catalogue.shares import find_share
from workbench.catalogue.shares.identity import Identity
from workbench.catalogue.shares.lookup import texts_by_day
from workbench.catalogue.shares.register import Register
from workbench.errors import InvalidInput, NotFound
from workbench.intake.formats import downloads
from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.closes import currency_of, share_codes
from workbench.intake.loaders.common import DATE, NONE_MARKS, UNDERLYING
from workbench.intake.plan import Plan, merge
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Row, Table
from workbench.ledger.distribution import Distribution
from workbench.ledger.rechecks import recheck, watch_distributions
from workbench.rules.basics.ex_dates import exchange_day_from
from workbench.rules.basics.model import FieldError, parse
from workbench.rules.cash.dividends import Declaration
from workbench.store import audit
from workbench.store.tables.daily import Dividend, DividendPaid


def optional(name: str, kind: cells.CellType, aliases: str = "") -> Column:
    return Column(name, kind, aliases, optional=True, empty_marks=NONE_MARKS)


WITHDRAWN = optional("withdrawn", cells.FLAG, "zurückgezogen,storniert")
_EX_DATE = Column("ex_date", cells.DAY, "ex dividend date,ex day,Ex-Tag,Ex-Datum")
# `share` is a column of its own here, so it is no other name for the underlying.
_UNDERLYING = Column(UNDERLYING.name, cells.CODE, "isin,Basiswert,Aktie")
_DISTRIBUTION = optional(
    "distribution",
    cells.one_of(
        {
            "regular": "regular,ordinary,regulär",
            "special": "special,extraordinary,Sonderdividende",
            None: "cash",
        }
    ),
    "kind,type,Art,Ausschüttungsart",
)

CALENDAR_LAYOUT = Layout(
    (
        _EX_DATE,
        _UNDERLYING,
        Column(
            "amount",
            cells.POSITIVE,
            "dividend,gross dividend,Betrag,Dividende,Bruttodividende",
            is_money=True,
            adds_up=True,
            may_be_empty=True,
            empty_marks=NONE_MARKS,
        ),
        optional("currency", cells.CURRENCY, "ccy,Währung"),
        optional("pay_date", cells.DAY, "payment date,Zahltag,Zahlungstag"),
        _DISTRIBUTION,
        optional("shares_held", cells.POSITIVE, "gehaltene Aktien"),
        optional("new_shares", cells.POSITIVE, "neue Aktien"),
        optional("share", cells.CODE, "ausgegebene Aktie"),
        optional("stated_value", cells.POSITIVE, "ausgewiesener Gegenwert"),
        optional("choice", cells.FLAG, "Wahlrecht"),
        optional("vwap", cells.POSITIVE, "Durchschnittspreis"),
        optional("other_close", cells.POSITIVE, "anderer Schlusskurs"),
        optional("issuer_rate", cells.POSITIVE, "Kurs des Emittenten"),
        optional("clearing_rate", cells.POSITIVE, "Kurs des Clearinghauses"),
        WITHDRAWN,
    ),
    history=("ex_date", "amount", "shares_held", "new_shares", "share", "stated_value", "withdrawn"),
    hints=downloads.of_dividends,
)
PAYMENTS_LAYOUT = Layout(
    (
        DATE,
        _UNDERLYING,
        _EX_DATE,
        Column(
            "paid",
            cells.NOT_NEGATIVE,
            "amount paid,gezahlt,Zahlung",
            adds_up=True,
            may_be_empty=True,
            empty_marks=NONE_MARKS,
        ),
        optional("percent", cells.NOT_NEGATIVE, "percent paid,Prozent"),
        _DISTRIBUTION,
        optional("index_correction", cells.NUMBER, "Indexkorrektur"),
    )
)
_PAID = ("paid", "percent", "index_correction")


def _key(row: Row, codes: dict[str, str]) -> Key:
    return codes[row["underlying"]], exchange_day_from(row["ex_date"]), row.get("distribution") or "regular"


def _name(key: tuple[Any, ...]) -> str:
    return " ".join(map(str, key))


def _calendar(session: Session, shares: Collection[str]) -> dict[Key, Declaration]:
    rows = session.exec(select(Dividend).where(col(Dividend.underlying).in_(shares)))
    return {(row.underlying, row.ex_date, row.distribution): declaration_of(row) for row in rows}


def _load_calendar(session: Session, table: Table, plan: Plan) -> None:
    """A row is the whole declaration, and replaces the stored one."""
    codes = share_codes(session, table, plan)
    keyed = ((_key(row, codes), row) for row in _with_currencies(session, table, codes))
    rows = table.unique(
        keyed,
        [name for name in CALENDAR_LAYOUT.names if name not in ("underlying", "distribution", "ex_date")],
    )
    stored, saved = _calendar(session, set(codes.values())), {}
    amended, paid_early, moved = [], [], []
    for key, row in rows.items():
        old = stored.get(key)
        if row.get("withdrawn"):
            _withdraw(session, table, plan, row, old)
        elif new := _declaration(session, table, row, key, old):
            if old is None:
                plan.added += 1
            elif not plan.compare(_name(key), dict(old), dict(new)):
                continue
            elif old.terms != new.terms and new.ex_date <= clock.today():
                amended.append(row.number)
            paid_early += [row.number] if new.pay_date and new.pay_date < row["ex_date"] else []
            moved += [f"{new.issuer_ex_date} → {new.ex_date}"] if new.issuer_ex_date else []
            saved[key] = new
    if amended:
        plan.notes.append(
            f"Declarations change after their ex-date in {table.name_rows(amended)}. "
            "If the company pays another amount than the index took in, report that as a payment instead."
        )
    if paid_early:
        plan.notes.append(
            f"The pay date is before the ex-date in {table.name_rows(paid_early)}, "
            "as with large payouts in the US."
        )
    if moved:
        plan.notes.append(
            "The exchange is shut on an ex-date, so the dividend takes effect on the next exchange day: "
            f"{', '.join(dict.fromkeys(moved))}."
        )
    if saved:
        plan.later(lambda session: [session.merge(Dividend(**dict(new))) for new in saved.values()])
        plan.later(lambda session: _changed(session, saved))


def _with_currencies(session: Session, table: Table, codes: dict[str, str]) -> Iterator[Row]:
    """A sign beside the amount gives its currency, which need not be the share's."""
    register = Register(session)
    for row in (row for row in table.rows() if row["underlying"] in codes):
        try:
            if row.get("amount_sign") and row["amount"]:
                key = codes[row["underlying"]]
                row["currency"] = currency_of(row, "amount", register.get(key) or Identity(key))
        except FieldError as error:
            table.fault(row.number, error.field, str(error))
        yield row


def _changed(session: Session, keys: Collection[Key]) -> None:
    mark_paid(session, keys)
    watch_distributions(session, (Distribution(underlying=s, ex_day=day, kind=kind) for s, day, kind in keys))
    for share, day, _ in keys:
        recheck(session, [share], day, day)


def _declaration(
    session: Session, table: Table, row: Row, key: Key, old: Declaration | None
) -> Declaration | None:
    fields = {name: row[name] for name in Declaration.model_fields if row.get(name) is not None}
    if old is not None and "pay_date" not in row:
        fields["pay_date"] = old.pay_date
    fields["issuer_ex_date"] = row["ex_date"] if row["ex_date"] != key[1] else old and old.issuer_ex_date
    try:
        if "share" in fields:
            fields["share"] = find_share(session, fields["share"], key[1]) or fields["share"]
        return parse(Declaration, fields | {"underlying": key[0], "ex_date": key[1]})
    except NotFound as error:
        table.fault(row.number, "share", str(error))
    except InvalidInput as error:
        for fault in error.faults:
            table.fault(row.number, fault.place, fault.cause)
    return None


def _withdraw(session: Session, table: Table, plan: Plan, row: Row, old: Declaration | None) -> None:
    if old is None:
        plan.unchanged += 1
        return
    key = (old.underlying, old.ex_date, old.distribution)
    reported = select(DividendPaid).where(
        DividendPaid.underlying == key[0], DividendPaid.ex_date == key[1], DividendPaid.distribution == key[2]
    )
    if session.exec(reported).first():
        table.fault(
            row.number, "withdrawn", "payments are reported on it; if it is cancelled, report a payment of 0"
        )
    plan.replace(_name(key), {"withdrawn": False}, {"withdrawn": True})
    plan.later(lambda session: session.delete(session.get_one(Dividend, key)))
    plan.later(lambda session: _changed(session, [key]))


def _load_payments(session: Session, table: Table, plan: Plan) -> None:
    codes = share_codes(session, table, plan)
    keyed = (((*_key(row, codes), row["date"]), row) for row in table.rows() if row["underlying"] in codes)
    calendar, given = _calendar(session, set(codes.values())), {}
    for key, row in table.unique(keyed, _PAID).items():
        share, ex_date, kind, day = key
        if key[:3] not in calendar:
            table.fault(
                row.number, "ex_date", f"the calendar has no {kind} dividend of {share} for {ex_date}"
            )
        declared = calendar.get(key[:3])
        first = min(
            filter(
                None, [row["ex_date"], declared and declared.issuer_ex_date, declared and declared.pay_date]
            )
        )
        named = "pay date" if declared and first == declared.pay_date != ex_date else "ex-date"
        if not first <= day <= clock.today():
            table.fault(row.number, "date", f"must be from the {named} {first} to today, found {day}")
        if (row["paid"] is None) == (row.get("percent") is None):
            table.fault(row.number, "paid", "give the total paid per share, or a percent, and not both")
        given[key] = {name: row.get(name) for name in _PAID}
    corrected = merge(
        session, plan, DividendPaid, given, col(DividendPaid.underlying).in_(set(codes.values()))
    )
    if plan.writes:
        plan.later(lambda session: _note_arrival(session, corrected))


def _note_arrival(session: Session, corrected: Collection[tuple[Any, ...]]) -> None:
    """A report that comes in after a recovery was drafted is news to that case, whatever its date."""
    head = audit.head(session)
    new = session.exec(select(DividendPaid).where(col(DividendPaid.entry).is_(None))).all()
    reports = [*new, *(session.get_one(DividendPaid, key) for key in corrected)]
    for report in reports:
        report.entry = (head.id if head else 0) + 1
    _changed(session, {(each.underlying, each.ex_date, each.distribution) for each in reports})


def _of_product(session: Session, model: type[Dividend | DividendPaid], product: str | None) -> list[Any]:
    versions = versions_of(session, product) if product else []
    shares = {share for version in versions for share in [version.underlying, *(version.basket or ())]}
    return [col(model.underlying).in_(shares)] if product else []


def _export_calendar(session: Session, day: date | None, product: str | None) -> ExportRows:
    names = [name for name in CALENDAR_LAYOUT.names if name != WITHDRAWN.name]
    query = select(Dividend).where(*_of_product(session, Dividend, product))
    rows = session.exec(query.where(Dividend.ex_date == day) if day else query)
    text = texts_by_day(Register(session, whole=True))
    yield names
    for row in sorted(rows, key=lambda row: (row.ex_date, row.underlying, row.distribution)):
        values = row.model_dump() | {"choice": {True: "yes", False: "no", None: None}[row.choice]}
        values |= {name: values[name] and text(values[name], row.ex_date) for name in ("underlying", "share")}
        values["ex_date"] = row.issuer_ex_date or row.ex_date
        yield [values[name] for name in names]


def _export_payments(session: Session, day: date | None, product: str | None) -> ExportRows:
    query = select(DividendPaid).where(*_of_product(session, DividendPaid, product))
    rows = session.exec(query.where(DividendPaid.day <= day) if day else query)
    text = texts_by_day(Register(session, whole=True))
    yield PAYMENTS_LAYOUT.names
    for row in sorted(rows, key=lambda row: (row.day, row.underlying, row.ex_date, row.distribution)):
        yield [
            row.day,
            text(row.underlying, row.ex_date),
            *(getattr(row, name) for name in PAYMENTS_LAYOUT.names[2:]),
        ]


DIVIDENDS = Kind("Dividend calendar", CALENDAR_LAYOUT, _load_calendar, _export_calendar)
PAYMENTS = Kind("Dividends paid", PAYMENTS_LAYOUT, _load_payments, _export_payments)
