"""Every table goes out in the layout in which it comes in."""

from datetime import date

import pytest

from tests.desk import AUDITOR, MEMBER_1, OPERATOR, split
from workbench.errors import InvalidInput, NotFound, NotPermitted
from workbench.intake.exporting import export_table
from workbench.intake.importing import import_table

TABLES = {
    "members": """member,name,email,language
007,'=Bond & Söhne,desk@bond.example,de
NA,"North, America",,
""",
    "products": """product,family,underlying,name,currency,size,isin,group,market,tick,strike_decimals,\
price_decimals,style,valid_from,block_size,enlight_block_size,max_term_months,basket
FUT,future,ACME,Acme AG,EUR,100,DE000BAY0017,DE01,XETR,0.0001,,4,,2020-01-02,1000,,36,
OPT,option,ACME,Acme AG,EUR,100,DE000BAY0017,,,,2,,european,,,,,
TRF,etrf,ACME,Acme AG,EUR,100,DE000BAY0017,,,,,,,,,,,
""",
    "series": """product,expiry,type,strike,version,size,lepo
FUT,2024-12-20,,,,100,
OPT,2024-12-20,call,0.01,0,100,true
OPT,2024-12-20,call,48.00,1,101.6162,
TRF,2024-12-20,,,,100,
""",
    "closes": """date,underlying,close,distribution_index
2024-05-02,ACME,2.919,
2024-05-03,ACME,,1.205
""",
    "prices": """date,product,expiry,type,strike,version,price,spread,lepo
2024-05-02,FUT,2024-12-20,,,,2.919,,
2024-05-03,OPT,2024-12-20,call,0.01,0,1.205,,true
2024-05-03,TRF,2024-12-20,,,,,-12.5,
""",
    "positions": """date,member,account,product,expiry,type,strike,version,long,short,lepo
2024-05-02,007,'-A,FUT,2024-12-20,,,,12500,0,
2024-05-02,NA,''B,FUT,2024-12-20,,,,0,12500,
2024-05-03,NA,001,OPT,2024-12-20,call,48.00,1,0,0,
""",
    "rates": "date,rate\n2020-01-02,-0.539\n2024-05-03,3.905\n",
    "accruals": "date,product,accrued_distributions,accrued_funding\n2024-05-02,TRF,1.200000,-0.000001\n",
    "closed_days": "date,market\n2024-05-09,XETR\n",
}


def exported(store, kind, day=None, product=None):
    return "".join(export_table(store, AUDITOR, kind, day, product))


def body(store, kind, day=None, product=None):
    return exported(store, kind, day, product).splitlines()[1:]


@pytest.fixture
def loaded(store):
    for kind, text in TABLES.items():
        import_table(store, OPERATOR, kind, text.encode(), "table.csv")
    return store


def test_an_export_is_the_very_text_that_was_imported(loaded):
    assert {kind: exported(loaded, kind) for kind in TABLES} == TABLES


def test_an_export_imported_again_changes_nothing(loaded):
    for kind in TABLES:
        for day in (None, date(2024, 5, 3), date(2001, 1, 2)):
            report = import_table(loaded, OPERATOR, kind, exported(loaded, kind, day).encode(), "again.csv")
            assert not report.changes_store, (kind, day)


def test_market_data_as_of_a_day_is_the_latest_up_to_it(loaded):
    assert body(loaded, "closes", date(2024, 5, 2)) == ["2024-05-02,ACME,2.919,"]
    assert body(loaded, "rates", date(2024, 5, 2)) == ["2020-01-02,-0.539"]
    assert body(loaded, "accruals", date(2024, 6, 3)) == ["2024-05-02,TRF,1.200000,-0.000001"]
    assert body(loaded, "prices", date(2024, 6, 3), "FUT") == ["2024-05-02,FUT,2024-12-20,,,,2.919,"]


def test_positions_are_never_carried_to_another_day(loaded):
    assert len(body(loaded, "positions", date(2024, 5, 2))) == 2
    assert body(loaded, "positions", date(2024, 5, 3), "FUT") == []


def test_a_day_shows_only_the_products_and_series_alive_on_it(loaded):
    assert [row[:3] for row in body(loaded, "products", date(2019, 6, 3))] == ["OPT", "TRF"]
    assert len(body(loaded, "series", date(2024, 12, 20))) == 4
    assert body(loaded, "series", date(2024, 12, 23)) == []


def test_series_and_prices_have_the_terms_of_the_day_asked_for(acme):
    case_id = acme.run(split())
    cum, ex = date(2024, 5, 3), date(2024, 5, 6)
    assert body(acme.store, "series", cum, "OPT")[0] == "OPT,2024-12-20,call,96.00,0,100,"
    assert body(acme.store, "series", ex, "OPT")[0] == "OPT,2024-12-20,call,48.00,1,200.0000,"
    assert body(acme.store, "prices", cum, "FUT") == ["2024-05-03,FUT,2024-12-20,,,,99.8765,"]
    # 99.8765 × 0.5 = 49.93825, and a half rounds up.
    assert body(acme.store, "prices", ex, "FUT") == [f"2024-05-06,FUT,2024-12-20,,,,49.9383,,{case_id}"]


def test_a_price_that_a_case_set_does_not_come_back_as_a_market_price(acme):
    acme.run(split())
    text = exported(acme.store, "prices", date(2024, 5, 6))
    assert not import_table(acme.store, OPERATOR, "prices", text.encode(), "prices.csv").changes_store


def test_members_cannot_export(loaded):
    with pytest.raises(NotPermitted):
        export_table(loaded, MEMBER_1, "positions")


def test_an_export_is_refused_before_its_first_line(loaded):
    with pytest.raises(NotFound, match="no product XYZ"):
        export_table(loaded, AUDITOR, "series", product="XYZ")
    with pytest.raises(InvalidInput, match="not kept by product"):
        export_table(loaded, AUDITOR, "rates", product="FUT")
    with pytest.raises(NotFound, match="did you mean positions"):
        export_table(loaded, AUDITOR, "position")
