"""Messages on Acme, which goes ex on 2024-05-06, and an inbox to put them in."""

from functools import partial

from tests.desk import OPERATOR
from tests.inbox import invented
from tests.inbox.invented import tag
from workbench.cases.reading.viewing import list_cases
from workbench.inbox.assessment import Decision
from workbench.inbox.entries import needing_attention
from workbench.inbox.receiving import receive
from workbench.inbox.settling import settle
from workbench.inbox.viewing import view_entry

ACME = "DE000BAY0017"
EX = ":98A::XDTE//20240506"
SPECIAL = f"{EX} :22F::DIVI//SPEC"
ON_ACME = {"isin": ACME, "details": EX, "sent": "20240401"}
OTHER = {"sender": "BBBBGB2L", "reference": "B7"}
mt564 = partial(invented.mt564, **ON_ACME)
dividend = partial(invented.dividend, **ON_ACME)
replaced = partial(dividend, function="REPL", sent="20240410")
withdrawn = partial(mt564, "DVCA", function="WITH", details="", sent="20240410")
x_dividend = partial(invented.x_dividend, isin=ACME, details=tag("DtDtls/ExDvddDt/Dt", "2024-05-06"))


class Inbox:
    def __init__(self, desk):
        self.desk, self.store = desk, desk.store

    def add(self, data):
        [receipt] = receive(self.store, OPERATOR, "message", data)
        return receipt.entry

    def view(self, entry):
        return view_entry(self.store, OPERATOR, entry.id)

    def changes(self, entry):
        return list(map(str, self.view(entry).changes))

    def settle(self, entry, decision):
        return settle(self.store, OPERATOR, entry.id, Decision(decision))[1]

    def case(self, case_id=1):
        return self.desk.state(case_id).case

    def amounts(self, case_id=1):
        return [event.get("amount") for event in self.case(case_id).terms["events"]]

    @property
    def cases(self):
        return len(list_cases(self.store, OPERATOR).items)

    @property
    def waiting(self):
        with self.store.reading() as session:
            return [entry.id for entry in needing_attention(session)]
