"""The ECB's euro reference rates, as its website, its data portal and its SDMX service give them."""

import re
from collections.abc import Iterator, Sequence
from typing import cast

from workbench.errors import InvalidInput
from workbench.intake.reader import cells, forms
from workbench.intake.reader.cells import as_text, cleaned, folded
from workbench.intake.reader.delimited import text_sources
from workbench.intake.reader.gaps import is_no_value
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.records import Format, Records
from workbench.intake.reader.source import Cell, Source
from workbench.intake.reader.table import name_rows
from workbench.intake.reader.trimmings import SIGNS
from workbench.intake.reader.workbook import is_workbook, sheet_sources
from workbench.intake.reader.xml_elements import closed_elements, has_element, local_name

_NAMES = ("date", "currency", "rate")
_DAY = ("date", "datum")
_CODE = re.compile("[A-Za-z]{3}")
_KEY = re.compile(r"EXR\.\w+\.\w+\.\w+\.\w+\.\w+")
_KEY_PARTS = ("FREQ", "CURRENCY", "CURRENCY_DENOM", "EXR_TYPE", "EXR_SUFFIX")
_DAILY_KEY = re.compile(r"EXR\.[DB]\.([A-Z]{3})\.EUR\.SP00\.A")

Record = tuple[int, Sequence[Cell]]


def _currency_in_key(key: str) -> str:
    """The same downloads offer monthly means and effective rates under other keys."""
    if found := _DAILY_KEY.fullmatch(key):
        return found[1]
    raise ValueError(f"{key} is no daily reference rate, whose key is like EXR.D.USD.EUR.SP00.A")


def _sdmx(*columns: Column) -> Layout:
    day, rate = Column("date", cells.DAY, "TIME_PERIOD"), Column("rate", cells.POSITIVE, "OBS_VALUE")
    return Layout((day, rate, *columns), title="the ECB's SDMX layout", history=("date", "rate"))


SDMX = (
    _sdmx(
        Column("currency", cells.CURRENCY),
        Column("currency_denom", cells.one_of({"EUR": "EUR"})),
        Column("freq", cells.one_of({"daily": "D,B,daily"}), optional=True),
        Column("exr_type", cells.one_of({"spot": "SP00,spot"}), optional=True),
    ),
    _sdmx(Column("currency", cells.textual(_currency_in_key), "key,series key")),
)


def _filled(row: Sequence[Cell]) -> list[Cell]:
    """Without the empty cells at its end: the ECB ends each line with a comma."""
    kept = list(map(cleaned, row))
    while kept and kept[-1] == "":
        kept.pop()
    return kept


def _is_header(row: Sequence[Cell]) -> bool:
    titles = list(map(as_text, _filled(row)))
    others = [title for title in titles if folded(title) not in _DAY]
    if len(others) != len(titles) - 1 or {folded(title) for title in others} & {"ccy", "cur", "currency"}:
        return False
    are_currencies = bool(others) and all(map(_CODE.fullmatch, others))
    return are_currencies or any(map(_KEY.search, others)) or len(set(others) & SIGNS.keys()) > 1


def _currencies(titles: Sequence[str], number: int) -> list[str | None]:
    """Each column's currency, if it has one. The ECB's portal names columns by their keys."""
    keys = [_KEY.search(title) for title in titles]
    try:
        if any(keys):
            return [_currency_in_key(key[0]) if key else None for key in keys]
    except ValueError as error:
        raise InvalidInput.at(f"row {number}", str(error)) from None
    return [title if _CODE.fullmatch(title) else None for title in titles]


def _sources(data: bytes) -> Sequence[Source]:
    return sheet_sources(data) if is_workbook(data) else text_sources(data)


def _find_header(sources: Sequence[Source]) -> tuple[Source, int] | None:
    for source in sources:
        for number, row in enumerate([] if source.is_hidden else source.first_rows, start=1):
            if _is_header(row):
                return source, number
    return None


