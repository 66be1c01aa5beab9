"""Fixtures that every test can use."""

import gc
import os
import shutil
from contextlib import ExitStack, closing
from functools import cache

import pytest
from click.testing import CliRunner
from flask import Flask
from hypothesis import settings
from jinja2 import FileSystemBytecodeCache

from tests import postgresql
from tests.browsing import skip_or_fail, visitor_of
from tests.desk import Desk
from tests.quicker import lazy_url_builders, shared_statements
from workbench.access.tokens import issue_token
from workbench.cases.calculating import background
from workbench.cli import main
from workbench.store.database import Store
from workbench.store.schema import migrate

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


# Each prepared store, by the fixture that asks for it: the one that it starts from, and what is added.
_STAGES = {
    "acme": ("desk", lambda store: Desk(store).with_acme()),
    "desk": ("store", lambda store: Desk(store).with_users()),
    "store": (None, migrate),
}


def pytest_configure(config):
    for name in ("WORKBENCH_INSTANCE", "WORKBENCH_DATABASE_URL", "WORKBENCH_TOKEN"):
        os.environ.pop(name, None)  # no test may reach the instance that this shell is set to
    config.addinivalue_line("markers", "sqlite_only: the test gains nothing from a second database")
    config.addinivalue_line("markers", "postgresql_only: the test is about PostgreSQL")


def pytest_generate_tests(metafunc):
    """A test that uses a store runs on both databases. `-k "not postgresql"` leaves one out."""
    marked = metafunc.definition.get_closest_marker
    if "database" not in metafunc.fixturenames or marked("sqlite_only"):
        return
    absent = postgresql.programs() is None and not os.environ.get("WORKBENCH_TEST_NO_SKIPS")
    second = pytest.param("postgresql", marks=pytest.mark.skipif(absent, reason=postgresql.MISSING))
    metafunc.parametrize(
        "database", [second] if marked("postgresql_only") else ["sqlite", second], indirect=True
    )


def pytest_collection_modifyitems(items):
    """The long tests come first, so that no worker is left alone with one at the end."""
    long = ("chromium", "tests/test_", "tests/simulation/", "tests/trust/")
    items.sort(key=lambda item: [part not in item.nodeid.partition("::")[0] for part in long])


def pytest_collection_finish():
    # What the test modules have imported stays for good, so the collector need not walk it again and again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def compiled_templates(tmp_path_factory):
    """Each test has its own app, which would compile the same pages again."""
    cache = FileSystemBytecodeCache(str(tmp_path_factory.mktemp("templates")))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Flask, "jinja_options", {"bytecode_cache": cache})
        yield


@pytest.fixture(scope="session", autouse=True)
def less_compiling():
    with shared_statements(), lazy_url_builders():
        yield


@pytest.fixture(autouse=True)
def patient_pages(monkeypatch):
    """On a busy machine a page would show a valuation's progress in place of its figures."""
    monkeypatch.setattr(background, "PATIENCE_SECONDS", 300)


@pytest.fixture
def database(request):
    return getattr(request, "param", "sqlite")


@pytest.fixture(scope="session")
def cluster():
    if postgresql.programs() is None:
        skip_or_fail(postgresql.MISSING)
    with postgresql.running_cluster() as cluster:
        yield cluster


@pytest.fixture(scope="session")
def template(request, tmp_path_factory):
    """`template("sqlite", "acme")` is the folder of a store to copy; on PostgreSQL, the database's name."""

    @cache
    def make(database, stage):
        folder, name, url = tmp_path_factory.mktemp(stage), None, None
        before, fill = _STAGES[stage]
        if database == "postgresql":
            cluster = request.getfixturevalue("cluster")
            url = cluster.url(name := cluster.create(make(database, before) if before else "template1"))
        elif before:
            shutil.copytree(make(database, before), folder, dirs_exist_ok=True)
        with closing(Store(folder, url)) as store:
            fill(store)
        return name or folder

    return make


@pytest.fixture
def new_store(request, tmp_path):
    """`new_store("postgresql", "second")` is an instance in the folder of that name, with no tables yet."""

    def make(database, name, template="template1"):
        url = None
        if database == "postgresql":
            cluster = request.getfixturevalue("cluster")
            created = cluster.create(template)
            stack.callback(cluster.drop, created)
            url = cluster.url(created)
        return stack.enter_context(closing(Store(tmp_path / name, url)))

    with ExitStack() as stack:
        yield make


@pytest.fixture
def stage(request):
    return next(name for name in _STAGES if name in request.fixturenames)


@pytest.fixture
def store(database, stage, template, new_store, tmp_path):
    if database == "sqlite":
        shutil.copytree(template(database, stage), tmp_path / "instance")
        return new_store(database, "instance")
    (tmp_path / "instance").mkdir()
    return new_store(database, "instance", template(database, stage))


@pytest.fixture
def desk(store, stage):
    """Users and three members."""
    return Desk(store).with_users() if stage == "store" else Desk(store)


@pytest.fixture
def acme(desk, stage):
    return desk if stage == "acme" else desk.with_acme()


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

    def run(*arguments, actor=None, input=None, store=store):
        environment = {
            "WORKBENCH_INSTANCE": str(store.folder),
            "WORKBENCH_DATABASE_URL": None
            if store.file
            else store.engine.url.render_as_string(hide_password=False),
            "WORKBENCH_TOKEN": actor and issue_token(store, actor, actor.name),
        }
        return CliRunner().invoke(main, list(map(str, arguments)), input, environment, catch_exceptions=False)

    return run
