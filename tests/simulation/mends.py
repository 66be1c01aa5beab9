"""The days between a mistake and its mend. They keep the terms and prices that they were traded on."""

from datetime import date

_CASH_ONLY = {"regular_dividend", "dividend_shortfall"}


class Mends:
    def __init__(self):
        self._cases = {}
        self._since = {}  # by the case that was mended, the earliest day that any of its versions has had
        self.spans = []  # a share, the first day that may be wrong, and the day of the mend
        self.days = set()  # on which any case took effect

    def noting(self, cases):
        self._cases |= {case.id: case for case in cases}
        return cases

    def _mended_by(self, case):
        """The first case of its chain, unless that moved only cash."""
        first = case
        while first.parent_id:
            first = self._cases[first.parent_id]
        changes_terms = any(each["kind"] not in _CASH_ONLY for each in first.terms.get("events", ()))
        return first if first is not case and changes_terms else None

    def share_mended_by(self, case):
        return (first := self._mended_by(case)) and first.underlying

    def note_applied(self, case):
        self.days.add(case.effective_date)
        if first := self._mended_by(case):
            stated = (case.terms.get("terms") or {}).get("effective_date") or first.effective_date
            days = (
                first.effective_date,
                date.fromisoformat(str(stated)),
                self._since.get(first.id, date.max),
            )
            self._since[first.id] = min(days)
            self.spans.append((first.underlying, min(days), case.effective_date))

    def lies_between(self, shares, day):
        return any(share in shares and first <= day < mended for share, first, mended in self.spans)
