from tests.ledger.conftest import books  # noqa: F401
