"""The old → new tables of a notice: one for each family and method."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from workbench.notices import words
from workbench.notices.document import Block, Column, Form, Paragraph, Table, Value, section, table
from workbench.notices.language import Language
from workbench.rules.adjusting.strikes import FEW_SERIES, by_strike
from workbench.rules.basics.numbers import MONEY_PLACES, shown
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.contracts.families import Family, Method
from workbench.rules.result import Outcome, Result

_PAYMENT_PLACES = 8

# A term of a contract, and the titles of its column if it stays, and of its two if it changes.
_STRIKE = ("strike", say("Strike"), say("Old strike"), say("New strike"))
_VERSION = ("version", say("Version"), say("Old version"), say("New version"))
_SIZE = ("size", say("Size"), say("Old size"), say("New size"))
_PRICE = ("price", say("Settlement price"), say("Old settlement price"), say("New settlement price"))
_DISTRIBUTIONS = say("Old accrued distributions"), say("New accrued distributions")
_FUNDING = say("Old accrued funding"), say("New accrued funding")

Reader = tuple[Column, Callable[[Outcome], Value]]


@dataclass(frozen=True)
class SeriesTable:
    heading: str
    table: Table
    outcomes: Sequence[Outcome]  # one for each row


def series_tables(result: Result, language: Language) -> list[SeriesTable]:
    groups: dict[tuple[Family, Method], list[Outcome]] = {}
    for outcome in sorted(result.series, key=_order):
        if outcome.method is not Method.NONE or outcome.payments:
            groups.setdefault((outcome.family, outcome.method), []).append(outcome)
    tables = []
    for (family, method), outcomes in groups.items():
        title = language.label(family.label)
        readers = list(_readers(result, outcomes, language))
        rows = ([read(outcome) for _, read in readers] for outcome in outcomes)
        figures = table(f"series.{family}.{method}", title, [column for column, _ in readers], rows)
        currencies = ", ".join(sorted({outcome.currency for outcome in outcomes}))
        tables.append(
            SeriesTable(f"{title} ({currencies}): {language.label(method.label)}", figures, outcomes)
        )
    return tables


def series_section(result: Result, tables: Sequence[SeriesTable], language: Language) -> list[Block]:
    blocks: list[Block] = []
    if any(outcome.payments for outcome in result.series):
        note = language.say(
            "Cash is shown for one long contract, before rounding: a positive amount is a credit and a "
            "negative one a debit. A short contract gets the opposite."
        )
        blocks.append(Paragraph(text=note, style="note"))
    for each in tables:
        blocks += section(each.heading, *_in_short(result, each, language), level=2)
    blocks += section(language.say("Accruals of ETRFs"), _accruals(result, language), level=2)
    return section(language.say("Series"), *blocks)


def _in_short(result: Result, series: SeriesTable, language: Language) -> list[Block]:
    """A long chain as one table of old and new strikes. A fair value is each series' own, and stays."""
    first = series.outcomes[0]
    if first.family is not Family.OPTION or first.fair_value or len(series.outcomes) <= FEW_SERIES:
        return [series.table]
    outcomes = [
        group[0].model_copy(update={"expiry": None, "type": None, "payments": ()})
        for group in by_strike(series.outcomes)
    ]
    readers = [each for each in _readers(result, outcomes, language) if not each[0].data_only]
    rows = ([read(outcome) for _, read in readers] for outcome in outcomes)
    name = series.table.name.replace("series", "strikes", 1)
    note = language.say(
        "Each row holds for calls and puts of every expiry. "
        "The CSV and xlsx files of this notice list all {count} series, with any cash per contract.",
        count=len(series.outcomes),
    )
    return [
        Paragraph(text=note, style="note"),
        table(name, language.say("Strikes"), [column for column, _ in readers], rows),
        series.table.model_copy(update={"data_only": True}),
    ]


def _order(outcome: Outcome) -> tuple[object, ...]:
    before = outcome.before
    series = (str(outcome.expiry), outcome.type or "", before.strike or 0, before.version)
    return (list(Family).index(outcome.family), before.product, *series)


def _readers(result: Result, outcomes: Sequence[Outcome], language: Language) -> Iterator[Reader]:
    """`table` drops the columns that turn out empty."""

    def column(title: Phrase, form: Form = Form.TEXT, data_only: bool = False) -> Column:
        return Column(title=language.phrase(title), form=form, data_only=data_only)

    def number(title: Phrase) -> Column:
        return column(title, Form.NUMBER)

    yield column(say("Product")), lambda o: o.before.product
    yield column(say("New product")), lambda o: _if_other(o.after.product, o.before.product)
    yield column(say("Expiry"), Form.DAY), lambda o: o.expiry
    yield column(say("Type")), lambda o: _type(o)
    yield column(say("Currency"), data_only=len({o.currency for o in outcomes}) == 1), lambda o: o.currency
    for term in (_STRIKE, _VERSION, _SIZE) if outcomes[0].family is Family.OPTION else (_SIZE, _PRICE):
        yield from _term_readers(outcomes, *term, number)
    if outcomes[0].family is Family.OPTION and outcomes[0].method is Method.R_FACTOR:
        yield number(say("Settlement price")), lambda o: o.before.price if o.payments else None
    yield number(say("Rebooking price")), lambda o: o.rebooking_price
    yield number(say("Volatility in percent")), lambda o: o.fair_value.volatility if o.fair_value else None
    yield number(say("Fair value")), lambda o: o.fair_value.value if o.fair_value else None
    for reason in dict.fromkeys(payment.reason for outcome in outcomes for payment in outcome.payments):
        yield number(words.PAYMENTS[reason]), _payment_reader(reason)
    differs = any(payment.currency != o.currency for o in outcomes for payment in o.payments)
    yield (
        column(say("Paid in"), data_only=not differs),
        lambda o: o.payments[0].currency if o.payments else "",
    )
    one_factor = len({o.r_factor for o in outcomes} | {result.r_factors.get(outcomes[0].family)}) == 1
    yield column(say("R-factor"), Form.NUMBER, data_only=one_factor), lambda o: o.r_factor
    yield column(say("Remark")), _remark_reader(result, language)
    yield column(say("Calculation"), data_only=True), lambda o: _calculation(o, language)


