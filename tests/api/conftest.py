import pytest

from tests.api.client import Client


@pytest.fixture
def api(app, desk):
    """`api(OPERATOR)` is a client with that user's token."""
    return lambda actor: Client(app, desk.store, actor)
