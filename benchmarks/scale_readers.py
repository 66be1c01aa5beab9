"""Counts the errors that twenty signed-in users meet while a million positions are imported.

    python benchmarks/scale_readers.py [--rows N] [--users N]

`workbench serve` runs on the demo and `workbench import` beside it. Each user asks for one page after the
other, with a pause of a quarter of a second, until the import has ended.
"""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import cycle, islice
from pathlib import Path
from urllib.parse import urlencode

from scale_import import add_large_share, write_positions
from scale_store import PASSWORD, LaterStage

from workbench.access.tokens import issue_token
from workbench.demo.build import build_demo

WORKBENCH = Path(sys.executable).with_name("workbench")
PAGES = ("/", "/cases", "/cases/1", "/cases/2", "/ledger", "/audit", "/notices", "/data")


def signed_in(address):
    browser = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
    )
    token = re.search(
        r'name="csrf_token" value="([^"]+)"', browser.open(f"{address}/sign-in").read().decode()
    )
    form = {"csrf_token": token[1], "name": "operator", "password": PASSWORD}
    browser.open(f"{address}/sign-in", urlencode(form).encode()).close()
    return browser


def browse(address, browser, start, importer):
    """The seconds that each page took, or the error in their place."""
    answers = []
    for path in islice(cycle(PAGES), start, None):
        if importer.poll() is not None:
            break
        started = time.perf_counter()
        try:
            with browser.open(address + path, timeout=60) as page:
                page.read()
            answers.append(time.perf_counter() - started if page.url == address + path else "signed out")
        except OSError as error:
            answers.append(f"{path}: {error}")
        time.sleep(0.25)
    return answers


def read_during_import(address, file, users, environment):
    browsers = [signed_in(address) for _ in range(users)]
    command = [WORKBENCH, "import", "positions", file]
    with (
        subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as importer,
        ThreadPoolExecutor(users) as pool,
    ):
        runs = [pool.submit(browse, address, each, place, importer) for place, each in enumerate(browsers)]
    assert importer.returncode == 0
    return [answer for run in runs for answer in run.result()]


def main(rows, users):
    with tempfile.TemporaryDirectory() as scratch:
        folder, file = Path(scratch) / "instance", Path(scratch) / "positions.csv"
        write_positions(file, rows)
        with closing(build_demo(folder, PASSWORD)) as store:
            add_large_share(stage := LaterStage(store))
            token = issue_token(store, stage.operator, "operator")
        environment = {name: value for name, value in os.environ.items() if not name.startswith("WORKBENCH_")}
        environment |= {"WORKBENCH_INSTANCE": str(folder), "WORKBENCH_TOKEN": token}
        quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
        with subprocess.Popen([WORKBENCH, "serve", "--port", "0"], env=environment, **quiet) as server:
            try:
                answers = read_during_import(server.stdout.readline().split()[-1], file, users, environment)
            finally:
                server.terminate()
    seconds = [answer for answer in answers if isinstance(answer, float)]
    print(f"{users} users asked for {len(answers)} pages during an import of {rows:,} rows")
    print(f"  median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s")
    print(f"Errors: {len(answers) - len(seconds)} (target: none)", *set(answers) - set(seconds), sep="\n  ")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--users", type=int, default=20)
    options = parser.parse_args()
    main(options.rows, options.users)
