"""The geometry of the board's chart of the members most affected."""

from dataclasses import dataclass

from workbench.cases.calculating.figures import Figures, MemberTotal

MOST_AFFECTED = 8
HALF_WIDTH = 150


@dataclass(frozen=True)
class Bar:
    total: MemberTotal
    length: int  # a debit runs left from the axis, and a credit right


def member_bars(figures: Figures) -> list[list[Bar]]:
    """One chart for each currency, as their amounts cannot share a scale."""
    charts = []
    for currency in figures.money_moved:
        totals = [total for total in figures.totals if total.currency == currency and total.net][
            :MOST_AFFECTED
        ]
        if totals:
            charts.append(
                [Bar(total, max(int(HALF_WIDTH * abs(total.net / totals[0].net)), 1)) for total in totals]
            )
    return charts
