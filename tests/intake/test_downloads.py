"""Files in their publishers' layouts. The figures are invented."""

import pytest

from tests.intake.saving import faults, load, xlsx

pytestmark = pytest.mark.sqlite_only

ACME, OTHER, THIRD = "DE000BAY0017", "DE000A1EWWW0", "FR0000120628"
NEW_YORK_FED = "Effective Date,Rate Type,Rate (%),1st Percentile (%),30-Day Average SOFR,SOFR Index\n"
SIX = (
    "ISIN;CH0049613687;;;CH0049613901;CH0100517157\nSYMBOL;SARON;;;SCRON;SAION\n"
    "NAME;Swiss Average Rate ON;;;Swiss Current Rate ON;SARON Index\n"
    "Date;Close;Fixing 12:00;Fixing 16:00;Close;Close\n06.05.2024; 1.25; 1.1; 1.2; 1.3; 10881.2\n"
)
EURONEXT_LIST = (
    'Name;ISIN;Symbol;Market;"Trading Currency";Last;"Last Date/Time";"Time Zone"\n'
    '"European Equities"\n"14 May 2024"\n"All figures are of the last trading day."\n'
)


def stored(desk, kind):
    return [",".join(row.values()).rstrip(",") for row in desk.export(kind)]


@pytest.mark.parametrize(
    ("data", "currency"),
    [
        ("observation_date,SOFR\n2024-05-06,1.25\n2024-05-27,\n", "USD"),
        ("DATE,IUDSOIA\n2024-05-06,1.25\n2024-05-27,.\n", "GBP"),
        ("DATE,ECBESTRVOLWGTTRMDMNRT\n2024-05-06,1.25\n", ""),
        ("date,SARON\n2024-05-06,1.25\n", "CHF"),
        ("date,Rate (SOFR)\n2024-05-06,1.25\n", "USD"),
        ("SARON history\ndate,rate\n2024-05-06,1.25\n", "CHF"),
        (
            '"Date","Daily Sterling overnight index average (SONIA) rate  [a]  IUDSOIA"\n"06 May 24","1.25"',
            "GBP",
        ),
        ("DATE,SERIES,VALUE\n06 May 2024,IUDBEDR,5\n06 May 2024,IUDSOIA,1.25\n", "GBP"),
        (
            f"{NEW_YORK_FED}05/06/2024,EFFR,1.3,1,,\n05/06/2024,SOFR,1.25,1,,\n05/06/2024,SOFRAI,,,1.2,1.1",
            "USD",
        ),
        (SIX, "CHF"),
        (
            xlsx([["FRED"], [], ["observation_date", "SOFR"], ["2024-05-06", 1.25], ["2024-05-27", "#N/A"]]),
            "USD",
        ),
    ],
    ids=range(11),
)
def test_a_rates_name_gives_its_currency(desk, data, currency):
    load(desk, "rates", data)
    assert stored(desk, "rates") == [f"2024-05-06,1.25,{currency}".rstrip(",")]


def test_also_in_a_mapped_column_or_the_files_name(desk):
    load(desk, "rates", SIX, map={"rate": "#2"})
    done = load(desk, "rates", "date,rate\n2024-05-06,5.5", name="sofr_2024.csv")
    load(desk, "rates", "date,rate,currency\n2024-05-06,3.5,EUR", name="sofr_2024.csv")
    assert stored(desk, "rates") == ["2024-05-06,1.25,CHF", "2024-05-06,3.5,EUR", "2024-05-06,5.5,USD"]
    assert done.notes == ["Stored as SOFR, the rate for USD."]


@pytest.mark.parametrize(
    ("data", "how", "cause"),
    [
        ("DATE,SOFR\n2024-05-06,1", {"set": {"currency": "EUR"}}, "is EUR, but SOFR is a rate for USD"),
        ("DATE,DFF\n2024-05-06,1", {"map": {"rate": "DFF"}}, "is DFF, not SOFR"),
        ("DATE,SOFR30DAYAVG\n2024-05-06,1", {"map": {"rate": "#2"}}, "is SOFR30DAYAVG, not SOFR"),
        (f"{NEW_YORK_FED}05/06/2024,EFFR,1.3,1,,", {}, "is EFFR, not SOFR"),
        (SIX, {"map": {"rate": "#5"}}, "is SCRON, not SARON"),
    ],
)
def test_another_rate_is_not_stored_as_the_overnight_rate(desk, data, how, cause):
    assert cause in faults(load, desk, "rates", data, **how)[0]


def sdmx_ml(series):
    return f'<Message><DataSet xmlns:g="urn:x">{series}</DataSet></Message>'


