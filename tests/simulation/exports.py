"""In place of a clearing house: a market that trades each series by the name that the workbench gives it."""

from decimal import Decimal

from tests.simulation.history import STANDARD_SIZE, name_of
from tests.simulation.market import Market

_TERMS = ("product", "expiry", "type", "strike", "version", "size")


class Exports(Market):
    def __init__(self, history, desk):
        super().__init__(history)
        self.desk = desk
        self.cum_days = set()  # of the applied cases; a series that was ended too early is found there

    def terms(self, series, day):
        found = {}
        for earlier in [day, *sorted((each for each in self.cum_days if each < day), reverse=True)]:
            if wanted := [each for each in series if each not in found]:
                rows = self.desk.export("series", earlier)
                found |= {each: terms for each in wanted if (terms := self._among(rows, each))}
        return {each: found.get(each) or self._standard(each, each.product) for each in series}

    def _among(self, rows, series):
        if own := sorted(
            (row for row in rows if name_of(row) == series.name), key=lambda row: Decimal(row["strike"] or 0)
        ):
            is_upper = any(
                each.name == series.name and each != series and each.strike < series.strike
                for each in self.history.series
            )
            return tuple(own[-1 if is_upper else 0][column] for column in _TERMS)
        first = next(each for each in self.history.series if each.product == series.product)
        sisters = [row for row in rows if name_of(row) == first.name]
        return self._standard(series, sisters[0]["product"]) if sisters and not series.type else None

    def _standard(self, series, code):
        """A future that the workbench has not seen yet."""
        return self.codes.get(series.product, code), series.expiry, None, None, None, STANDARD_SIZE
