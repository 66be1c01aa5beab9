"""Reads CSV and TSV in the encodings that spreadsheets save."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import count

from workbench import limits
from workbench.decoding import codec_name, codec_of, decode
from workbench.errors import InvalidInput, LimitExceeded
from workbench.intake.reader.source import Coded, Rows, Source

LARGE_BYTES = 2**23  # from here on, the time that pandas saves is more than it takes to import

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x19]")


def text_sources(data: bytes) -> list[Source]:
    """The file under each delimiter. The header will show which one is right."""
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS programs
    codec = codec_of(data)
    _checked_text(data, codec)
    return [
        Source(
            f"{codec_name(codec)} text with {name}",
            partial(_rows, data, codec, delimiter),
            delimiter=delimiter,
            shortcut=partial(_large_regular_file, data, codec, delimiter),
        )
        for delimiter, name in _DELIMITERS.items()
    ]


def decoded(data: bytes) -> str:
    """A file of records, in any encoding that a table may have."""
    data = data.removesuffix(b"\x1a")
    return _checked_text(data, codec_of(data))


def _checked_text(data: bytes, codec: str) -> str:
    if not codec.startswith(("utf-16", "utf-32")) and b"\0" in data and _BINARY.search(data):
        raise InvalidInput.at("file", "is neither text nor an xlsx workbook; save it as CSV or xlsx")
    text = decode(data, codec, "row")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise InvalidInput.at(f"row {row}", "holds a NUL character, which is no text; remove it")
    start = 0
    while (end := start + limits.LINE_CHARACTERS + 1) <= len(text):
        start = max(text.rfind("\n", start, end), text.rfind("\r", start, end)) + 1
        if not start:
            raise LimitExceeded(f"A line is longer than the limit of {limits.LINE_CHARACTERS:,} characters.")
    return text


def _rows(data: bytes, codec: str, delimiter: str) -> Rows:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding=codec, newline="")
    # Strict, or a quote left open would swallow the rows after it without a word.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    numbers = count(1)
    try:
        for _, row in zip(numbers, reader, strict=False):
            yield row
    except csv.Error:
        raise InvalidInput.at(
            f"row {next(numbers) - 1}",
            'a quotation mark is not closed where its cell ends; inside a quoted cell write it twice ("")',
        ) from None


def _large_regular_file(
    data: bytes, codec: str, delimiter: str, header_row: int, places: Sequence[int]
) -> Mapping[int, Coded] | None:
    """pandas is much faster, but lenient with ragged rows and stray quotes, so it gets none."""
    if len(data) < LARGE_BYTES or codec.startswith(("utf-16", "utf-32")):
        return None
    skeleton = data.translate(None, bytes(set(range(256)) - set(f'{delimiter}"\r\n'.encode())))
    line = skeleton[: skeleton.find(b"\n") + 1]
    if not data.endswith(b"\n"):
        skeleton += line.lstrip(delimiter.encode())
    lines = skeleton.count(b"\n")
    is_regular = re.fullmatch(rb"[,;\t|]+\r?\n", line) and skeleton == line * lines
    if (
        not is_regular
        or data.count(b"\r") != data.count(b"\r\n")
        or not header_row < lines <= limits.TABLE_ROWS
    ):
        return None
    import pandas as pd

    frame = pd.read_csv(
        io.BytesIO(data),
        sep=delimiter,
        encoding=codec,
        header=None,
        skiprows=header_row,
        usecols=list(places),
        dtype=object,  # as categories, a column of 007 would become the number 7
        na_filter=False,
        skip_blank_lines=False,
    )
    factorised = {place: pd.factorize(frame[place].to_numpy()) for place in places}
    return {place: (cells.tolist(), codes) for place, (codes, cells) in factorised.items()}