def _read_table(data: bytes) -> Records:
    sources = _sources(data)
    found = _find_header(sources)
    assert found is not None
    source, header_row = found
    rows = list(enumerate(source.rows(), start=1))
    header = rows[header_row - 1][1]
    titles = list(map(as_text, _filled(header)))
    currencies = _currencies(titles, header_row)
    day_at = next(place for place, title in enumerate(titles) if folded(title) in _DAY)
    body = [(number, row) for number, row in rows[header_row:] if _filled(row) not in ([], _filled(header))]
    if source.delimiter and body and len(body[-1][1]) < len(header) and not data.endswith((b"\n", b"\r")):
        raise InvalidInput.at(f"row {body[-1][0]}", "has fewer cells than the header: is the file cut short?")
    records: list[Record] = []
    without: list[int] = []
    for number, row in body:
        rates = _filled(row)
        day = rates[day_at] if rates[day_at:] else ""
        # A cell too many or too few would give each later rate to its neighbour's currency.
        if len(rates) > len(currencies) or (source.delimiter and len(row) < len(currencies)):
            cause = f"expected a rate or N/A for each of {len(titles) - 1} currencies, found {len(rates) - 1}"
            raise InvalidInput.at(f"row {number}", cause)
        pairs = zip(currencies, rates, strict=False)
        quoted = [(number, (day, code, rate)) for code, rate in pairs if code and not is_no_value(rate)]
        records += quoted
        without += [] if quoted else [number]
    result = Records.of(_NAMES, _with_points(records))
    if without:
        result.notes.append(f"Left out, as they have no value: {name_rows(without)}.")
    if gaps := (len(body) - len(without)) * sum(map(bool, currencies)) - len(records):
        result.notes.append(f"Cells left out, as the currency was not quoted on their day: {gaps:,}.")
    unread = [title for title, code in zip(titles, currencies, strict=True) if not code]
    if unread := [title[:60] for title in unread if title and folded(title) not in _DAY]:
        result.notes.append(f"Columns not read: {', '.join(unread)}.")
    if others := [each.sheet for each in sources if each.sheet and each is not source]:
        result.notes.append(f"Sheets not read: {', '.join(others)}.")
    return result


def _with_points(records: list[Record]) -> list[Record]:
    """A spreadsheet may have saved the file again, with decimal commas."""
    rates = [rate for _, (_, _, rate) in records]
    has_commas = any("," in rate for rate in rates if isinstance(rate, str))
    if not has_commas or forms.POINT in forms.gather(forms.NUMBERS, rates).only:
        return records
    return [
        (
            number,
            (
                day,
                currency,
                forms.NUMBERS.rewrite(rate, forms.COMMA) or rate if isinstance(rate, str) else rate,
            ),
        )
        for number, (day, currency, rate) in records
    ]


def _cubes(data: bytes) -> Iterator[Record]:
    for element in closed_elements(data):
        if local_name(element) != "Cube":
            continue
        if "currency" in element.attrib or "rate" in element.attrib:
            parent = element.getparent()
            day = "" if parent is None else parent.get("time", "")
            yield (
                cast(int | None, element.sourceline) or 1,
                (day, element.get("currency", ""), element.get("rate", "")),
            )
        element.clear()


def _observations(data: bytes) -> Iterator[Record]:
    """SDMX-ML has a series' key and an observation's value in attributes, or in elements of their own."""
    terms: dict[str, str] = {}
    for element in closed_elements(data):
        name, line = local_name(element), cast(int | None, element.sourceline) or 1
        if name == "Value":
            terms[element.get("id") or element.get("concept") or ""] = element.get("value", "")
        elif name in ("ObsDimension", "Time", "ObsValue"):
            terms["OBS_VALUE" if name == "ObsValue" else "TIME_PERIOD"] = (
                element.get("value") or element.text or ""
            )
        elif name == "Obs":
            own = (each for each in (element.getparent(), element) if each is not None)
            said = terms | {str(key): str(value) for each in own for key, value in each.items()}
            try:
                currency = _currency_in_key(
                    ".".join(["EXR", *(said.get(part, "?")[:20] for part in _KEY_PARTS)])
                )
            except ValueError as error:
                raise InvalidInput.at(f"line {line}", str(error)) from None
            yield line, (said.get("TIME_PERIOD", ""), currency, said.get("OBS_VALUE", ""))
            terms |= {"TIME_PERIOD": "", "OBS_VALUE": ""}
            element.clear()
        elif name == "Series":
            terms = {}


SDMX_XML = Format(
    "the ECB's exchange rates in SDMX-ML",
    lambda data: has_element(data, "DataSet") and b"CURRENCY_DENOM" in data[:16384].replace(b"\0", b""),
    lambda data: Records.of(_NAMES, _observations(data)),
    place="line",
)
XML = Format(
    "the ECB's reference rates in XML",
    lambda data: has_element(data, "Cube"),
    lambda data: Records.of(_NAMES, _cubes(data)),
    place="line",
)
TABLE = Format(
    "the ECB's table of reference rates",
    lambda data: _find_header(_sources(data)) is not None,
    _read_table,
    is_grid=True,
)
