from datetime import date

import pytest

from tests.sources.office import Office
from workbench import clock


@pytest.fixture
def office(desk, monkeypatch):
    monkeypatch.setattr(clock, "today", lambda: date(2024, 7, 1))
    return Office(desk.store)
