"""A case's series, members, changes and further tables, a page at a time."""

from operator import attrgetter

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from workbench.cases.reading.accounts import account_view
from workbench.cases.state import CaseState
from workbench.errors import NotFound
from workbench.rules.basics.model import read_count
from workbench.rules.contracts.families import Method
from workbench.store.paging import slice_of
from workbench.web import case_tables
from workbench.web.case_pages import with_figures
from workbench.web.context import (
    argument,
    csv_download,
    current_actor,
    current_store,
    page_number,
    text_argument,
)

blueprint = Blueprint("case_tables", __name__, url_prefix="/cases/<int:case_id>")

_ROWS = 100


@blueprint.get("/series")
@with_figures
def series(state: CaseState) -> ResponseReturnValue:
    result, sort = state.require_figures().result, text_argument("sort")
    found = case_tables.matching(result.series, text_argument("q"), text_argument("method"))
    ordered = case_tables.in_order(found, case_tables.SERIES_SORTS, sort)
    if request.args.get("download"):
        return csv_download(case_tables.series_rows(result, ordered), f"case-{state.case.id}-series.csv")
    page = slice_of(ordered, page_number(), _ROWS)
    return render_template(
        "pages/cases/series.html",
        case=state.case,
        result=result,
        page=page,
        families=case_tables.by_family(page.items),
        count=len(found),
        methods=Method,
        sort=sort,
    )


@blueprint.get("/members")
@with_figures
def members(state: CaseState) -> ResponseReturnValue:
    figures, sort, text = (
        state.require_figures(),
        text_argument("sort"),
        (text_argument("q") or "").casefold(),
    )
    found = [each for each in figures.totals if text in each.member.casefold()]
    ordered = case_tables.in_order(found, case_tables.MEMBER_SORTS, sort)
    compared = {
        (e.member, e.currency): e for e in account_view(current_store(), current_actor(), state).comparison
    }
    if request.args.get("download"):
        header = (
            "member",
            "currency",
            "debits",
            "credits",
            "net",
            *(("as_applied", "as_it_should_be") if compared else ()),
        )
        rows = [
            (
                e.member,
                e.currency,
                e.debits,
                e.credits,
                e.net,
                *((c.booked, c.due) if (c := compared.get((e.member, e.currency))) else ()),
            )
            for e in ordered
        ]
        return csv_download([header, *rows], f"case-{state.case.id}-members.csv")
    page = slice_of(ordered, page_number(), _ROWS)
    return render_template(
        "pages/cases/members.html", case=state.case, figures=figures, page=page, compared=compared, sort=sort
    )


@blueprint.get("/changes")
@with_figures
def changes(state: CaseState) -> ResponseReturnValue:
    of_members, text = text_argument("of") == "members", (text_argument("q") or "").casefold()
    names = (
        ("member", "currency", "approved", "now", "difference") if of_members else ("what", "approved", "now")
    )
    changed = (state.changes.money if of_members else state.changes.figures) if state.changes else []
    rows = [each for each in changed if text in getattr(each, names[0]).casefold()]
    if request.args.get("download"):
        return csv_download([names, *map(attrgetter(*names), rows)], f"case-{state.case.id}-changes.csv")
    page = slice_of(rows, page_number(), _ROWS)
    return render_template("pages/cases/changes.html", case=state.case, of_members=of_members, page=page)


@blueprint.get("/table")
@with_figures
def table(state: CaseState) -> ResponseReturnValue:
    tables, number = state.require_figures().result.tables, argument("number", read_count) or 1
    if number > len(tables):
        raise NotFound(f"Case {state.case.id} has no table {number}.")
    whole, text = tables[number - 1], (text_argument("q") or "").casefold()
    rows = [row for row in whole.rows if text in " ".join(map(str, row)).casefold()]
    if request.args.get("download"):
        # A bare number stays one, so that a spreadsheet can add it up.
        cells = (
            [cell.numbers.get(cell.text[1:-1], str(cell)) for cell in row] for row in (whole.columns, *rows)
        )
        return csv_download(cells, f"case-{state.case.id}-table-{number}.csv")
    page = slice_of(rows, page_number(), _ROWS)
    return render_template("pages/cases/table.html", case=state.case, table=whole, number=number, page=page)
