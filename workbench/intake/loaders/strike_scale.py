"""Settles the strikes of a position report. Eurex writes them as six digits with no point: 003500."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from workbench.intake.formats.fixml import SCALES, STRIKE_DECIMALS
from workbench.intake.loaders.common import version_on
from workbench.intake.loaders.series_book import SeriesBook
from workbench.intake.reader.source import Question
from workbench.intake.reader.table import Row, Table
from workbench.rules.basics.numbers import plain

_FIXED_WIDTH = 6


def settle_strikes(book: SeriesBook, table: Table) -> None:
    """Gives the table its column `strike`. The rows of a product whose scale is open are set aside."""
    rows, which = table.distinct("date", "product", "stated_strike")
    unscaled = defaultdict(list)
    for row in rows:
        if (text := row["stated_strike"]) and "." not in text and int(text):
            unscaled[row["product"]].append(row)
    is_fixed = any(_is_padded(row["stated_strike"]) for each in unscaled.values() for row in each)
    scales = {
        code: _scale(book, table, each, is_fixed) for code, each in unscaled.items() if code in book.products
    }
    strikes = [_strike(row["stated_strike"], scales.get(row["product"]) or 0) for row in rows]
    table.codes["strike"] = np.full(len(table.numbers), len(rows))
    table.codes["strike"][table.sound] = which
    table.values["strike"] = [*strikes, None]
    is_open = [scales.get(code, 0) is None for code in table.values["product"]]
    table.leave_out(np.array(is_open, dtype=np.bool_)[table.codes["product"]])


def _is_padded(text: str) -> bool:
    return text.startswith("0") or len(text) >= _FIXED_WIDTH


def _strike(text: str | None, scale: int) -> Decimal | None:
    return (text and Decimal(text if "." in text else f"{text}E-{scale}")) or None


def _scale(book: SeriesBook, table: Table, rows: Sequence[Row], is_fixed: bool) -> int | None:
    """The decimals that are meant: as chosen, as the product's terms or its series show, or else asked."""
    code, example = rows[0]["product"], rows[0]["stated_strike"]
    terms = version_on(book.products[code], rows[0]["date"]) or book.products[code][-1]
    listed = {span.key[3] for span in book.of_product(code)}
    known = {each: sum(_strike(row["stated_strike"], each) in listed for row in rows) for each in SCALES}
    fitting = [each for each in SCALES if known[each] == len(rows)]
    if (chosen := table.choices.get(STRIKE_DECIMALS + code)) is not None:
        scale, reason = int(chosen), "as chosen"
    elif not is_fixed and known[0] == max(known.values()):
        return 0  # a plain price, as the standard has it
    elif is_fixed and terms.strike_decimals in known and known[terms.strike_decimals] == max(known.values()):
        scale, reason = terms.strike_decimals, "as its terms say"
    elif len(fitting) == 1 and terms.strike_decimals is None:
        scale, reason = fitting[0], "as its listed series show"
    else:
        answers = {str(each): plain(_strike(example, each)) for each in SCALES[:5]}
        doubt = (
            f"is ambiguous: the strike {example} of {code} has no point, "
            "and the product's terms and series do not settle its decimals"
        )
        table.ask(Question(STRIKE_DECIMALS + code, table.name_rows([rows[0].number]), doubt, answers))
        return None
    book.plan.notes.append(
        f"The strikes of {code} have {scale} decimals, {reason}: "
        f"{example} is {plain(_strike(example, scale))}."
    )
    return scale
