"""Eurex's settlement price file. The small files here are invented."""

import gzip
from datetime import date

import pytest

from tests.desk import split
from tests.intake.saving import faults, load, questions, table_of, zipped
from tests.samples import SAMPLES, needs_samples
from workbench import limits
from workbench.errors import LimitExceeded

on_sqlite = pytest.mark.sqlite_only

DAY = date(2024, 5, 6)
RECORDS = """P;OPT;0.01000;0.0100;EUR;T
E;24;12;24;12;20;101.500000
S;C;0.010000;0;A;100.0000;S;A;;N;101.490000;101.490000;0.000000
S;C;96.000000;0;A;100.0000;S;A;;N;9.250000;9.251000;0.000000
S;P;10.000000;0;A;100.0000;S;A;;N;0.010000;0.000000;0.000000
S;P;87.270000;1;A;103.1250;S;A;;N;2.100000;2.100000;0.000000
S;C;96.000000;0;A;100.0000;E;E;OPT7;Y;9.100000;9.100000;0.000000
P;FUT;0.00010;0.0001;EUR;F
E;24;12;24;12;20;101.500000
S;;0.000000;0;A;100.0000;C;;;N;102.123400;102.123400;
E;;;24;10;9;101.500000
S;;0.000000;0;A;100.0000;E;;FUT5;Y;101.900000;101.900000;
P;DIV;0.00100;0.0010;EUR;F
E;24;12;24;12;20;2.300000
S;;0.000000;0;A;1000.0000;C;;;N;2.400000;2.400000;
P;ODAX;0.10000;0.1000;EUR;T
E;24;12;24;12;20;18000.000000
S;C;18000.000000;0;A;5.0000;C;E;;N;900.000000;900.000000;0.000000
"""


def day_file(records=RECORDS, trailer="*EOF*;P;{count};20240506;EUREX;EUREX;;"):
    count = sum(line.startswith("S") for line in records.splitlines())
    return f"{records}{trailer.format(count=count)}\n".replace("\n", "\r\n").encode()


def prices(desk):
    rows = (row for row in desk.export("prices") if row["date"] == str(DAY))
    return {(row["product"], row["strike"]): row["price"] for row in rows}


def series(desk, product):
    return [
        (row["strike"], row["version"], row["size"], row["lepo"])
        for row in desk.export("series", DAY, product)
    ]


def test_the_file_brings_prices_series_and_closes_and_counts_the_rest(acme):
    report = load(acme, "prices", zipped(prices=day_file()))
    assert prices(acme) == {
        ("DIV", ""): "2.40",
        ("FUT", ""): "102.1234",
        ("OPT", "0.01"): "101.49",
        ("OPT", "96.00"): "9.25",
        ("OPT", "10.00"): "0.01",
        ("OPT", "87.27"): "2.10",
    }
    assert series(acme, "OPT")[::3] == [("0.01", "0", "100", "true"), ("87.27", "1", "103.125", "")]
    assert acme.export("closes")[-1]["close"] == "101.50"
    assert report.breaks == []
    assert "2 flexible series of listed products" in report.notes[0]
    assert "1 series (0 flexible) of 1 product that is not listed on 2024-05-06: ODAX." in report.notes[1]
    assert not load(acme, "prices", gzip.compress(day_file())).changes_store


@on_sqlite
def test_a_flexible_series_loads_under_its_symbol_once_that_is_listed(acme):
    acme.load("products", "FUT5,future,ACME,Acme AG,EUR,100,DE000BAY0017")
    load(acme, "prices", day_file())
    assert [(row["expiry"], row["price"]) for row in acme.export("prices", DAY, "FUT5")] == [
        ("2024-10-09", "101.90")
    ]


@on_sqlite
@pytest.mark.parametrize(
    ("old", "new", "said", "loaded"),
    [
        (
            "100.0000;C;;;N",
            "104.0000;C;;;N",
            "FUT 2024-12-20: the size is 104 in the file, and ours is 100",
            True,
        ),
        ("0.0001;EUR", "0.0001;CHF", "FUT is in CHF in the file, and in EUR here", False),
        (
            "F\nE;24;12;24;12;20;101",
            "F\nE;24;12;24;12;19;101",
            "on 2024-12-19 in the file, and on 2024-12-20",
            True,
        ),
        (
            "T\nE;24;12;24;12;20;101.5",
            "T\nE;24;12;24;12;20;99.5",
            "101.50 EUR under FUT, 99.50 EUR under OPT",
            True,
        ),
    ],
    ids=["size", "currency", "expiry", "closes"],
)
def test_what_differs_from_ours_is_a_break_and_corrects_nothing(acme, old, new, said, loaded):
    before = acme.export("series", DAY, "FUT")
    [found] = load(acme, "prices", day_file(RECORDS.replace(old, new))).breaks
    assert said in found
    assert (acme.export("series", DAY, "FUT"), ("FUT", "") in prices(acme)) == (before, loaded)


