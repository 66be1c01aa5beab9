"""The calculators, under the venue's own rulebook."""

from typing import Any

from pydantic import RootModel

from workbench import clock
from workbench.access.tokens import Scope
from workbench.errors import Refusal
from workbench.rulebook.stored import rulebook_of
from workbench.rules.calculate import quietly
from workbench.rules.calculators import CALCULATORS
from workbench.rules.etrf.request import PriceRequest
from workbench.rules.terms import Request
from workbench.rules.trades.checks import TRADE_CHECKS
from workbench.web.api.errors import failure_of
from workbench.web.api.operations import Call, Routes
from workbench.web.api.shapes import Nothing

routes = Routes()

_REQUESTS = [Request, PriceRequest, *(check.model for check in TRADE_CHECKS.values())]


class Calculated(RootModel[dict[str, Any] | list[dict[str, Any]]]):
    """One result for each request, as `workbench calc` prints them."""


@routes(
    "POST",
    "/calc/<name>",
    choices={"name": list(CALCULATORS)},
    bodies=_REQUESTS,
    answer=Calculated,
    scope=Scope.READ,
)
def calculate(call: Call[Nothing], name: str) -> Any:
    """Run a calculator on one request, with the amendments that are in force on its day.

    A list of requests gives a list of results, with a failure in the place of each one that is refused.
    """

    with call.store.reading() as session:
        rulebook = rulebook_of(session)

    def run(request: object) -> dict[str, Any]:
        if name == "basket" and isinstance(request, dict) and not request.get("day"):
            request = request | {"day": clock.today()}
        return CALCULATORS[name](request, quietly, rulebook)

    def answer(request: object) -> dict[str, Any]:
        try:
            return run(request)
        except Refusal as refusal:
            return failure_of(refusal)[0].model_dump()

    requests = call.json()
    return list(map(answer, requests)) if isinstance(requests, list) else run(requests)
