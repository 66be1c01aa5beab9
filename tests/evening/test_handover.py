"""The files for clearing. In `acme`, M1 is long 10 of each future, and M2 and M3 are short 7 and 3."""

import hashlib
import json
from datetime import date

import pytest

from tests.desk import AUDITOR, OPERATOR, dividend, shortfall, split
from tests.evening.folder import DAY, cash, contents, handed, rows, set_up
from tests.trust.stores import query, tamper
from workbench.cases.follow_ups import restate_case, reverse_case
from workbench.errors import Conflict, InvalidInput, NotPermitted
from workbench.evening.handover.checking import check_clearing, explain
from workbench.evening.handover.delivering import zipped
from workbench.evening.handover.writing import write_handover
from workbench.overview.attention import attention
from workbench.upkeep.findings import Finding
from workbench.upkeep.verify import verify

PAID = ["M1,1200.00", "M2,-840.00", "M3,-360.00"]  # a dividend of 1.20 × 100 shares
TAKEN_BACK = ["M1,-1200.00", "M2,840.00", "M3,360.00"]
TERMS = "change,product,old_strike,old_version,old_size,strike,version,size"
CASH = "clearing_member,currency,booking_date,value_date,amount\n"
quick = pytest.mark.sqlite_only


def asked(store):
    return [(str(task.day), task.text) for task in attention(store, OPERATOR).clearing]


def reverse(desk, case_id, day=DAY):
    return desk.carry_out(reverse_case(desk.store, OPERATOR, case_id, "Recorded in error", day).id)


def wind_up(desk):
    """M1 is long 10 futures against M2. They were last settled at 3, and end at 1."""
    desk.load("products", "FUT,future,ACME,Acme AG,EUR,100,")
    desk.load("prices", "2024-05-03,FUT,2024-12,,,,3")
    desk.load("positions", "2024-05-03,M1,A1,FUT,2024-12,,,,10,0\n2024-05-03,M2,A1,FUT,2024-12,,,,0,10")
    desk.run({"kind": "insolvency", "share_price": "1", "reason": "Wound up"}, valuation={"rate": "0"})


def breaks(store, text, **options):
    checked = check_clearing(store, OPERATOR, DAY, text.encode(), "cleared.csv", **options)
    return [(each.subject, each.expected, each.found) for each in checked.breaks]


def test_the_files_hold_the_days_series_positions_and_net_cash_and_the_manifest_vouches(
    acme, store, tmp_path
):
    acme.load("members", "M3,Three,M2", "member,name,clearing_member")
    acme.load(
        "positions", "2024-05-03,M3,A1,OPT,2024-12,call,96,0,4,0\n2024-05-03,M1,A1,OPT,2024-12,call,96,0,0,4"
    )
    acme.run(dividend("1.20"), split())
    head = query(store, "SELECT hash FROM audit_entry ORDER BY id")[-1][0]
    out = handed(store, tmp_path / "out")
    assert (out / "cash.csv").read_text() == (
        f"{CASH}M1,EUR,2024-05-06,2024-05-07,1200.00\nM2,EUR,2024-05-06,2024-05-07,-1200.00\n"
    )
    assert "adjusted,OPT,96.00,0,100,48.00,1,200.0000" in rows(out / "series.csv", TERMS)
    held = rows(out / "positions.csv", "clearing_member,member,product,old_strike,old_long,strike,size,long")
    assert "M2,M3,OPT,96.00,4,48.00,200.0000,4" in held
    manifest = json.loads((out / "manifest.json").read_text())
    assert (manifest["audit_head"], [each["case"] for each in manifest["cases"]]) == (head, [1])
    for name, facts in manifest["files"].items():
        assert facts["sha256"] == hashlib.sha256((out / name).read_bytes()).hexdigest()
    assert [(facts["rows"], facts["totals"]) for facts in manifest["files"].values()] == [
        (6, {"adjusted": 6}),
        (14, {"old_long": 44, "old_short": 44, "long": 44, "short": 44}),
        (2, {"EUR": {"credits": "1200.00", "debits": "-1200.00", "net": "0.00"}}),
        (0, {}),
    ]
    verify(store)


