"""The geometry of an ETRF's charts. Floats place the marks; every figure that is printed stays exact."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby, pairwise
from math import ceil, floor, log10

from workbench.etrf.settlement import PriceLine
from workbench.rules.etrf.lines import DayLine

LEFT, RIGHT, TOP, BOTTOM = 58, 470, 22, 190
_LABELLED_EVENTS = 6
_LEAST_RANGE = 0.1  # of the highest value, so that a flat line looks flat

Row = tuple[DayLine, PriceLine | None]


@dataclass(frozen=True)
class Line:
    """`paths` break where a day has no value. `fallbacks` are the points that rest on one."""

    name: str
    paths: list[str]
    fallbacks: list[tuple[float, float]]


@dataclass(frozen=True)
class Chart:
    title: str
    lines: list[Line]
    levels: list[tuple[float, Decimal]]
    days: list[tuple[float, str]]
    events: list[tuple[float, str]]  # a label is left empty where they would crowd


def etrf_charts(rows: Sequence[Row]) -> list[Chart]:
    closes = [line.close for line, _ in rows]
    prices = [price.price if price else None for _, price in rows]
    values = [price.contract_value if price else None for _, price in rows]
    charts = (
        _chart("Close and settlement price", rows, {"Close": closes, "Settlement price": prices}),
        _chart("Contract value", rows, {"Size × settlement price": values}),
    )
    return [chart for chart in charts if chart is not None]


def _chart(title: str, rows: Sequence[Row], series: dict[str, list[Decimal | None]]) -> Chart | None:
    series = {name: values for name, values in series.items() if sum(v is not None for v in values) > 1}
    if not series:
        return None
    levels = _levels([float(value) for values in series.values() for value in values if value is not None])
    xs = [round(LEFT + (RIGHT - LEFT) * place / (len(rows) - 1), 1) for place in range(len(rows))]
    marked = [bool(line.fallbacks or (price and price.fallbacks)) for line, price in rows]

    def y(value: Decimal) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * float((value - levels[0]) / (levels[-1] - levels[0])), 1)

    lines = []
    for name, values in series.items():
        points = [None if value is None else (x, y(value)) for x, value in zip(xs, values, strict=True)]
        runs = (filter(None, run) for has_value, run in groupby(points, key=bool) if has_value)
        paths = [" ".join(f"{x},{y}" for x, y in run) for run in runs]
        lines.append(Line(name, paths, [p for p, flag in zip(points, marked, strict=True) if p and flag]))
    days = [(xs[place], str(rows[place][0].date)) for place in sorted({0, len(rows) // 2, len(rows) - 1})]
    return Chart(title, lines, [(y(level), level) for level in levels], days, _events(rows, xs))


def _levels(values: list[float]) -> list[Decimal]:
    """Round figures that enclose the values."""
    low, high = min(values), max(values)
    room = max(_LEAST_RANGE * max(abs(low), abs(high)) - (high - low), 0) / 2 if low or high else 1
    low, high = low - room, high + room
    power = Decimal(10) ** floor(log10((high - low) / 4))
    step = next(power * size for size in (1, 2, 5, 10, 20) if float(power * size) >= (high - low) / 4)
    return [step * count for count in range(floor(low / float(step)), ceil(high / float(step)) + 1)]


def _events(rows: Sequence[Row], xs: list[float]) -> list[tuple[float, str]]:
    events = [
        (x, "Adjustment" if line.r_factor else "Distribution")
        for x, (line, _) in zip(xs, rows, strict=True)
        if line.r_factor or line.daily_distributions
    ]
    gaps = [later[0] - earlier[0] for earlier, later in pairwise(events)]
    crowded = len(events) > _LABELLED_EVENTS or min(gaps, default=RIGHT) < (RIGHT - LEFT) / _LABELLED_EVENTS
    return [(x, "" if crowded else label) for x, label in events]