@on_sqlite
def test_series_that_eurex_has_adjusted_wait_for_our_case(acme):
    acme.load("prices", "2024-05-03,OPT,2024-12,call,96,0,9\n2024-05-03,OPT,2024-12,put,10,0,0.01")
    acme.load("positions", "2024-05-03,M1,A1,OPT,2024-12,call,96,0,1,1")
    case_id = acme.approve(acme.draft(split()))
    adjusted = day_file(
        "P;OPT;0.01;0.01;EUR;T\nE;24;12;24;12;20;50.0\n"
        "S;C;48.0;1;A;200.0;S;A;;N;4.6;4.6;\nS;P;5.0;1;A;200.0;S;A;;N;0.01;0.0;\n"
    )
    early = load(acme, "prices", adjusted)
    assert (early.changes_store, f"case {case_id} of 2024-05-06 is not applied" in early.breaks[0]) == (
        False,
        True,
    )
    acme.apply(case_id)
    late = load(acme, "prices", adjusted)
    assert (late.breaks, late.new_series, prices(acme)["OPT", "48.00"]) == ([], [], "4.60")


@on_sqlite
def test_an_earlier_day_extends_the_series_of_a_later_one(acme):
    load(acme, "prices", day_file(trailer="*EOF*;P;{count};20240507"))
    assert load(acme, "prices", day_file()).new_series == []
    assert len(series(acme, "OPT")) == 4


@on_sqlite
def test_a_file_from_a_test_system_is_asked_about(acme):
    data = day_file(trailer="*EOF*;S;{count};20240506")
    assert list(questions(load, acme, "prices", data)) == ["environment"]
    assert load(acme, "prices", data, environment="load").added == 7


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        (
            day_file(trailer="*EOF*;P;10;20240506"),
            "line 19: the trailer counts 10 series, but the file has 9",
        ),
        (RECORDS.encode(), "line 18: expected the trailer"),
        (day_file(RECORDS.replace(";9.250000;", ";9;25;")), "line 4: expected an S record"),
        (day_file(RECORDS.replace(";9.250000;", ";9,25;")), "line 4, column price: expected a number"),
        (day_file() + day_file(), "line 19: expected a P, E or S record"),
        (zipped(monday=day_file(), tuesday=day_file()), "a zip archive of 2 files (monday, tuesday)"),
        (zipped(prices=day_file())[:-30], "the zip archive is damaged"),
    ],
    ids=["count", "cut off", "shifted", "comma", "joined", "two files", "cut zip"],
)
def test_a_faulty_file_is_refused_with_its_line(data, fault):
    assert fault in faults(table_of, "prices", data)[0]


@on_sqlite
def test_under_another_kind_the_refusal_names_the_right_one(desk):
    assert faults(load, desk, "closes", day_file()) == [
        "file: holds Eurex's settlement prices; import it as prices"
    ]


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(prices=data)], ids=["gzip", "zip"])
def test_the_limit_of_a_file_holds_for_its_unpacked_size(monkeypatch, pack):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(LimitExceeded, match="unpacked file is larger than the limit of 1 MB"):
        table_of("prices", pack(day_file() + b"\n" * 2**20))


@pytest.mark.parametrize("limit", ["TABLE_ROWS", "LINE_CHARACTERS"])
def test_the_limits_of_a_table_hold(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 8)
    with pytest.raises(LimitExceeded, match="limit of 8"):
        table_of("prices", day_file())


@on_sqlite
@needs_samples
def test_a_whole_day_from_eurex(desk):
    """The counts are those of `grep` in the unpacked file."""
    desk.load("products", "CSGN,option,CS,Credit Suisse,CHF,100,")
    report = load(desk, "prices", (SAMPLES / "eurex/settlement_prices_20151127.zip").read_bytes())
    assert (report.reading.rows, len(desk.export("prices"))) == (221_451, 674)
    assert "10 flexible series" in report.notes[0]
    assert ("9.72", "1", "102.8881") in {
        (r["strike"], r["version"], r["size"]) for r in desk.export("series")
    }
    assert desk.export("closes")[0]["close"] == "22.04"