PORTAL = '"DATE","TIME PERIOD","US dollar/Euro (EXR.D.USD.EUR.SP00.A)"\n"2024-05-06","06 May 2024","1.075"\n'
SDMX = "FREQ,CURRENCY,CURRENCY_DENOM,EXR_TYPE,EXR_SUFFIX,TIME_PERIOD,OBS_VALUE\n"
SDMX += "D,USD,EUR,SP00,A,2024-05-06,1.075\n"
KEY = {"FREQ": "D", "CURRENCY": "USD", "CURRENCY_DENOM": "EUR", "EXR_TYPE": "SP00", "EXR_SUFFIX": "A"}


@pytest.mark.parametrize(
    "data",
    [
        PORTAL + '"2024-05-01","01 May 2024",""\n',
        SDMX + "D,USD,EUR,SP00,A,2024-05-01,\n",
        "KEY,TIME_PERIOD,OBS_VALUE\nEXR.D.USD.EUR.SP00.A,2024-05-06,1.075\n",
        sdmx_ml(
            "<Series " + " ".join(f'{name}="{value}"' for name, value in KEY.items()) + ">"
            '<Obs TIME_PERIOD="2024-05-01" OBS_VALUE="NaN"/>'
            '<Obs TIME_PERIOD="2024-05-06" OBS_VALUE="1.075"/></Series>'
        ),
        sdmx_ml(
            "<g:Series><g:SeriesKey>"
            + "".join(f'<g:Value id="{name}" value="{value}"/>' for name, value in KEY.items())
            + "</g:SeriesKey><g:Obs>"
            '<g:ObsDimension value="2024-05-06"/><g:ObsValue value="1.075"/></g:Obs></g:Series>'
        ),
    ],
    ids=range(5),
)
def test_the_ecbs_portal_and_sdmx_layouts(desk, data):
    load(desk, "fx", data)
    assert stored(desk, "fx") == ["2024-05-06,USD,1.075"]


def test_the_portals_columns_are_a_currency_each_and_can_still_be_mapped(desk):
    data = (
        "DATE,TIME PERIOD,(EXR.D.GBP.EUR.SP00.A),(EXR.D.CHF.EUR.SP00.A)\n2024-05-06,06 May 2024,0.85,0.97\n"
    )
    load(desk, "fx", data)
    load(desk, "fx", PORTAL, map={"rate": "#3"}, set={"currency": "USD"})
    assert stored(desk, "fx") == ["2024-05-06,CHF,0.97", "2024-05-06,GBP,0.85", "2024-05-06,USD,1.075"]


def test_monthly_means_and_rates_for_another_unit_are_refused(desk):
    assert "no daily reference rate" in faults(load, desk, "fx", PORTAL.replace("EXR.D", "EXR.M"))[0]
    assert "expected EUR" in faults(load, desk, "fx", SDMX.replace("USD,EUR", "USD,CHF"))[0]


def euronext(isin, period="From 2024-05-01 to 2024-05-10"):
    return (
        f'\ufeff"Historical Data"\n"{period}"\n{isin}\n'
        'Date;Open;High;Low;Last;Close;"Number of Shares";"Number of Trades";Turnover\n'
        "06/05/2024;100.00;102.00;99.00;101.00;101.50;0;0;0;\n"
    )


@pytest.mark.parametrize(
    ("data", "given"),
    [
        (euronext(ACME), {}),
        (f"ACME N (ACMN/{ACME})\n\n Date;Price;Volume\n06.05.2024;101.50;900\n", {}),
        ("Price,Close,Volume\nTicker,ACM.DE,ACM.DE\nDate,,\n2024-05-06,101.50,900\n", {"underlying": "ACME"}),
        (
            "Date,Close,Dividends,Stock Splits\n2024-05-06 00:00:00+02:00,101.50,0.0,0.0\n",
            {"underlying": "ACME"},
        ),
    ],
    ids=["Euronext", "SIX", "yfinance", "yfinance history"],
)
def test_one_shares_closes(acme, data, given):
    load(acme, "closes", data, set=given)
    assert stored(acme, "closes")[1:] == ["2024-05-06,ACME,101.50"]


def test_a_quote_of_the_running_day_is_no_close(acme):
    data = '"date","close","volume"\n"16:00","102.5","900"\n"2024/05/06","101.50","800"\n'
    done = load(acme, "closes", data, set={"underlying": "ACME"})
    assert stored(acme, "closes")[1:] == ["2024-05-06,ACME,101.50"]
    assert "Left out under the header: row 2." in done.reading.notes


def test_a_second_listings_price_is_not_the_close_at_home(desk):
    desk.load("shares", f"A,Alpha,EUR,{ACME},XETR", "underlying,name,currency,isin,market")
    done = load(desk, "closes", EURONEXT_LIST + listed("A", ACME, "1A", "Euronext Global Equity Market"))
    assert done.added == 0
    assert done.notes[-1] == "Left out, as they are of another market than their share's: row 5."


