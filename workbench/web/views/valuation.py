"""The working of a case's fair values: the plots, every option's ten days, and one series in full."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from workbench.cases.state import CaseState
from workbench.errors import NotFound
from workbench.rules.adjusting.valuation import FairValue
from workbench.rules.contracts.families import Family
from workbench.rules.result import Outcome
from workbench.store.paging import slice_of
from workbench.web.case_pages import with_figures
from workbench.web.context import csv_download, day_argument, page_number, text_argument
from workbench.web.volatility_plot import volatility_plots

blueprint = Blueprint("valuation", __name__, url_prefix="/cases")

OPTIONS_ON_A_PAGE = 100
KINDS = ("outlier", "borrowed", "stated", "implied")
COLUMNS = (
    *("product", "expiry", "type", "strike", "version", "currency", "fair_value", "volatility", "source"),
    *("borrowed_from", "outlier_against", "date", "price", "close", "strike_then", "r_factor_since"),
    *("implied_volatility", "use", "note"),
)


@dataclass(frozen=True)
class Valued:
    outcome: Outcome
    value: FairValue

    @property
    def kinds(self) -> list[str]:
        """Those of `KINDS` that its volatility is."""
        source = [self.value.volatility_source] if self.value.volatility_source else []
        return [*source] if self.value.outlier_against is None else [*source, "outlier"]

    @property
    def order(self) -> tuple[Any, ...]:
        outcome, contract = self.outcome, self.outcome.before
        return outcome.expiry, contract.strike, outcome.type, contract.product, contract.version


SORTS: dict[str, Callable[[Valued], Any]] = {
    "series": lambda row: row.order,
    "volatility": lambda row: row.value.volatility or 0,
    "value": lambda row: row.value.value,
}


@blueprint.get("/<int:case_id>/valuation")
@with_figures
def show(state: CaseState) -> ResponseReturnValue:
    outcomes = state.figures.result.series if state.figures else ()
    valued = [Valued(outcome, outcome.fair_value) for outcome in outcomes if outcome.fair_value]
    if valued and request.args.get("download"):
        return csv_download([COLUMNS, *_day_rows(valued)], f"case-{state.case.id}-valuation.csv")
    if valued and (name := text_argument("series")):
        return _one_series(state, valued, name)
    options = [row for row in valued if row.outcome.family is Family.OPTION]
    sort = text_argument("sort") or "series"
    page = slice_of(_sorted(_filtered(options), sort), page_number(), OPTIONS_ON_A_PAGE)
    return render_template(
        "pages/valuation/show.html",
        case=state.case,
        blockers=[] if outcomes else state.data_blockers,
        options=options,
        futures=[row for row in valued if row.outcome.family is not Family.OPTION],
        counts=Counter(kind for row in options for kind in row.kinds),
        plots=volatility_plots(row.outcome for row in options),
        expiries=sorted({str(row.outcome.expiry) for row in options}),
        kinds=KINDS,
        ten_days=next(([day.date for day in row.value.days] for row in options if row.value.days), []),
        page=page,
        sort=sort,
    )


def _filtered(options: Sequence[Valued]) -> list[Valued]:
    expiry, kind = day_argument("expiry"), text_argument("kind")
    words = (text_argument("q") or "").casefold().split()
    return [
        row
        for row in options
        if expiry in (None, row.outcome.expiry)
        and (kind is None or kind in row.kinds)
        and all(any(part.startswith(word) for part in row.outcome.name.casefold().split()) for word in words)
    ]


def _sorted(options: Sequence[Valued], sort: str) -> list[Valued]:
    return sorted(options, key=SORTS.get(sort.lstrip("-"), SORTS["series"]), reverse=sort.startswith("-"))


def _one_series(state: CaseState, valued: Sequence[Valued], name: str) -> str:
    row = next((row for row in valued if row.outcome.name == name), None)
    if row is None:
        raise NotFound(f"Case {state.case.id} has no fair value for a series {name}.")
    chain = (row.outcome.expiry, row.outcome.currency, row.outcome.family)
    beside = (one.outcome for one in valued)
    plots = volatility_plots(one for one in beside if (one.expiry, one.currency, one.family) == chain)
    currency = state.require_figures().result.currency
    return render_template(
        "pages/valuation/series.html", case=state.case, row=row, plots=plots, share_currency=currency
    )


def _day_rows(valued: Sequence[Valued]) -> Iterator[Sequence[object]]:
    """One for each of a series' ten days, or one in all if it has none."""
    for row in valued:
        outcome, contract, value = row.outcome, row.outcome.before, row.value
        series = (contract.product, outcome.expiry, outcome.type, contract.strike, contract.version)
        result = (outcome.currency, value.value, value.volatility, value.volatility_source)
        shared = (*series, *result, value.borrowed_from, value.outlier_against)
        for day in value.days:
            terms = (day.date, day.price, day.close, day.strike, day.r_factor)
            yield *shared, *terms, day.volatility, day.use, day.note and str(day.note)
        if not value.days:
            yield *shared, *[None] * (len(COLUMNS) - len(shared))
