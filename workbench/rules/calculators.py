"""The calculators that need no store, by the name that `workbench calc` and the API give them."""

from collections.abc import Callable
from typing import Any

from workbench.rules.etrf.request import calculate_etrf
from workbench.rules.report import calculate_case
from workbench.rules.trades.checks import TRADE_CHECKS
from workbench.rules.valuation import Progress

Calculator = Callable[[object, Progress], dict[str, Any]]

CALCULATORS: dict[str, Calculator] = {
    "case": calculate_case,
    "etrf": calculate_etrf,
    **TRADE_CHECKS,
}