def test_writing_again_gives_the_same_files_and_a_later_case_makes_a_supplement(acme, store, tmp_path):
    acme.run(dividend("1.20"))
    first = contents(handed(store, tmp_path / "first"))
    acme.load("members", "M3,Three,M2", "member,name,clearing_member")
    assert contents(handed(store, tmp_path / "again")) == first
    assert asked(store) == []

    reverse(acme, 1)
    assert asked(store) == [("2024-05-06", "Write supplement 1: clearing lacks 1 applied case.")]
    out = handed(store, tmp_path / "first")
    assert first.items() < contents(out).items()
    assert (cash(out), cash(out / "supplement-1")) == (PAID, ["M1,-1200.00", "M2,1200.00"])
    manifest = json.loads((out / "supplement-1/manifest.json").read_text())
    assert (manifest["supplement"], manifest["follows"]) == (
        1,
        hashlib.sha256(first["manifest.json"]).hexdigest(),
    )
    assert (contents(handed(store, tmp_path / "third")), asked(store)) == (contents(out), [])


@quick
def test_a_case_reversed_on_a_later_day_is_paid_on_its_own_and_taken_back_on_that_one(acme, store, tmp_path):
    reverse(acme, acme.run(dividend("1.20")), date(2024, 5, 10))
    assert cash(handed(store, tmp_path / "6")) == PAID
    assert asked(store) == [("2024-05-10", "Write the hand-over: clearing lacks 1 applied case.")]
    out = handed(store, tmp_path / "10", date(2024, 5, 10))
    assert (cash(out), set(rows(out / "cash.csv", "value_date"))) == (TAKEN_BACK, {"2024-05-13"})


@quick
def test_a_dividend_booked_long_after_its_day_is_asked_for_and_falls_on_who_can_settle_now(
    acme, store, tmp_path
):
    acme.load("members", "M3,Three,M2,2024-06-01", "member,name,successor,left_on")
    handed(store, tmp_path / "june", date(2024, 6, 3))
    acme.run(dividend("1.20"))
    assert [day for day, _ in asked(store)] == ["2024-05-06"]
    assert cash(handed(store, tmp_path / "may")) == ["M1,1200.00", "M2,-1200.00"]


@quick
def test_cases_from_before_the_first_hand_over_are_not_asked_for_and_never_mixed_with_later_ones(
    acme, store, tmp_path
):
    acme.run(dividend("1.20"))
    assert asked(store) == []
    handed(store, tmp_path / "june", date(2024, 6, 3))
    assert asked(store) == []
    reverse(acme, 1)
    out = handed(store, tmp_path / "may")
    assert (cash(out), cash(out / "supplement-1")) == (PAID, TAKEN_BACK)


@quick
def test_cases_applied_before_the_day_in_the_settings_are_left_out(acme, store, tmp_path):
    acme.run(dividend("1.20"))
    set_up(store, 'hand_over_from = "2024-01-02"')
    assert len(asked(store)) == 1
    set_up(store, 'hand_over_from = "2099-01-02"')
    assert (asked(store), cash(handed(store, tmp_path / "out"))) == ([], [])


@quick
def test_a_recovery_moves_cash_and_no_series(acme, store, tmp_path):
    acme.run(dividend("1.20"))
    acme.run(shortfall("1.00"), on=None)
    out = handed(store, tmp_path / "out", date(2024, 6, 4))
    # 0.20 × 100 shares, in the ETRF and in the stock tracking future
    assert (cash(out), rows(out / "series.csv", "product")) == (["M1,-400.00", "M2,280.00", "M3,120.00"], [])


@quick
def test_ended_series_are_closed_and_a_reversal_lists_them_again(desk, store, tmp_path):
    wind_up(desk)
    out = handed(store, tmp_path / "out")
    assert rows(out / "series.csv", TERMS) == ["ended,FUT,,,100,,,"]
    assert rows(out / "positions.csv", "member,old_long,long") == ["M1,10,0", "M2,0,0"]
    assert cash(out) == ["M1,-2000.00", "M2,2000.00"]
    still_held = "member,account,product,expiry,type,strike,version,long,short\nM1,A1,FUT,2024-12,,,,10,0\n"
    assert breaks(store, still_held) == [("M1 A1 FUT 2024-12-20", "nothing", "long 10, short 0")]
    reverse(desk, 1)
    handed(store, out)
    assert rows(out / "supplement-1/series.csv", TERMS) == ["listed,FUT,,,,,,100"]
    assert rows(out / "supplement-1/positions.csv", "member,old_long,long") == ["M1,0,10", "M2,0,0"]
    assert breaks(store, "product,expiry,type,strike,version,size\nFUT,2024-12,,,,100\n") == []


@quick
def test_a_series_listed_again_days_later_gets_back_the_positions_with_which_it_ended(desk, store, tmp_path):
    wind_up(desk)
    reverse(desk, 1, date(2024, 5, 10))
    out = handed(store, tmp_path / "out", date(2024, 5, 10))
    assert rows(out / "positions.csv", "member,change,long,short") == ["M1,listed,10,0", "M2,listed,0,10"]


