"""The data and cases that the fault tests work on."""

from datetime import date

from tests.desk import MEMBER_1, OPERATOR, dividend, split
from workbench.access.tokens import issue_token
from workbench.cases.follow_ups import reverse_case
from workbench.notices.members.portal import acknowledge


def many_positions(accounts, day="2024-05-03", products=("FUT", "STF"), contracts=1):
    """A balanced book: M1 is long and M2 short in each of so many accounts."""
    return "\n".join(
        f"{day},{member},A{number},{product},2024-12,,,,{long},{short}"
        for product in products
        for number in range(1, accounts + 1)
        for member, long, short in (("M1", number * contracts, 0), ("M2", 0, number * contracts))
    )


def with_history(acme):
    """Case 1 is a dividend and case 2 a split. Case 3 reverses the split, and case 4 is still a draft."""
    acme.run(dividend("1.20"))
    acme.run(split())
    acme.carry_out(reverse_case(acme.store, OPERATOR, 2, "Recorded in error", date(2024, 5, 7)).id)
    acknowledge(acme.store, MEMBER_1, 1)
    acme.token = issue_token(acme.store, OPERATOR, OPERATOR.name)
    acme.draft(split("1", "3"), on="2024-06-03", note="Zürich – Ω")
    return acme
