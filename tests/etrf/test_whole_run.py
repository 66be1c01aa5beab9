"""The demonstration's daily run, from imports through every sort of case, on each database."""

from datetime import UTC, date, datetime
from decimal import Decimal

from tests.desk import PASSWORD
from workbench import clock
from workbench.cases.dividends.follow_up import draft_recovery, open_distributions
from workbench.cases.dividends.runs import calendar_days, days_without_a_case
from workbench.cases.reading.viewing import view_case
from workbench.demo import daily
from workbench.demo.stage import Stage
from workbench.etrf.reports import product_history


def test_an_etrf_keeps_its_contract_value_across_a_dividend_and_a_split(store, monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: datetime(2025, 1, 20, 12, tzinfo=UTC))
    stage = Stage(store, PASSWORD)
    daily.play(stage)
    rows = product_history(store, stage.operator, daily.ETRF).rows
    events = [place for place, (line, _) in enumerate(rows) if line.r_factor or line.daily_distributions]
    assert len(events) == 2
    for place in events:
        (cum, before), (ex, after) = rows[place - 1 : place + 1]
        assert cum.close - ex.close >= 6
        # A contract is worth about 15,500, and five days' funding of it less than 5.
        assert abs(after.contract_value - before.contract_value) < 5

    assert days_without_a_case(store, stage.operator) == [date(2025, 1, 23)]
    assert [day.needs_drafting for day in calendar_days(store, stage.operator).items] == [False, True]
    (short,) = open_distributions(store, stage.operator).items
    case = draft_recovery(store, stage.operator, "LARCH", short.declared.ex_date, "regular")
    # The net longs hold 120 ETRFs and 62 stock tracking futures, each on 100 shares before the split.
    assert view_case(store, stage.operator, case.id).figures.money_moved == {"EUR": Decimal("1.5") * 18200}
    stage.carry_out(case.id)
    assert open_distributions(store, stage.operator).items == []