@quick
def test_a_restatement_hands_over_the_difference_and_the_new_terms_on_its_own_day(acme, store, tmp_path):
    later = date(2024, 5, 10)
    acme.run(dividend("1.20"), split())
    first = contents(handed(store, tmp_path / "6"))
    handed(store, tmp_path / "10", later)
    acme.load("positions", "2024-05-09,M3,A1,FUT,2024-12,,,,4,4")
    terms = {"underlying": "ACME", "effective_date": DAY, "events": [dividend("1.50"), split("1", "4")]}
    acme.carry_out(restate_case(store, OPERATOR, 1, "Wrong terms", terms=terms, effective=later).id)
    assert asked(store) == [("2024-05-10", "Write supplement 1: clearing lacks 1 applied case.")]
    out = handed(store, tmp_path / "10", later) / "supplement-1"
    assert cash(out) == ["M1,300.00", "M2,-210.00", "M3,-90.00"]  # 0.30 more, on the cum day's positions
    assert "adjusted,OPT,48.00,1,200.0000,24.00,2,400.0000" in rows(out / "series.csv", TERMS)
    assert rows(out / "positions.csv", "member,product,old_size,size,long") == ["M3,FUT,200.0000,400.0000,4"]
    assert contents(handed(store, tmp_path / "6")) == first


@quick
def test_positions_follow_a_merge_into_the_days_next_case(desk, store, tmp_path):
    desk.load("products", "OPT,option,ACME,Acme AG,EUR,100,")
    held = "2024-05-03,M1,A1,OPT,2024-12,call,{0},0,{1},0\n2024-05-03,M2,A1,OPT,2024-12,call,{0},0,0,{1}"
    desk.load("positions", f"{held.format('10.00', 3)}\n{held.format('10.01', 4)}")
    desk.run(split("1", "10"))
    handed(store, tmp_path / "out")
    desk.run({"kind": "bonus_issue", "shares_before": "1", "shares_after": "2"})
    out = handed(store, tmp_path / "out")
    columns = "member,case,change,old_strike,strike,long"
    found = rows(out / "positions.csv", columns) + rows(out / "supplement-1/positions.csv", columns)
    assert [row[3:] for row in found if row.startswith("M1")] == [
        "1,adjusted,10.00,1.00,3",
        "1,merged,10.01,1.00,4",
        "2,adjusted,1.00,0.50,7",
    ]
    for name in ("series.csv", "positions.csv"):
        assert breaks(store, (out / name).read_text(), number=0) == []
    outcome = "member,account,product,expiry,type,strike,version,long,short\nM2,A1,OPT,2024-12,C,0.5,2,0,7\n"
    assert breaks(store, outcome + "M1,A1,OPT,2024-12,C,0.5,2,7,0") == []
    assert breaks(store, outcome + "M1,A1,OPT,2024-12,C,0.5,2,3,0") == [
        ("M1 A1 OPT 2024-12-20 call 0.50 v2", "long 7, short 0", "long 3, short 0")
    ]


@quick
def test_new_listings_have_no_old_terms_and_absent_positions_are_named(acme, store, tmp_path):
    acme.run(split(), new_codes=[{"product": "FUT", "successor": "FUT2"}])
    acme.load("series", "OPT,2024-12,call,50.00,0,100")
    out = handed(store, tmp_path / "out")
    assert rows(out / "series.csv", TERMS)[-2:] == ["listed,OPT,,,,50.00,0,100", "listed,FUT2,,,,,,100"]
    assert json.loads((out / "manifest.json").read_text())["without_positions"] == ["OPT"]
    assert breaks(store, (out / "series.csv").read_text()) == []
    wrong = breaks(store, (out / "series.csv").read_text().replace("48.00,1,200.0000", "48.00,1,100"))
    assert [each[1:] for each in wrong] == [("size 200.0000", "size 100")]


@quick
def test_positions_that_come_after_the_hand_over_make_a_supplement_that_pays_nothing(acme, store, tmp_path):
    acme.run(dividend("1.20"), split())
    out = handed(store, tmp_path / "out")
    acme.load("positions", "2024-05-03,M1,A1,OPT,2024-12,call,96,0,4,4")
    assert asked(store) == [("2024-05-06", "Write a supplement: the positions in OPT have come.")]
    late = handed(store, handed(store, out)) / "supplement-1"
    assert rows(late / "positions.csv", "member,old_strike,strike,long") == ["M1,96.00,48.00,4"]
    assert (cash(late), rows(late / "series.csv", "case"), len(contents(out)), asked(store)) == (
        [],
        [],
        10,
        [],
    )