def _term_readers(
    outcomes: Sequence[Outcome],
    name: str,
    same: Phrase,
    old: Phrase,
    new: Phrase,
    number: Callable[[Phrase], Column],
) -> Iterator[Reader]:
    changes = any(getattr(o.before, name) != getattr(o.after, name) for o in outcomes)
    yield number(old if changes else same), lambda o: getattr(o.before, name)
    if changes:
        yield number(new), lambda o: getattr(o.after, name)


def _payment_reader(reason: str) -> Callable[[Outcome], Value]:
    def read(outcome: Outcome) -> Value:
        amounts = [payment.per_contract for payment in outcome.payments if payment.reason == reason]
        return shown(sum(amounts), MONEY_PLACES, _PAYMENT_PLACES) if amounts else None

    return read


def _remark_reader(result: Result, language: Language) -> Callable[[Outcome], Value]:
    living = {result.series[o.merged_into].name for o in result.series if o.merged_into is not None}

    def read(outcome: Outcome) -> Value:
        if outcome.merged_into is None:
            return language.say("Continues") if living and outcome.name in living else None
        strike = result.series[outcome.merged_into].before.strike
        if strike is None:
            return language.say("Merged")
        return language.say("Merged into old strike {strike}", strike=strike)

    return read


def _calculation(outcome: Outcome, language: Language) -> str:
    figures = [outcome.fair_value.figures] if outcome.fair_value else []
    return "; ".join(map(language.phrase, [*figures, *(payment.figures for payment in outcome.payments)]))


def _if_other(new: str, old: str) -> str | None:
    return None if new == old else new


def _type(outcome: Outcome) -> str:
    return " ".join(filter(None, [(outcome.type or "").capitalize(), "LEPO" if outcome.lepo else ""]))


def _accruals(result: Result, language: Language) -> Table:
    """Accruals belong to the product, so its series share one row."""
    rows = dict.fromkeys(
        (
            o.before.product,
            *(o.before.accrued_distributions, o.after.accrued_distributions),
            *(o.before.accrued_funding, o.after.accrued_funding),
            o.last_close,
        )
        for o in result.series
        if o.family is Family.ETRF and o.method is Method.R_FACTOR
    )
    titles = (*_DISTRIBUTIONS, *_FUNDING, say("Adjusted last close"))
    columns = [Column(title=language.phrase(title), form=Form.NUMBER) for title in titles]
    known = [row for row in rows if any(figure is not None for figure in row[1:])]
    title = language.say("Accruals of ETRFs")
    return table("accruals", title, [Column(title=language.say("Product")), *columns], known)


def left_alone(result: Result, language: Language) -> Table:
    """A product whose series all share a reason takes one row, and so does one of its expiries."""
    in_product = Counter(outcome.before.product for outcome in result.series)
    in_expiry = Counter((outcome.before.product, outcome.expiry) for outcome in result.series)
    groups: dict[tuple[str, str], list[Outcome]] = {}
    for outcome in sorted(result.series, key=_order):
        if outcome.left_alone is not None:
            groups.setdefault((outcome.before.product, language.phrase(outcome.left_alone)), []).append(
                outcome
            )
    rows = []
    for (product, why), outcomes in groups.items():
        alone = Counter(outcome.expiry for outcome in outcomes)
        names = [_short_name(o, alone[o.expiry] == in_expiry[product, o.expiry], language) for o in outcomes]
        every = len(outcomes) == in_product[product] and len(alone) > 1
        which = language.say("All") if every else ", ".join(dict.fromkeys(names))
        rows.append((product, language.label(outcomes[0].family.label), which, why))
    for each in result.products if result.series and result.positions_day else ():
        if each.product not in in_product:
            rows.append(
                (each.product, language.label(each.family.label), "", language.say("No series is listed."))
            )
    titles = (say("Product"), say("Family"), say("Series"), say("Reason"))
    columns = [Column(title=language.phrase(title)) for title in titles]
    return table("left_alone", language.say("Left unchanged"), columns, rows)


def _short_name(outcome: Outcome, whole_expiry: bool, language: Language) -> str:
    expiry = language.day(outcome.expiry, short=True) if outcome.expiry else ""
    if whole_expiry or outcome.before.strike is None:
        return expiry
    return f"{expiry} {_type(outcome)} {language.number(outcome.before.strike)} v{outcome.before.version}"


def basket_text(basket: Mapping[str, Decimal] | None, language: Language) -> str:
    return " + ".join(f"{language.number(weight)} {share}" for share, weight in (basket or {}).items())
