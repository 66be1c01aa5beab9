"""Fixtures that every test can use."""

import shutil

import pytest
from click.testing import CliRunner
from hypothesis import settings

from tests.browsing import visitor_of
from tests.desk import Desk
from workbench.access.tokens import issue_token
from workbench.cli import main
from workbench.store.database import Store
from workbench.store.schema import migrate

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def empty_instance(tmp_path_factory):
    store = Store(tmp_path_factory.mktemp("empty"))
    migrate(store)
    store.close()
    return store.folder


@pytest.fixture
def store(empty_instance, tmp_path):
    store = Store(shutil.copytree(empty_instance, tmp_path / "instance"))
    yield store
    store.close()


@pytest.fixture
def desk(store):
    """Users and three members."""
    return Desk(store).with_users()


@pytest.fixture
def acme(desk):
    return desk.with_acme()


@pytest.fixture
def app(desk):
    from workbench.web.app import create_app

    return create_app(desk.store)


@pytest.fixture
def visit(app):
    """`visit(OPERATOR)` is a test client signed in as that user."""
    return lambda actor=None: visitor_of(app, actor)


@pytest.fixture
def command(store):
    """`command("case", "show", "1", actor=OPERATOR)` runs the command line in this process."""

    def run(*arguments, actor=None, input=None):
        environment = {
            "WORKBENCH_INSTANCE": str(store.folder),
            "WORKBENCH_DATABASE_URL": None
            if store.file
            else store.engine.url.render_as_string(hide_password=False),
            "WORKBENCH_TOKEN": actor and issue_token(store, actor, actor.name),
        }
        return CliRunner().invoke(main, list(map(str, arguments)), input, environment, catch_exceptions=False)

    return run
