"""The demonstration, as it runs from a wheel away from the checkout."""

import os
import re
import subprocess
import sys
import zipfile
from http.cookiejar import CookieJar
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import pytest
from hatchling.builders.wheel import WheelBuilder

from workbench.demo.stage import MEMBERS

pytestmark = pytest.mark.sqlite_only


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """What the running demonstration printed, and the folder in which it was started."""
    folder = tmp_path_factory.mktemp("away")
    (wheel,) = WheelBuilder(str(Path(__file__).parents[1])).build(
        directory=str(folder), versions=["standard"]
    )
    zipfile.ZipFile(wheel).extractall(folder / "site")
    start = "from workbench import cli, paths; print(paths.TEMPLATES); cli.main()"
    real = {"WORKBENCH_INSTANCE": str(folder / "real"), "WORKBENCH_DATABASE_URL": "not a database"}
    with subprocess.Popen(
        [sys.executable, "-u", "-c", start, "demo", "--port", "0"],
        cwd=folder,
        env=os.environ | real | {"PYTHONPATH": str(folder / "site")},
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        encoding="utf-8",
    ) as process:
        printed = ""
        for line in process.stdout:
            printed += line
            if line.startswith("Serving on"):
                break
        yield printed, folder
        process.terminate()


def test_it_runs_from_the_wheel_and_leaves_the_real_instance_alone(demo):
    printed, folder = demo
    assert printed.startswith(str(folder / "site" / "workbench" / "templates"))
    assert not (folder / "real").exists()


def test_it_gives_bayers_published_figures_and_balanced_books_for_barclays(demo):
    printed, _ = demo
    assert "BAY: R = 0.98409496, size 100 → 101.6162" in printed
    assert "B2AY: R = 0.98409496, size 1000 → 1016.1621" in printed
    # The net longs are 120 + 45 + 17 + 75 contracts of 1,000 shares at GBP 0.06.
    assert "debits GBP 15,420.00, credits GBP 15,420.00" in printed
    assert [printed.count(f", {status}: ") for status in ("submitted", "draft")] == [1, 1]


def test_the_demos_password_opens_no_other_instance(demo, visit):
    password = re.search(r"password (\S+)", demo[0])[1]
    assert visit().sign_in("operator", password).status_code == 401


def test_the_members_sign_in_shows_its_own_statement_and_nobody_elses(demo):
    printed, _ = demo
    address, password = re.search(r"Serving on (\S+)", printed)[1], re.search(r"password (\S+)", printed)[1]
    opener = build_opener(ProxyHandler({}), HTTPCookieProcessor(CookieJar()))

    def read(path, form=None):
        with opener.open(address + path, form and urlencode(form).encode()) as response:
            return response.read().decode()

    token = re.search(r'name="csrf_token" value="([^"]+)"', read("/sign-in"))[1]
    portal = read("/sign-in", {"name": "member", "password": password, "csrf_token": token})
    statements = set(re.findall(r'href="(/notices/\d+\?member=\w+)"', portal))
    pages = "".join(read(path) for path in (*statements, "/ledger"))
    assert statements
    assert "7,200.00" in pages  # 120 contracts of Barclays
    assert [member for member in MEMBERS if member in pages] == ["ALDER"]
