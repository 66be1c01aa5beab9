"""The positions that a series is booked on."""

from collections import Counter
from collections.abc import Iterable, Sequence

from sqlmodel import Session

from workbench.rules.cash.bookings import Account
from workbench.store.positions import Holding, load_many_holdings

Source = tuple[int, int]  # a snapshot's id, and a series' id in it

_ROWS_AHEAD = 5000  # about; more would hold much of a large book in memory
_SERIES_AHEAD = 200


class Holdings:
    """Reads ahead along `coming`, the sources in the order in which they will be asked for."""

    def __init__(self, session: Session, coming: Iterable[Source] = ()) -> None:
        self._session, self._coming = session, list(coming)
        self._places = {source: place for place, source in enumerate(self._coming)}
        self._read: dict[Source, list[Holding]] = {}
        self._ahead = 1  # series, until it is known how long they are

    def of(self, sources: Sequence[Source]) -> list[Holding]:
        if len(sources) == 1:
            return self._take(*sources[0])
        # Series that merged earlier on this day are one series now, so an account gets one booking.
        longs: Counter[Account] = Counter()
        shorts: Counter[Account] = Counter()
        for source in sources:
            for member, account, long, short in self._take(*source):
                longs[member, account] += long
                shorts[member, account] += short
        return sorted((*account, longs[account], shorts[account]) for account in longs)

    def _take(self, snapshot_id: int, series_id: int) -> list[Holding]:
        if (snapshot_id, series_id) not in self._read:
            place = self._places.get((snapshot_id, series_id), len(self._coming))
            ahead = [key for its, key in self._coming[place : place + self._ahead] if its == snapshot_id]
            self._read.clear()
            found = load_many_holdings(self._session, snapshot_id, {series_id, *ahead})
            self._read = {(snapshot_id, key): holdings for key, holdings in found.items()}
            self._ahead = min(_ROWS_AHEAD // max(1, *map(len, found.values())), _SERIES_AHEAD)
        return self._read[snapshot_id, series_id]


def holdings_from(session: Session, sources: Sequence[Source]) -> list[Holding]:
    return Holdings(session).of(sources)
