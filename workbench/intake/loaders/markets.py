"""Lists that have one share on several markets. The store keeps one currency and one close for it."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

from workbench.catalogue.shares.identity import Identity
from workbench.intake.reader.table import Row
from workbench.rules.basics.currency import major

K = TypeVar("K", bound=Hashable)

_MICS = {
    "Amsterdam": "XAMS",
    "Brussels": "XBRU",
    "Dublin": "XDUB XMSM",
    "Lisbon": "XLIS",
    "Milan": "XMIL MTAA",
    "Oslo": "XOSL",
    "Paris": "XPAR",
}


def grouped(keyed: Iterable[tuple[K, Row]]) -> dict[K, list[Row]]:
    groups: dict[K, list[Row]] = defaultdict(list)
    for key, row in keyed:
        groups[key].append(row)
    return groups


def has_several(rows: Sequence[Row]) -> bool:
    return len({row.get("market") for row in rows}) > 1


def _in_its_currency(share: Identity, row: Row) -> bool:
    currency = row.get("currency")
    return not (currency and share.currency) or major(currency) == major(share.currency)


def _names(market: str) -> set[str]:
    """Euronext writes "Euronext Paris, Amsterdam" for two of its markets."""
    return {market.upper(), *(mic for city, mics in _MICS.items() if city in market for mic in mics.split())}


def is_abroad(share: Identity, row: Row) -> bool:
    """By its currency, or as one of Euronext's markets is not the share's. Other names tell nothing."""
    market, own = row.get("market"), share.market or ""
    if not market:
        return False
    is_elsewhere = "Euronext" in market and len(own) == 4 and own.isupper() and own not in _names(market)
    return is_elsewhere or not _in_its_currency(share, row)


def nearest_home(share: Identity, rows: Sequence[Row]) -> list[Row]:
    """The rows that fit the share best: by its market, then its currency, then its code."""

    def fit(row: Row) -> tuple[bool, ...]:
        is_home = share.market is not None and share.market.upper() in _names(row.get("market") or "")
        return is_home, _in_its_currency(share, row), row["underlying"] in share.values("code")

    best = max(map(fit, rows))
    return [row for row in rows if fit(row) == best]
