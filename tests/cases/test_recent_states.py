"""The work list works a case out again when something has touched it, and only then."""

import pytest

from tests.desk import OPERATOR
from workbench.cases.reading import recent_states
from workbench.cases.reading.worklist import work_list


@pytest.mark.sqlite_only
def test_an_import_renews_only_the_cases_on_its_shares(acme, monkeypatch):
    acme.load("products", "OTH,future,OTHER,Other AG,EUR,100,")
    acme.draft({"kind": "special_dividend", "amount": "4"}, on="2024-05-14")
    worked_out, state_of = [], recent_states.state_of
    monkeypatch.setattr(recent_states, "state_of", lambda *a, **k: worked_out.append(1) or state_of(*a, **k))

    def blockers():
        return work_list(acme.store, OPERATOR).due.items[0].blockers

    assert "no close for 2024-05-13" in blockers()
    acme.load("closes", "2024-05-13,OTHER,10")
    assert "no close for 2024-05-13" in blockers()
    assert len(worked_out) == 1
    acme.load("closes", "2024-05-13,ACME,100")
    assert "no close for 2024-05-13" not in blockers()
    assert any("no positions" in each for each in blockers())
    acme.with_day("2024-05-13")
    assert blockers() == []
