"""The five families of contracts, and the methods that a case can apply to them."""

from collections.abc import Iterable
from enum import StrEnum


class Family(StrEnum):
    OPTION = "option"
    FUTURE = "future"
    DIVIDEND_FUTURE = "dividend_future"
    ETRF = "etrf"
    STOCK_TRACKING_FUTURE = "stock_tracking_future"

    @property
    def label(self) -> str:
        return _FAMILIES[self][0]

    @property
    def rule(self) -> str:
        """The number of the rule that adjusts this family."""
        return _FAMILIES[self][1]

    @property
    def annex(self) -> str:
        return _FAMILIES[self][2]


_FAMILIES = {
    Family.OPTION: ("Options", "2.6.10", "B"),
    Family.FUTURE: ("Single stock futures", "1.6.7", "A"),
    Family.DIVIDEND_FUTURE: ("Dividend futures", "1.13.8", "D"),
    Family.ETRF: ("Equity total return futures", "1.26.11", "G"),
    Family.STOCK_TRACKING_FUTURE: ("Stock tracking futures", "1.27.8", "H"),
}


class Method(StrEnum):
    NONE = "none"
    R_FACTOR = "r_factor"
    BASKET = "basket"
    FAIR_VALUE = "fair_value"
    CASH = "cash"

    @property
    def label(self) -> str:
        return _METHODS[self]


_METHODS = {
    Method.NONE: "No adjustment",
    Method.R_FACTOR: "R-factor method",
    Method.BASKET: "Basket method",
    Method.FAIR_VALUE: "Fair value method",
    Method.CASH: "Cash booking",
}


def strongest(methods: Iterable[Method]) -> Method:
    """The one that names what several did to a series together."""
    order = (Method.NONE, Method.CASH, Method.R_FACTOR, Method.BASKET, Method.FAIR_VALUE)
    return max(methods, key=order.index, default=Method.NONE)


class OptionType(StrEnum):
    CALL = "call"
    PUT = "put"


class Style(StrEnum):
    AMERICAN = "american"
    EUROPEAN = "european"