@quick
def test_the_work_list_asks_until_an_operator_has_taken_the_files(acme, store):
    acme.run(dividend("1.20"))
    write_handover(store, OPERATOR, DAY)
    copy = zipped(store, OPERATOR, 1)
    assert asked(store) == [("2024-05-06", "Hand-over is written, but nobody has taken its files.")]
    assert zipped(store, OPERATOR, 1, for_clearing=True) == copy
    assert asked(store) == []


@quick
def test_a_wrong_day_or_a_folder_with_another_days_supplement_is_refused(acme, store, tmp_path):
    with pytest.raises(InvalidInput, match="not an exchange day"):
        write_handover(store, OPERATOR, date(2024, 5, 5))
    with pytest.raises(Conflict, match="has not come"):
        write_handover(store, OPERATOR, date(2099, 5, 6))
    with pytest.raises(NotPermitted):
        write_handover(store, AUDITOR, DAY)
    out = handed(store, tmp_path / "out")
    acme.run(dividend("1.20"))
    with pytest.raises(Conflict, match="holds a supplement for 2024-05-06"):
        handed(store, handed(store, out), date(2024, 5, 7))


def test_a_break_stays_on_the_work_list_until_it_is_explained(acme, store, command, tmp_path):
    acme.run(dividend("1.20"))
    ours = (handed(store, tmp_path / "out") / "cash.csv").read_text()
    twice = ours + "M1,EUR,2024-05-06,2024-05-07,1200\n"
    for _ in range(2):
        assert breaks(store, twice) == [("M1 EUR booked 2024-05-06 value 2024-05-07", "1200.00", "2400.00")]
    assert breaks(store, ours) == []
    assert asked(store) == [("2024-05-06", "Explain 1 break between the hand-over and what clearing did.")]
    assert command("handover", DAY, "--explain", 1, "--reason", "Loaded twice", actor=OPERATOR).exit_code == 0
    assert asked(store) == []
    again = command("handover", DAY, "--check", "-", input=twice, actor=OPERATOR)
    assert (again.exit_code, "Loaded twice" in again.stdout, asked(store)) == (1, True, [])
    with pytest.raises(Conflict):
        explain(store, OPERATOR, DAY, [1], "Again")


@quick
def test_clearings_file_may_be_spelt_in_its_own_way_but_may_lack_nothing(acme, store, tmp_path):
    acme.run(dividend("1.20"))
    with pytest.raises(Conflict, match="Nothing has been handed over"):
        breaks(store, CASH)
    handed(store, tmp_path / "out")
    theirs = (
        "Amount;Value date;Currency;Clearing member\n-840,00;07.05.2024;EUR;M2\n1.200,00;07.05.2024;EUR;M1\n"
    )
    assert breaks(store, theirs + "-360,00;07.05.2024;EUR;M3") == []
    assert breaks(store, theirs + "-360,00;08.05.2024;EUR;M3") == [
        ("M3 EUR value 2024-05-07", "-360.00", "nothing"),
        ("M3 EUR value 2024-05-08", "nothing", "-360.00"),
    ]
    assert len(breaks(store, CASH)) == 3
    for text, said in (
        ("a,b\n1,2", "none of the hand-over's layouts"),
        (CASH.replace("amount", "sum"), "amount"),
    ):
        with pytest.raises(InvalidInput, match=said):
            breaks(store, text)


@quick
def test_a_supplement_that_clearing_missed_is_a_break(acme, store, tmp_path):
    acme.run(dividend("1.20"))
    out = handed(store, tmp_path / "out")
    reverse(acme, 1)
    first, second = (
        (handed(store, out) / name).read_text() for name in ("cash.csv", "supplement-1/cash.csv")
    )
    assert len(breaks(store, first)) == 3
    assert breaks(store, first + second.removeprefix(CASH), number=None) == []
    assert breaks(store, second, number=1) == []
    assert len(breaks(store, first, number=1)) == 3


@quick
@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("DELETE FROM handover_case", "place of case 1 in hand-over 1 was removed"),
        ("UPDATE handover SET manifest = replace(manifest, '1200', '1300')", "Hand-over 1 was changed"),
        (
            "UPDATE handover_file SET packed = x'00' WHERE name = 'cash.csv'",
            "cash.csv of hand-over 1 was changed",
        ),
    ],
)
def test_verify_finds_a_changed_hand_over(acme, store, request, statement, said):
    acme.run(dividend("1.20"))
    write_handover(store, OPERATOR, DAY)
    tamper(store, request, statement)
    with pytest.raises(Finding, match=said):
        verify(store)
