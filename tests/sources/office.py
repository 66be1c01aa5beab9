"""The books of `tests.ledger.books`, with files that have names and come from anyone."""

from datetime import date

from tests.desk import AUDITOR, CHECKER, HEADERS, OPERATOR
from tests.evening import folder
from tests.ledger.books import CUM, Books
from workbench.cases.follow_ups import restate_case
from workbench.cases.reading.viewing import case_report
from workbench.evening.collecting import collect
from workbench.intake.importing import import_table

COLUMNS = HEADERS | {
    "fx": "date,currency,rate",
    "members": "member,name,clearing_member",
    "dividends": "ex_date,underlying,amount",
}


def held(count, long="M1", product="STF", day=CUM):
    return f"{day},{long},A1,{product},2024-12,,,,{count},0\n{day},M2,A1,{product},2024-12,,,,0,{count}"


def table(kind, rows):
    return f"{COLUMNS[kind]}\n{rows}\n".encode()


class Office(Books):
    def bring(self, kind, rows, name="new.csv", by=CHECKER):
        return import_table(self.store, by, kind, table(kind, rows), name)

    def drop(self, kind, rows, name="dropped.csv"):
        folder.set_up(self.store)
        folder.drop(self.store, f"{kind}/{name}", rows, COLUMNS[kind])
        (arrival,) = collect(self.store, OPERATOR).arrivals
        return arrival

    def shown(self, case_id):
        return case_report(self.store, AUDITOR, self.state(case_id))

    def redraft(self, case_id, on="2024-07-02", terms=None):
        return restate_case(self.store, OPERATOR, case_id, "Corrected", terms, date.fromisoformat(on)).id

    def causes(self, case_id):
        return [(each["what"], each["file"], each["by"]) for each in self.shown(case_id)["causes"]]
