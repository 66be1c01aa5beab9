"""The three trade checks, by the names that the command, the API and the pages give them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from workbench.rules.model import parse
from workbench.rules.trades.basket import Basket, check_basket
from workbench.rules.trades.off_book import check_off_book
from workbench.rules.trades.off_book_trade import OffBookTrade
from workbench.rules.trades.substitution import Substitution, check_substitution
from workbench.rules.trades.verdict import Verdict
from workbench.rules.valuation import Progress


@dataclass(frozen=True)
class TradeCheck:
    title: str
    question: str
    model: type[BaseModel]
    check: Callable[[Any], Verdict]

    def __call__(self, request: object, _: Progress) -> dict[str, Any]:
        return self.check(parse(self.model, request)).as_json()


TRADE_CHECKS = {
    "basket": TradeCheck("Basket trade", "Does a basket of ETRFs meet its profile?", Basket, check_basket),
    "substitution": TradeCheck(
        "Substitution",
        "Must the counterparty confirm a change to a basket?",
        Substitution,
        check_substitution,
    ),
    "off-book": TradeCheck(
        "Off-book trade", "Are its price, size, step and time admissible?", OffBookTrade, check_off_book
    ),
}
