"""How a valuation runs: progress, threads, imports and the compile cache."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.rules.fair_value.cases import TEN_DAYS, option, settle

CHAIN = [
    option("put", 40 + n, history=[{"date": day, "close": "200", "price": str(9 + n)} for day in TEN_DAYS])
    for n in range(200)
]


def run(code, **environment):
    script = f"import sys\nfrom tests.rules.fair_value.cases import *\n{code}"
    return subprocess.run(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[3],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    ).stdout.strip()


def test_a_long_valuation_reports_its_progress_and_a_short_one_does_not():
    reports = []
    settle(*CHAIN[:20], rate="2", progress=lambda *report: reports.append(report))
    assert not reports
    settle(*CHAIN, rate="2", progress=lambda *report: reports.append(report))
    assert (reports[0], reports[-1], len(reports)) == ((0, 200), (200, 200), 20)
    assert reports == sorted(reports)


def test_a_value_depends_neither_on_the_other_series_nor_on_other_threads():
    together, _ = settle(*CHAIN[:40], rate="2")
    with ThreadPoolExecutor(8) as pool:
        alone = list(pool.map(lambda series: settle(series, rate="2")[0][0], CHAIN[:40]))
    assert [(one.value, one.days) for one in alone] == [(one.value, one.days) for one in together]


def test_numba_is_not_imported_unless_a_tree_is_needed():
    assert run("settle(future(), option(expiry=DAY), rate='1'); print('numba' in sys.modules)") == "False"


def test_the_tree_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    only_there = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache"),
    }
    code = (
        "print(value_of(option(volatility='20'), rate='5', steps=1), "
        "sys.modules['workbench.rules.fair_value.kernel'].value.stats.cache_path)"
    )
    assert run(code, **only_there) == "6.0811 None"
