import pytest

from tests.etrf.market import list_etrf


@pytest.fixture
def etrf(desk):
    return list_etrf(desk)
