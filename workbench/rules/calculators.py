"""The calculators whose requests carry their own data, by their names in `workbench calc` and the API."""

from typing import Any, Protocol

from workbench.rules.adjusting.valuation import Progress
from workbench.rules.etrf.request import calculate_etrf
from workbench.rules.parameters.rulebook import Rulebook
from workbench.rules.report import calculate_case
from workbench.rules.trades.checks import TRADE_CHECKS


class Calculator(Protocol):
    def __call__(
        self, data: object, progress: Progress, rulebook: Rulebook | None = None, /
    ) -> dict[str, Any]:
        """Without a venue's rulebook, under the shipped one. A request's own `rules` go before either."""


CALCULATORS: dict[str, Calculator] = {
    "case": calculate_case,
    "etrf": calculate_etrf,
    **TRADE_CHECKS,
}
