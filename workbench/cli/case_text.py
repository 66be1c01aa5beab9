"""A case's figures as text for the terminal."""

from collections.abc import Iterable, Iterator, Sequence

from tabulate import tabulate

from workbench.cases.calculating.figures import Figures
from workbench.cases.grounds.provenance import Provenance
from workbench.cases.state import CaseState
from workbench.notices.content.sections import only_differences
from workbench.rules.adjusting.basket import basket_text
from workbench.rules.adjusting.strikes import FEW_SERIES, by_strike
from workbench.rules.basics.numbers import plain
from workbench.rules.basics.working import Step
from workbench.rules.contracts.series import series_name
from workbench.rules.report import describe_change
from workbench.rules.result import Outcome


def case_text(state: CaseState, provenance: Provenance | None = None, unconfirmed: Sequence[str] = ()) -> str:
    case = state.case
    lines = [
        f"Case {case.id}: {case.title}",
        f"Status: {case.status}. Effective: {case.effective_date or 'not set'}.",
    ]
    lines += _section("Remark", filter(None, [case.remark]))
    lines += _section("Blocked by", state.blockers)
    lines += _section("What has changed", provenance.causes or () if provenance else ())
    lines += _section("Not confirmed, so the hand-over follows the signed figures", unconfirmed)
    if state.figures is not None:
        settlers = _table("Who settles", ("member", "settled by"), list(state.settlers.items()), left=2)
        sources = _section(
            "Sources", (f"{e.what} [{e.origin}]" for e in provenance.sources) if provenance else ()
        )
        lines += _figures(state.figures, [*settlers, *sources, *since_approval_lines(state)])
    else:
        lines += _section("Warnings", state.warnings)
    if state.approvers:
        lines.append(f"Approved by: {', '.join(state.approvers)}")
    if state.needs_release:
        lines.append("These figures need a release before they can be applied.")
        lines.append(f"{state.releasers} can give it.")
    return "\n".join(lines) + "\n"


def since_approval_lines(state: CaseState) -> list[str]:
    if (changes := state.changes) is None:
        return []
    figures = [(each.what, each.approved, each.now) for each in changes.figures]
    money = [
        (m.member, m.currency, plain(m.approved), plain(m.now), plain(m.difference)) for m in changes.money
    ]
    remarks = [f"Change in money: {code} {plain(amount)}" for code, amount in changes.change_in_money.items()]
    remarks += ["The same totals fall on other accounts or series."] * changes.other_bookings
    by = [f"{each.user}, {each.at:%Y-%m-%d %H:%M} UTC: {each.source}" for each in changes.by]
    return [
        *_table("Changed since the board saw it", ("", "approved", "now"), figures, left=3),
        *_table(
            "Money changed since the board saw it",
            ("member", "currency", "approved", "now", "difference"),
            money,
            left=2,
        ),
        *(f"  {each}" for each in filter(None, [*remarks, changes.board_only])),
        *_section("Warnings that the board did not see", changes.warnings),
        *_section("Changed by", by or ["Nobody's act: a new day or a new release is the cause."]),
    ]


def _section(title: str, entries: Iterable[object]) -> list[str]:
    lines = [f"  {entry}" for entry in entries]
    return ["", title, *lines] if lines else []


def _table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]], left: int) -> list[str]:
    """The first `left` columns are words; the others are figures."""
    if not rows:
        return []
    alignment = ["left"] * left + ["right"] * (len(header) - left)
    return _section(title, tabulate(rows, header, disable_numparse=True, colalign=alignment).splitlines())


def _step(step: Step) -> str:
    details = [str(part) for part in (step.formula, step.figures) if part]
    title = str(step.title).removesuffix(".") if details else str(step.title)
    return f"{': '.join([title, *details])} [{step.rule or step.standing}]"


def _figures(figures: Figures, changes: list[str]) -> Iterator[str]:
    result = figures.result
    yield from _section("Event", [*result.summary, *([f"Rules: {result.edition}"] if result.edition else [])])
    yield from _section("Warnings", result.warnings)
    yield from _section("Overrides", result.overrides)
    yield from _section("Working", map(_step, result.working))
    header = ("series", "method", "note", "size", "strike", "version", "price")
    yield from _table("Series", header, list(_series_rows(result.series)), left=3)
    yield from _section("Catalogue", map(describe_change, result.product_changes))
    for table in map(only_differences, result.tables):
        yield from _table(
            str(table.title), list(map(str, table.columns)), [list(map(str, row)) for row in table.rows], 1
        )
    totals = [(t.member, t.currency, plain(t.debits), plain(t.credits), plain(t.net)) for t in figures.totals]
    yield from _table(
        "Bookings by member", ("member", "currency", "debits", "credits", "net"), totals, left=2
    )
    yield from changes
    yield ""
    yield f"Hash{' (provisional figures)' if result.provisional else ''}: {figures.hash}"


def _series_rows(series: Sequence[Outcome]) -> Iterator[list[str]]:
    """A long chain takes one row for each strike. A fair value is each series' own."""
    options = [each for each in series if each.before.strike and not each.fair_value]
    if len(options) <= FEW_SERIES:
        yield from (_series_row(each, each.name) for each in series)
        return
    for first, *others in by_strike(options):
        name = series_name(first.before.product, None, None, first.before.strike, first.before.version)
        yield _series_row(first, f"{name} ({len(others) + 1} series)" if others else first.name)
    yield from (_series_row(each, each.name) for each in series if each.fair_value or not each.before.strike)


def _series_row(outcome: Outcome, name: str) -> list[str]:
    old, new = outcome.before, outcome.after
    if outcome.fair_value:
        note = f"fair value {plain(outcome.fair_value.value)}"
    elif new.basket and new.basket != old.basket:
        note = basket_text(new.basket)
    else:
        note = str(outcome.left_alone or ("merges" if outcome.ends else ""))
    pairs = [(plain(old.size), plain(new.size)), (plain(old.strike), plain(new.strike))]
    pairs += (
        [(str(old.version), str(new.version)), ("", "")]
        if old.strike
        else [("", ""), (plain(old.price), plain(new.price))]
    )
    return [name, outcome.method, note, *(a if a == b else f"{a} → {b}" for a, b in pairs)]
