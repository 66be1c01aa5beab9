"""Names series and days in a message that stays readable when there are thousands."""

from collections.abc import Iterable, Sequence
from datetime import date

from workbench.rules.contracts.series import Series

MOST_NAMES = 5
MOST_LINES = 12


def names(series: Sequence[Series]) -> str:
    """The first few. The form suits any language, since a warning can be translated."""
    listed = ", ".join(one.name for one in series[:MOST_NAMES])
    return listed if len(series) <= MOST_NAMES else f"{listed} … (+{len(series) - MOST_NAMES})"


def dates(days: Iterable[date]) -> str:
    return ", ".join(map(str, days))


def by_days(gaps: Iterable[tuple[Series, tuple[date, ...]]]) -> list[tuple[list[Series], tuple[date, ...]]]:
    """The series that lack the same days, together, and the largest group first."""
    groups: dict[tuple[date, ...], list[Series]] = {}
    for series, days in gaps:
        if days:
            groups.setdefault(days, []).append(series)
    return sorted(((series, days) for days, series in groups.items()), key=lambda group: -len(group[0]))


def missing_prices(gaps: Iterable[tuple[Series, tuple[date, ...]]]) -> list[str]:
    groups = by_days(gaps)
    lines = [f"no settlement price for {names(series)} on {dates(days)}" for series, days in groups]
    if len(groups) <= MOST_LINES:
        return lines
    rest = [one for series, _ in groups[MOST_LINES:] for one in series]
    days = sorted({day for _, days in groups[MOST_LINES:] for day in days})
    return [*lines[:MOST_LINES], f"no settlement price for {names(rest)} on some of {dates(days)}"]
