"""The three trade checks, by the names that the command, the API and the pages give them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.model import parse
from workbench.rules.parameters.checking import fitting
from workbench.rules.parameters.edition import Edition
from workbench.rules.parameters.rulebook import Rulebook, shipped_rulebook
from workbench.rules.trades.basket import Basket, check_basket
from workbench.rules.trades.off_book import check_off_book
from workbench.rules.trades.off_book_trade import OffBookTrade
from workbench.rules.trades.substitution import Substitution, check_substitution
from workbench.rules.trades.verdict import Verdict

Trade = Basket | OffBookTrade


@dataclass(frozen=True)
class TradeCheck:
    title: str
    question: str
    model: type[Basket] | type[OffBookTrade]
    judge: Callable[[Any, Edition], Verdict]
    parameters: tuple[str, ...]  # how their names begin, beside those of a basket's own profile

    def check(self, trade: Trade, rulebook: Rulebook) -> Verdict:
        """Under the rules of the trade's day. A basket with no day takes the latest."""
        edition = fitting(rulebook.stating(trade.rules).on(trade.day or date.max))
        verdict = self.judge(trade, edition)
        own = (*self.parameters, *([f"profile.{trade.profile}."] if isinstance(trade, Basket) else []))
        amended = edition.departures(name for name in edition.amended if name.startswith(own))
        return replace(verdict, notes=(*verdict.notes, *(f"Amended: {each.figures}." for each in amended)))

    def __call__(self, request: object, _: Progress, rulebook: Rulebook | None = None) -> dict[str, Any]:
        return self.check(self.read(request), rulebook or shipped_rulebook()).as_json()

    def read(self, request: object) -> Trade:
        trade = parse(self.model, request)
        assert isinstance(trade, Trade)
        return trade


TRADE_CHECKS = {
    "basket": TradeCheck(
        "Basket trade", "Does a basket of ETRFs meet its profile?", Basket, check_basket, ("bucket.",)
    ),
    "substitution": TradeCheck(
        "Substitution",
        "Must the counterparty confirm a change to a basket?",
        Substitution,
        check_substitution,
        ("bucket.", "substitution.", "etrf.order_book_closes", "off_book.hours.etrf"),
    ),
    "off-book": TradeCheck(
        "Off-book trade",
        "Are its price, size, step and time admissible?",
        OffBookTrade,
        check_off_book,
        ("off_book.", "etrf.spread_step", "etrf.minimum_block"),
    ),
}