def test_a_title_with_another_shares_isin_is_pointed_out(acme):
    done = load(acme, "closes", euronext(OTHER), set={"underlying": "ACME"})
    assert done.notes == [
        f"Check the share: the title of the file file.csv has the ISIN {OTHER}, but ACME has {ACME}."
    ]


def test_nasdaq_has_dollars_and_the_month_first(desk):
    given = {"underlying": "ACM"}
    load(desk, "closes", "Date,Close/Last,Volume,Open\n05/06/2024,$41.25,1200,$41\n", set=given)
    header = "Ex/EFF Date,Type,Cash Amount,Declaration Date,Record Date,Payment Date\n"
    rows = "05/06/2024,Cash,$0.25,05/02/2024,05/07/2024,06/03/2024\n11/21/1988,Cash,$0.10,N/A,N/A,N/A\n"
    load(desk, "dividends", header + rows, set=given)
    load(desk, "dividends", "Date,Dividends\n2024-08-12,0.26\n", set=given)
    assert stored(desk, "closes") == ["2024-05-06,ACM,41.25,,USD"]
    assert stored(desk, "dividends") == [
        "2024-05-06,ACM,0.25,USD,2024-06-03,regular",
        "2024-08-12,ACM,0.26,,,regular",
    ]


def listed(name, isin, symbol, market, currency="EUR", last="10.5"):
    return f'"{name}";{isin};{symbol};"{market}";{currency};{last};"14/05/24 17:35";CET\n'


def test_one_isin_on_two_markets_is_one_share(acme):
    rows = [
        listed("Acme AG", ACME, "AC1", "Oslo Børs", "NOK"),
        listed("Acme AG", ACME, "AC2", "Euronext Paris"),
        listed("BETA", OTHER, "BET", "Euronext Paris"),
        listed("BETA SA", OTHER, "BETP", "Euronext Lisbon"),
        listed("GAMMA", THIRD, "GAM", "Euronext Paris"),
        listed("GAMMA", THIRD, "GAM", "Oslo Børs", "NOK"),
    ]
    done = load(acme, "shares", EURONEXT_LIST + "".join(rows))
    assert stored(acme, "shares") == [
        f"ACME,Acme AG,EUR,{ACME},Euronext Paris",
        f"BET,BETA,EUR,{OTHER},Euronext Paris",
        f"GAM,GAMMA,,{THIRD}",
    ]
    assert "Left out, as they list a share again for another market: rows 5, 8, 10." in done.notes


def test_a_markets_symbol_does_not_take_over_our_share_of_that_code(desk):
    desk.load("products", "CSGN,option,CS,Credit Suisse,CHF,100,")
    load(desk, "shares", EURONEXT_LIST + listed("AXA", THIRD, "CS", "Euronext Paris"))
    assert stored(desk, "shares") == ["CS,Credit Suisse,CHF", f"{THIRD},AXA,EUR,{THIRD},Euronext Paris"]


def test_closes_of_several_markets_take_the_shares_own(desk):
    header = "underlying,name,currency,isin,market"
    desk.load("shares", f"A,Alpha,EUR,{ACME},XDUB\nB,Beta,GBX,{OTHER},\nC,Gamma,EUR,{THIRD},", header)
    rows = [
        listed("A", ACME, "A", "Paris", last="11"),
        listed("A", ACME, "A", "Dublin", last="12"),
        listed("B", OTHER, "B", "Paris"),
        listed("C", THIRD, "C", "Paris", last="13"),
        listed("C", THIRD, "C", "Lisbon", last="14"),
        f"C;{THIRD};C;Milan;EUR;-;-;CET\n",
    ]
    done = load(desk, "closes", EURONEXT_LIST + "".join(rows))
    assert stored(desk, "closes") == ["2024-05-14,A,12,,EUR"]
    assert "another market than their share's: rows 5, 7." in done.notes[-2]
    assert "rows 8-9" in done.notes[-1]


def test_reference_rates_in_another_order_and_with_a_remark(desk):
    done = load(desk, "fx", "USD,Date,GBP,Remark\n1.075,2024-05-06,0.85,checked\n")
    assert stored(desk, "fx") == ["2024-05-06,GBP,0.85", "2024-05-06,USD,1.075"]
    assert done.reading.notes == ["Columns not read: Remark."]


def test_a_markets_name_does_not_replace_the_code_that_closed_days_have(desk):
    desk.load("shares", f"A,Alpha,EUR,{ACME},XAMS", "underlying,name,currency,isin,market")
    done = load(desk, "shares", EURONEXT_LIST + listed("Alpha", ACME, "A", "Euronext Amsterdam, Paris"))
    assert done.summary == "nothing changes"
