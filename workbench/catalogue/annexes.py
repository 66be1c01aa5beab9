"""The layout of each annex and threshold table: which products it holds, in which columns and order."""

import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from operator import attrgetter

from workbench.catalogue.cells import cell_of
from workbench.errors import NotFound
from workbench.rules.basics.numbers import shown
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import PremiumThreshold, ProductTerms

Cell = str | Decimal | int | None


@dataclass(frozen=True)
class AnnexColumn:
    name: str
    title: Phrase
    value: Callable[[ProductTerms], Cell]
    is_figure: bool = False


@dataclass(frozen=True)
class Annex:
    """`further` columns are not in the printed annex, so an amendment shows them only where they change."""

    key: str
    label: str
    title: Phrase
    family: Family | None
    columns: tuple[AnnexColumn, ...]
    further: tuple[AnnexColumn, ...] = ()
    thresholds: int | None = None

    def holds(self, terms: ProductTerms) -> bool:
        return self.family in (None, terms.family) and self.thresholds in (None, len(_thresholds(terms)))

    def rows(self, products: Iterable[ProductTerms]) -> list[ProductTerms]:
        return sorted(filter(self.holds, products), key=annex_order)

    def cells(self, products: Iterable[ProductTerms]) -> list[list[Cell]]:
        """The columns' names, then the rows."""
        rows = [[column.value(terms) for column in self.columns] for terms in self.rows(products)]
        return [[column.name for column in self.columns], *rows]


def folded(text: str) -> str:
    """Without case or accents, so that "hannover ruck" finds Hannover Rück."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def annex_order(terms: ProductTerms) -> tuple[str, str]:
    return folded(terms.name), terms.product


def _text(name: str, title: Phrase) -> AnnexColumn:
    return AnnexColumn(name, title, lambda terms: cell_of(terms, name))


def _figure(name: str, title: Phrase) -> AnnexColumn:
    return AnnexColumn(name, title, attrgetter(name), is_figure=True)


def _years(terms: ProductTerms) -> Decimal | None:
    return None if terms.max_term_months is None else shown(Fraction(terms.max_term_months, 12), most=2)


def _thresholds(terms: ProductTerms) -> list[PremiumThreshold]:
    return sorted((step for step in terms.thresholds or () if step.premium), key=attrgetter("premium"))


def _lowest_step(terms: ProductTerms) -> Decimal | None:
    """A step from a premium of 0 stands where the threshold table and Annex B differ."""
    return next((step.tick for step in terms.thresholds or () if not step.premium), terms.tick)


def _threshold(place: int, part: str, title: Phrase) -> AnnexColumn:
    return AnnexColumn(
        f"{part}_{place}", title, lambda terms: getattr(_thresholds(terms)[place - 1], part), is_figure=True
    )


_PRODUCT = _text("product", say("Product ID"))
_GROUP = _text("group", say("Group ID"))
_IDS = (_PRODUCT, _GROUP, _text("market", say("Cash market ID")))
_SIZE = _figure("size", say("Contract size"))
_TICK = _figure("tick", say("Minimum price change"))
_CURRENCY = _text("currency", say("Currency"))
_BLOCK = _figure("block_size", say("Minimum block size"))
_ENLIGHT = _figure("enlight_block_size", say("Minimum block size (EnLight)"))
_MONTHS = _figure("max_term_months", say("Longest term in months"))
_YEARS = AnnexColumn("max_term_years", say("Longest term in years"), _years, is_figure=True)
_OPTIONS_ON = _text("name", say("Options on shares of"))
_FURTHER = (
    _text("underlying", say("Underlying")),
    _text("isin", say("ISIN")),
    _text("basket", say("Basket")),
    _text("style", say("Exercise style")),
    _figure("strike_decimals", say("Decimals of the strike")),
    _figure("price_decimals", say("Decimals of the price")),
)


def _annex(family: Family, section: str, *columns: AnnexColumn) -> Annex:
    title = say(
        "Annex {annex} to {section} of the contract specifications", annex=family.annex, section=section
    )
    further = (*_FURTHER, *(each for each in (_TICK, _ENLIGHT) if each not in columns))
    if _MONTHS not in columns and _YEARS not in columns:
        further += (_MONTHS,)
    return Annex(family.annex, f"{family.annex}: {family.label}", title, family, columns, further)


def _threshold_table(key: str, label: str, title: Phrase, lowest: Phrase, *steps: AnnexColumn) -> Annex:
    columns = (
        _OPTIONS_ON,
        _PRODUCT,
        _GROUP,
        AnnexColumn("tick_0", lowest, _lowest_step, is_figure=True),
        *steps,
    )
    return Annex(key, label, title, Family.OPTION, columns, thresholds=len(steps) // 2)


ANNEXES = (
    _annex(
        Family.FUTURE,
        "1.6",
        _text("name", say("Futures on shares of")),
        *(*_IDS, _SIZE, _TICK, _CURRENCY, _BLOCK, _ENLIGHT),
    ),
    _annex(Family.OPTION, "2.6", _OPTIONS_ON, *_IDS, _SIZE, _MONTHS, _TICK, _CURRENCY, _BLOCK, _ENLIGHT),
    _threshold_table(
        "B1",
        "B1: One premium threshold",
        say("Options with one premium threshold (2.6.11)"),
        say("Price step below the threshold"),
        _threshold(1, "premium", say("Premium threshold")),
        _threshold(1, "tick", say("Price step from the threshold")),
    ),
    _threshold_table(
        "B2",
        "B2: Two premium thresholds",
        say("Options with two premium thresholds (2.6.11)"),
        say("Price step below threshold I"),
        _threshold(1, "premium", say("Premium threshold I")),
        _threshold(1, "tick", say("Price step from threshold I")),
        _threshold(2, "premium", say("Premium threshold II")),
        _threshold(2, "tick", say("Price step from threshold II")),
    ),
    _annex(
        Family.DIVIDEND_FUTURE,
        "1.13",
        _text("name", say("Futures on the dividends of")),
        *(*_IDS, _YEARS, _SIZE, _TICK, _CURRENCY, _BLOCK, _ENLIGHT),
    ),
    _annex(
        Family.ETRF,
        "1.26",
        _text("name", say("Total return futures on shares of")),
        *_IDS,
        _SIZE,
        _CURRENCY,
        _BLOCK,
    ),
    _annex(
        Family.STOCK_TRACKING_FUTURE,
        "1.27",
        _text("name", say("Stock tracking futures on shares of")),
        *(*_IDS, _SIZE, _TICK, _CURRENCY, _BLOCK),
    ),
)

EVERY_PRODUCT = Annex(
    key="",
    label="All products",
    title=say("Products"),
    family=None,
    columns=(
        _text("name", say("Name")),
        _PRODUCT,
        AnnexColumn("annex", say("Annex"), lambda terms: terms.family.annex),
        *(*_FURTHER[:2], _GROUP, _SIZE, _CURRENCY),
    ),
)


def annex_named(key: str) -> Annex:
    for annex in ANNEXES:
        if annex.key == key.strip().upper():
            return annex
    raise NotFound(f"There is no annex {key}; choose one of {', '.join(annex.key for annex in ANNEXES)}.")
