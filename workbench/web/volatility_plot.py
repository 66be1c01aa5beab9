"""The geometry of the plots of volatility by strike. Floats only place the marks."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from workbench.rules.result import Outcome

LEFT, RIGHT, TOP, BOTTOM = 46, 466, 22, 196
_TICKS = 5
_LEAST_SPAN = 4  # points of volatility, so that noise on a flat smile does not look like an outlier
_MOST_LABELS = 4


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    start: int
    end: int

    @classmethod
    def around(cls, low: float, high: float, least_span: float, start: int, end: int) -> "Scale":
        margin = max((high - low) * 0.06, (least_span - (high - low)) / 2)
        return cls(low - margin, high + margin, start, end)

    def place(self, value: float) -> float:
        part = (min(value, self.high) - self.low) / (self.high - self.low)
        return round(self.start + part * (self.end - self.start), 1)

    @property
    def ticks(self) -> list[tuple[float, Decimal]]:
        """Round values, none below zero, each with its place."""
        rough = (self.high - self.low) / (_TICKS + 1)
        power = Decimal(10) ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= rough)
        first, last = math.ceil(max(self.low, 0) / float(step)), math.floor(self.high / float(step))
        return [(self.place(float(step * n)), step * n) for n in range(first, last + 1)]


@dataclass(frozen=True)
class Mark:
    outcome: Outcome
    shape: str  # call, put, borrowed or stated
    x: float
    y: float
    is_outlier: bool
    is_off_scale: bool


@dataclass(frozen=True)
class Plot:
    expiry: date
    currency: str
    strikes: Scale
    volatilities: Scale
    marks: list[Mark]  # those that need a look come last, and so lie on top

    @property
    def outliers(self) -> list[Mark]:
        return [mark for mark in self.marks if mark.is_outlier]

    @property
    def labelled(self) -> list[Mark]:
        """More labels than a few would cover each other."""
        return self.outliers if len(self.outliers) <= _MOST_LABELS else []

    def count(self, shape: str) -> int:
        return sum(mark.shape == shape for mark in self.marks)


@dataclass(frozen=True)
class _Point:
    outcome: Outcome
    shape: str
    strike: float
    volatility: float
    is_outlier: bool


def volatility_plots(outcomes: Iterable[Outcome]) -> list[Plot]:
    """One for each expiry and currency that has a volatility."""
    chains: dict[tuple[date, str], list[_Point]] = {}
    for outcome in outcomes:
        value, strike = outcome.fair_value, outcome.before.strike
        if value and value.volatility is not None and outcome.expiry and strike:
            shape = str(outcome.type if value.volatility_source == "implied" else value.volatility_source)
            is_outlier = value.outlier_against is not None
            point = _Point(outcome, shape, float(strike), float(value.volatility), is_outlier)
            chains.setdefault((outcome.expiry, outcome.currency), []).append(point)
    return [_plot(*key, chains[key]) for key in sorted(chains)]


def _plot(expiry: date, currency: str, points: Sequence[_Point]) -> Plot:
    strikes, volatilities = [point.strike for point in points], [point.volatility for point in points]
    # One wild volatility would flatten the rest, so it is held at the top edge.
    usual = [point.volatility for point in points if point.shape in ("call", "put") and not point.is_outlier]
    top = min(max(volatilities), 2 * max(usual or volatilities))
    across = Scale.around(min(strikes), max(strikes), max(strikes) / 10, LEFT, RIGHT)
    up = Scale.around(min(volatilities), top, _LEAST_SPAN, BOTTOM, TOP)
    marks = [
        Mark(
            point.outcome,
            point.shape,
            across.place(point.strike),
            up.place(point.volatility),
            point.is_outlier,
            point.volatility > up.high,
        )
        for point in sorted(
            points, key=lambda point: (point.is_outlier, point.shape in ("borrowed", "stated"))
        )
    ]
    return Plot(expiry, currency, across, up, marks)
