"""The columns that several layouts share, and queries that several loaders and exports need."""

from collections.abc import Callable, Collection, Iterable
from datetime import date
from itertools import count
from typing import Any

from sqlalchemy import Select, func, tuple_
from sqlalchemy.orm import aliased
from sqlmodel import Session, col, select

from workbench.intake.loaders.parts import EXPIRY_PARTS, joined_expiry
from workbench.intake.loaders.parts import NONE_MARKS as NONE_MARKS
from workbench.intake.reader import cells
from workbench.intake.reader.column_map import REPLACE
from workbench.intake.reader.layout import Column
from workbench.intake.reader.table import Table
from workbench.rules.basics.calendar import is_exchange_day
from workbench.rules.basics.model import read_code, suggestion
from workbench.rules.contracts.series import HOUSE
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.tables.catalogue import ProductVersion

UNLISTED, SKIP = "unlisted", "skip"
SKIP_UNLISTED = (UNLISTED, (SKIP,))  # the choice to leave out the rows of products that are not listed
MEMBERS, ALL = "members", "all"
REPLACE_WHOSE = (REPLACE, (MEMBERS, ALL))
_MOST_SUGGESTIONS = 50  # each compares with every known code


def _member(text: str) -> str:
    if text.upper() == HOUSE:
        raise ValueError(f"the member code {HOUSE} is kept for rounding and open differences")
    return read_code(text)


DATE = Column(
    "date",
    cells.DAY,
    "day,business date,trade date,as of,Datum,Tag,Handelstag,Stichtag,Geschäftstag,"
    "~business day,~biz date,~BizDt,~as of date,~position date,~report date,~price date,~valuation date,"
    "~COB date,~trading day,~trading date",
)
MEMBER = Column(
    "member",
    cells.textual(_member),
    "member id,member code,exchange member,trading member,Mitglied,Teilnehmer,Börsenteilnehmer,"
    "~clearing member,~clearing member id,~Clearing-Mitglied",
)
PRODUCT = Column(
    "product",
    cells.CODE,
    "product id,product code,Produkt,Produkt-ID,Produktkennung,Produktkürzel,"
    "~ticker,~symbol,~product symbol,~contract code,~Eurex code,~root",
)
UNDERLYING = Column("underlying", cells.CODE, "share,Basiswert,Aktie")
SIZE = Column("size", cells.POSITIVE, "contract size,Kontraktgröße,Größe")
VALID_FROM = Column("valid_from", cells.DAY, "gültig ab", optional=True)
LEPO = Column("lepo", cells.FLAG, optional=True)
SERIES_COLUMNS = (
    PRODUCT,
    Column(
        "expiry",
        cells.EXPIRY,
        "expiry date,expiration,maturity,contract month,Verfall,Verfalltag,Verfallstag,Verfallsdatum,"
        "Verfallmonat,Verfallsmonat,Fälligkeit,~expiration date,~maturity date,~expiry month,"
        "~expiration month,~maturity month,~delivery month,~month code,~contract date,~MMY",
        parts=EXPIRY_PARTS,
        join=joined_expiry,
    ),
    Column(
        "type",
        cells.one_of({"call": "call,c,Kaufoption", "put": "put,p,Verkaufsoption", None: "f,fut,future"}),
        "call/put,put/call,c/p,option type,Typ,Art,Optionstyp,Optionsart,"
        "~call put flag,~put call flag,~call put indicator,~put call indicator,~p/c,~put or call,"
        "~call or put",
        may_be_absent=True,
        may_be_empty=True,
        empty_marks=NONE_MARKS,
    ),
    Column(
        "strike",
        cells.NOT_NEGATIVE,
        "strike price,exercise price,Basispreis,Ausübungspreis,~StrkPx",
        may_be_absent=True,
        may_be_empty=True,
        empty_marks=NONE_MARKS,
    ),
    Column(
        "version",
        cells.COUNT,
        "version number,Versionsnummer,~version no,~series version,~contract version",
        may_be_absent=True,
        may_be_empty=True,
        empty_marks=NONE_MARKS,
    ),
)
SERIES_NAMES = [column.name for column in SERIES_COLUMNS]


def unknown_to(
    known: Collection[str], noun: str, kind: str, otherwise: str = ""
) -> Callable[[str], str | None]:
    """A check for `Table.check`: the code must be one of those known."""
    asked = count()

    def cause(code: str) -> str | None:
        if code in known:
            return None
        hint = suggestion(code, known) if next(asked) < _MOST_SUGGESTIONS else ""
        return f"unknown {noun} {code}{hint or f'; import the {kind} first{otherwise}'}"

    return cause


def closed_cause(day: date) -> str | None:
    return None if is_exchange_day(day) else f"{day} is not an exchange day"


def days_in(table: Table) -> tuple[date, date]:
    """The first and last in the column `date`."""
    days = [day for day in table.values["date"] if day]
    return min(days, default=FOREVER), max(days, default=ALWAYS)


def product_versions(session: Session) -> dict[str, list[ProductVersion]]:
    """Every product's versions, oldest first."""
    versions: dict[str, list[ProductVersion]] = {}
    for version in session.exec(select(ProductVersion).order_by(col(ProductVersion.valid_from))):
        versions.setdefault(version.product, []).append(version)
    return versions


def version_on(versions: Iterable[ProductVersion], day: date) -> ProductVersion | None:
    return next((version for version in versions if version.valid_from <= day < version.valid_to), None)


def standing(model: Any, day: date | None) -> list[Any]:
    """Conditions for the versions that hold on `day`, or with no day for those that have no end."""
    return [model.valid_from <= day, model.valid_to > day] if day else [model.valid_to == FOREVER]


def latest_by(model: Any, day: date | None, *keys: str) -> list[Any]:
    """Conditions for each key's last row on or before `day`, or with no day for all rows."""
    if day is None:
        return []
    other = aliased(model)
    groups = [getattr(other, key) for key in keys]
    newest = Select[Any](*groups, func.max(other.day)).where(other.day <= day).group_by(*groups)
    return [tuple_(*(getattr(model, key) for key in keys), model.day).in_(newest)]
