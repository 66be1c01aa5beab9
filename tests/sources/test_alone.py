"""Nobody changes an outcome alone, whatever the act."""

import ast
import re
from decimal import Decimal
from pathlib import Path

import pytest
from sqlalchemy import text
from sqlmodel import SQLModel, update

import workbench
from tests.desk import ADMIN, BOARD_1, BOARD_2, BOTH, CHECKER, OPERATOR, dividend, split
from tests.evening.folder import cash, handed, rows
from tests.ledger.books import CUM, EX, SPIN_OFF
from tests.sources.office import held
from workbench.access.users import set_disabled
from workbench.cases.applying import apply_case
from workbench.cases.approvals import withdraw_case
from workbench.cases.catalogue.joining_shares import join_shares
from workbench.cases.signatures.data_changes import NobodysChange
from workbench.errors import Conflict, InvalidInput, NotPermitted
from workbench.store import audit, facts, gate
from workbench.store.tables.market import Close
from workbench.upkeep.verify import verify

one_database = pytest.mark.sqlite_only
SPECIAL = dividend("2", "special_dividend")


def refused(office, case_id, actor, why):
    with pytest.raises(NotPermitted, match=why):
        office.release(case_id, actor)


def strike(office, case_id):
    return str(office.result(case_id).series[0].after.strike)


@pytest.fixture
def option(office):
    office.lists("OPT").load("series", "OPT,2024-12,call,20,0,100")
    return office


@pytest.fixture
def paying(office):
    """The board has seen 10 × 100 × 0.67 = 670.00 go from M2 to M1."""
    office.lists("STF").hold(CUM, "STF")
    return office.approve(office.draft(dividend("0.67")))


@one_database
@pytest.mark.parametrize("close_comes", ["before", "after"])
def test_a_withdrawal_bars_its_author_even_where_it_shows_only_later(option, close_comes):
    if close_comes == "before":
        option.load("closes", f"{CUM},ACME,20")
    regular, special = option.draft(dividend("4")), option.approve(option.draft(SPECIAL))
    withdraw_case(option.store, CHECKER, regular, "Not needed")
    option.load("closes", f"{CUM},ACME,20")
    assert strike(option, special) == "18.00"  # 20 × 18 ÷ 20, and no longer 20 × 14 ÷ 16
    refused(option, special, CHECKER, "withdrawing case 1")
    assert not option.release(special, BOTH).needs_release


@one_database
def test_whoever_chooses_the_order_of_two_cases_cannot_release_the_second(option):
    option.load("closes", f"{CUM},ACME,20")
    halving, special = option.approve(option.draft(split())), option.approve(option.draft(SPECIAL))
    apply_case(option.store, CHECKER, halving)
    assert strike(option, special) == "8.00"  # 10 × 8 ÷ 10
    refused(option, special, CHECKER, "applying case 1")


@one_database
def test_a_release_ends_when_its_author_changes_the_case_and_changes_it_back(office, paying):
    office.bring("positions", held(100), by=OPERATOR)
    office.release(paying)
    office.bring("positions", held(20), by=OPERATOR)
    office.bring("positions", held(100))
    assert office.state(paying).needs_release


def test_a_use_case_that_knows_nothing_of_signatures_bars_its_actor_all_the_same(option):
    option.load("closes", f"{CUM},ACME,20")
    case_id = option.approve(option.draft(SPECIAL))
    with option.store.writing() as session:
        session.exec(update(Close).values(close=Decimal(40)))
        audit.record(session, CHECKER.name, "close.double", "share:ACME")
    refused(option, case_id, CHECKER, "close.double")
    assert option.shown(case_id)["sources"][1]["by"] == "checker"
    with pytest.raises(NobodysChange), option.store.writing() as session:
        session.connection().execute(text('UPDATE "close" SET "close" = 50'))
    assert strike(option, case_id) == "19.00"  # 20 × 38 ÷ 40


def test_no_module_can_write_past_the_gate():
    """Only `Store` commits, only `store.bulk` goes to the driver, and each table that is let past exists."""
    root, found = Path(workbench.__file__).parent, set()
    for file in root.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and node.attr in BYPASSES:
                found.add((file.relative_to(root).as_posix(), node.attr))
    assert found == ALLOWED
    assert SQLModel.metadata.tables.keys() >= gate.NO_FIGURES
    assert not gate.NO_FIGURES & facts.HOLDERS.keys()


BYPASSES = ("commit", "driver_connection", "raw_connection", "dbapi_connection", "begin", "run_alone")
ALLOWED = {
    ("store/database.py", "commit"),
    ("store/bulk.py", "driver_connection"),
    ("upkeep/archive.py", "commit"),  # of a case's archive, which is a file of its own
    ("upkeep/backup.py", "run_alone"),  # VACUUM
}


