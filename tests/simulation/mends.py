"""The days between a mistake and its mend. They keep the terms and prices that they were traded on."""

from collections import defaultdict
from datetime import date

_CASH_ONLY = {"regular_dividend", "dividend_shortfall"}


class Mends:
    def __init__(self):
        self._cases = {}
        self._days_of = defaultdict(
            set
        )  # by applied case that changes terms, the days that it has been given
        self.spans = []  # a share, the first day that may be wrong, and the day of the mend
        self.days = set()  # on which any case took effect

    def noting(self, cases):
        self._cases |= {case.id: case for case in cases}
        return cases

    def _first_of(self, case):
        return self._first_of(self._cases[case.parent_id]) if case.parent_id else case

    def _mended_by(self, case):
        """The cases whose terms it can change. A regular dividend goes into the R-factors of its day."""
        first = self._first_of(case)
        if first is case or _changes_terms(first):
            return [first] * (first is not case)
        days = {first.effective_date, _stated_day(case)}
        return [self._cases[key] for key, its in self._days_of.items() if its & days]

    def shares_mended_by(self, case):
        return sorted({each.underlying for each in self._mended_by(case)})

    def note_applied(self, case):
        self.days.add(case.effective_date)
        if _changes_terms(first := self._first_of(case)):
            self._days_of[first.id] |= {first.effective_date, _stated_day(case) or first.effective_date}
        for each in self._mended_by(case):
            self.spans.append((each.underlying, min(self._days_of[each.id]), case.effective_date))

    def lies_between(self, shares, day):
        return any(share in shares and first <= day < mended for share, first, mended in self.spans)


def _changes_terms(case):
    return any(each["kind"] not in _CASH_ONLY for each in case.terms.get("events", ()))


def _stated_day(case):
    """The effective date in a restatement's corrected terms."""
    day = (case.terms.get("terms") or {}).get("effective_date")
    return day and date.fromisoformat(day)
