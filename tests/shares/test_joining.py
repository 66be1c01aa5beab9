"""Two shares that turn out to be one."""

from datetime import date

import pytest

from tests.desk import AUDITOR, CHECKER, OPERATOR, dividend
from tests.intake.saving import faults
from tests.shares.records import ENERGY, SHARES, SIEMENS, WITH_CURRENCY, close, share, spin_off
from workbench.cases.catalogue.joining_shares import join_shares
from workbench.cases.follow_ups import reverse_case
from workbench.errors import Conflict, NotPermitted
from workbench.upkeep.verify import verify


@pytest.fixture
def split_in_two(acme):
    """Case 1 has spun off NEW, which is then listed as NEWCO."""
    acme.run(spin_off("NEW"))
    acme.load("products", f"NEWF,future,NEWCO,Newco AG,EUR,100,{ENERGY}")
    acme.load("closes", "2024-05-06,NEW,20\n2024-05-07,NEW,21\n2024-05-07,NEWCO,22")
    return acme


def join(desk):
    with pytest.raises(Conflict, match="needs a second person"):
        join_shares(desk.store, OPERATOR, "NEW", "NEWCO", "One share")
    return join_shares(desk.store, CHECKER, "NEW", "NEWCO", "One share")


def test_after_joining_the_shares_dividend_reaches_the_basket(split_in_two):
    desk = split_in_two
    assert "workbench shares join NEW NEWCO" in faults(desk.load, "shares", f"NEW,NEW,,{ENERGY},", SHARES)[0]
    desk.load("dividends", "2024-06-04,NEW,1", "ex_date,underlying,amount")
    done = join(desk)
    assert (done.moves["closes"], done.moves["dividends"], list(done.dropped)) == (
        2,
        1,
        ["close of 2024-05-07"],
    )
    assert [close(desk, "NEW", day) for day in ("2024-05-06", "2024-05-07")] == ["EUR 20", "EUR 22"]
    desk.with_day("2024-06-03")
    desk.load("positions", "2024-06-03,M1,A1,NEWF,2024-12,,,,1,1")
    case_id = desk.run(dividend("1"), underlying="NEWCO", on="2024-06-04")
    assert desk.net(case_id, "STF")["M1"] == "500.00"  # 10 contracts of 100, with half a share each
    assert verify(desk.store).applied == 2


@pytest.mark.sqlite_only
def test_the_spin_off_can_still_be_reversed(split_in_two):
    desk = split_in_two
    join(desk)
    desk.carry_out(reverse_case(desk.store, OPERATOR, 1, "Wrong", date(2024, 5, 8)).id)
    assert {row["basket"] for row in desk.export("products")} == {""}


@pytest.mark.sqlite_only
def test_two_issuers_are_not_joined(acme):
    acme.load("shares", f"SIE,Siemens AG,EUR,{SIEMENS},", SHARES)
    acme.load("products", "B,future,BETA,Beta AG,EUR,100,")
    acme.load("closes", "2024-05-03,BID,50,USD", WITH_CURRENCY)
    for code, cause in (("SIE", "has the ISIN"), ("BETA", "both have products"), ("BID", "quoted in USD")):
        with pytest.raises(Conflict, match=cause):
            join_shares(acme.store, OPERATOR, code, "ACME", "A slip")
        assert share(acme, code).code == code
    with pytest.raises(NotPermitted):
        join_shares(acme.store, AUDITOR, "BID", "BETA", "Not mine to do")


@pytest.mark.sqlite_only
def test_a_dividend_that_was_booked_before_the_joining_is_not_booked_again(split_in_two):
    desk = split_in_two
    desk.with_day("2024-06-03")
    desk.run(dividend("1"), underlying="NEW", on="2024-06-04")
    join(desk)
    with pytest.raises(Conflict, match="Case 2"):
        desk.draft(dividend("1"), underlying="NEWCO", on="2024-06-04")
    assert verify(desk.store).applied == 2