@one_database
def test_another_settler_before_the_apply_needs_a_release_by_someone_else(office, paying, tmp_path):
    seen = office.state(paying).figures.hash
    office.bring("members", "M1,One,M3")
    assert office.state(paying).figures.hash != seen
    assert office.shown(paying)["settlers"] == {"M1": "M3"}
    with pytest.raises(Conflict, match="must release"):
        office.apply(paying)
    refused(office, paying, CHECKER, "members, file new.csv")
    office.release(paying, BOTH)
    office.apply(paying)
    assert cash(handed(office.store, tmp_path / "out")) == ["M2,-670.00", "M3,670.00"]


@one_database
def test_a_settler_that_matters_only_later_still_bars_its_author(office, paying):
    office.bring("members", "M3,Three,M2")
    assert not office.state(paying).needs_release
    office.bring("positions", held(10, long="M3"), by=OPERATOR)
    refused(office, paying, CHECKER, "members")


@pytest.mark.parametrize(("confirmed", "paid"), [(False, "M1"), (True, "M3")])
def test_another_settler_after_the_apply_counts_once_a_second_person_confirms(
    office, paying, command, visit, tmp_path, confirmed, paid
):
    office.apply(paying)
    office.bring("members", "M1,One,M3")
    assert "second person" in command("case", "confirm", paying, actor=CHECKER).stderr
    assert "M3 now settles for M1" in visit(BOARD_1).get("/").text
    if confirmed:
        assert command("case", "confirm", paying, actor=OPERATOR).exit_code == 0
    assert f"{paid},670.00" in cash(handed(office.store, tmp_path / "out"))
    verify(office.store)


@one_database
def test_only_the_board_releases_what_a_dropped_file_replaced_but_anyone_what_was_awaited(office):
    office.lists("STF").price(CUM, "20", "STF")
    case_id = office.approve(office.draft(dividend("0.67")))
    office.drop("positions", held(10))
    office.release(case_id, CHECKER)
    office.drop("positions", held(100_000, long="M3"))
    refused(office, case_id, CHECKER, "Nobody knows who dropped it")
    assert not office.release(case_id, BOARD_1).needs_release


@one_database
def test_only_the_board_releases_a_settler_from_a_dropped_file(office, paying):
    office.drop("members", "M1,One,M3")
    refused(office, paying, CHECKER, "Nobody knows who dropped it")


@one_database
def test_an_approval_by_a_user_who_is_disabled_since_is_a_doubt(office, paying):
    set_disabled(office.store, ADMIN, BOARD_2.name, True)
    assert office.state(paying).warnings == [
        "The approval by board-2 is in doubt: that user has been disabled since."
    ]
    with pytest.raises(Conflict, match="did not see these warnings"):
        office.apply(paying)
    office.release(paying)
    office.apply(paying)


@one_database
def test_joining_held_shares_takes_two_whichever_way_it_is_asked_for(office):
    isin = "DE000BAY0017"
    office.lists("STF").trade(CUM, "20", "STF")
    office.run(SPIN_OFF | {"components": [{"underlying": isin, "shares_held": "2", "new_shares": "1"}]})
    with pytest.raises(InvalidInput, match="belongs to the share"):
        office.load("shares", f"ACME,Acme AG,EUR,{isin}", "underlying,name,currency,isin")
    for _ in range(2):
        with pytest.raises(Conflict, match="needs a second person"):
            join_shares(office.store, OPERATOR, isin, "ACME", "One company")
    office.hold("2024-06-03", "STF")
    case_id = office.approve(office.draft(dividend("1"), on="2024-06-04"))
    assert office.state(case_id).figures.money_moved == {"EUR": 1000}
    join_shares(office.store, CHECKER, isin, "ACME", "One company")
    assert {each.user for each in office.state(case_id).changes.by} == {"operator", "checker"}


@one_database
def test_an_import_cannot_change_what_an_applied_case_tells_clearing(office, command, visit, tmp_path):
    office.load("products", "STF,stock_tracking_future,ACME,Acme AG,EUR,100,DE000BAY0017")
    office.trade(CUM, "20", "STF")
    office.run(dividend("1"))
    header = "product,family,underlying,name,currency,size,isin,valid_from"
    office.load("products", f"STF,stock_tracking_future,ACME,Acme AG,EUR,100,DE0007236101,{EX}", header)
    with pytest.raises(Conflict, match="STF: isin DE000BAY0017 → DE0007236101"):
        handed(office.store, tmp_path / "out")
    assert "second person" in command("handover", EX, "--confirm", actor=OPERATOR).stderr
    checker = visit(CHECKER)
    seen = re.search(r'name="hash" value="(\w+)"', checker.get(f"/handover?day={EX}").text)[1]
    checker.submit(f"/handover/confirm?day={EX}", {"hash": seen})
    assert rows(handed(office.store, tmp_path / "out") / "products.csv", "isin") == ["DE0007236101"]
