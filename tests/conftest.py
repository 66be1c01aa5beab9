"""Fixtures that every test can use."""

import shutil

import pytest
from hypothesis import settings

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
