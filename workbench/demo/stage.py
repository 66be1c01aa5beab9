"""The demonstration's users and members, and the workflow as they go through it."""

from collections.abc import Iterable, Sequence

from workbench.access.actor import MACHINE_ADMINISTRATOR, Role
from workbench.access.users import add_user
from workbench.cases.applying import apply_case
from workbench.cases.approvals import approve_case, release_case
from workbench.cases.drafting import create_case, submit_case
from workbench.cases.events.procedure import EventProcedure
from workbench.cases.reading.viewing import view_case
from workbench.csv_text import csv_chunks
from workbench.intake.importing import import_table
from workbench.store.database import Store

MEMBERS = ("ALDER", "BIRCH", "CEDAR", "DOGWOOD", "ELM")
USERS = {
    "operator": Role.OPERATOR,
    "second-operator": Role.OPERATOR,
    "board-1": Role.BOARD,
    "board-2": Role.BOARD,
    "auditor": Role.AUDITOR,
    "member": Role.MEMBER,
    "admin": Role.ADMIN,
}
POSITIONS = "date,member,account,product,expiry,type,strike,version,long,short"
PRICES = "date,product,expiry,type,strike,version,price"

# Member, account, long and short. Each book balances.
_BOOKS = (
    (("ALDER", "A1", 120, 0), ("ALDER", "P1", 15, 40), ("BIRCH", "A1", 0, 70), ("CEDAR", "M1", 10, 35)),
    (("BIRCH", "P1", 45, 0), ("DOGWOOD", "A1", 0, 62), ("ELM", "A1", 30, 13)),
    (("ALDER", "A1", 0, 25), ("CEDAR", "M1", 81, 6), ("DOGWOOD", "A1", 3, 20), ("ELM", "P1", 0, 33)),
)


class Stage:
    def __init__(self, store: Store, password: str) -> None:
        self.store = store
        self.users = {
            name: add_user(
                store,
                MACHINE_ADMINISTRATOR,
                name,
                [role],
                MEMBERS[0] if role is Role.MEMBER else None,
                password,
            )
            for name, role in USERS.items()
        }
        self.operator = self.users["operator"]
        self.load(
            "members",
            "member,name,email,language",
            [
                (
                    code,
                    f"{code.title()} Clearing (invented)",
                    f"back-office@{code.lower()}.example",
                    "de" if code == "BIRCH" else "en",
                )
                for code in MEMBERS
            ],
        )

    def load(self, kind: str, header: str, rows: Iterable[Sequence[object]]) -> None:
        text = "".join(csv_chunks([header.split(","), *rows]))
        import_table(self.store, self.operator, kind, text.encode(), f"demo-{kind}.csv")

    def hold(self, day: object, series: Iterable[Sequence[object]]) -> None:
        """Invented positions in each series, given as product, expiry, type, strike and version."""
        rows = [
            (day, member, account, *key, long, short)
            for place, key in enumerate(series)
            for member, account, long, short in _BOOKS[place % len(_BOOKS)]
        ]
        self.load("positions", POSITIONS, rows)

    def draft(self, terms: object, procedure: str = EventProcedure.name) -> int:
        return create_case(self.store, self.operator, terms, procedure).id

    def submit(self, case_id: int) -> int:
        return submit_case(self.store, self.operator, case_id).id

    def approve(self, case_id: int) -> int:
        """Both approvals of a submitted case."""
        viewed = view_case(self.store, self.operator, case_id)
        for name in ("board-1", "board-2"):
            approve_case(self.store, self.users[name], case_id, viewed.require_figures().hash, viewed)
        return case_id

    def release(self, case_id: int) -> int:
        viewed = view_case(self.store, self.operator, case_id)
        release_case(
            self.store, self.users["second-operator"], case_id, viewed.require_figures().hash, viewed
        )
        return case_id

    def apply(self, case_id: int) -> int:
        return apply_case(self.store, self.operator, case_id).case.id

    def carry_out(self, case_id: int) -> int:
        """From a draft to applied."""
        return self.apply(self.approve(self.submit(case_id)))
