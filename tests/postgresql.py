"""A throwaway PostgreSQL cluster that listens only on a socket in its own temporary folder."""

import itertools
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psycopg

MISSING = "PostgreSQL's server programs are not installed"
# The collation, zone and isolation are unlike SQLite's on purpose: nothing may depend on them.
_LOCALE = ("--encoding=UTF8", "--locale=C", "--locale-provider=icu", "--icu-locale=en-US")
_SETTINGS = ("timezone=Asia/Tokyo", "default_transaction_isolation=repeatable read")
# The tests kill processes and never the machine, so nothing needs to reach the disk.
_FAST = ("fsync=off", "full_page_writes=off", "wal_level=minimal", "max_wal_senders=0", "jit=off")


def programs():
    """The folder of `initdb` and `postgres`, or None."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    found = debian[-1] if debian else shutil.which("initdb")
    return Path(found).resolve().parent if found else None


class Cluster:
    def __init__(self, folder, durable):
        self.folder = folder
        self.settings = ("listen_addresses=", *_SETTINGS, *(() if durable else _FAST))
        self.numbers = itertools.count(1)
        self.account = {}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            nobody = pwd.getpwnam("nobody")
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
            self.account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        self._run("initdb", "--no-sync", "--auth=trust", "--username=postgres", *_LOCALE).wait()
        self.start()
        self.execute("CREATE ROLE workbench LOGIN")

    def _run(self, program, *arguments):
        with (self.folder / "log").open("a") as log:
            command = [programs() / program, "-D", self.folder / "data", *arguments]
            return subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log, **self.account)

    def start(self):
        self.server = self._run("postgres", "-k", self.folder, "-p5432", *(f"--{s}" for s in self.settings))
        while self.server.poll() is None:
            try:
                return self.execute("SELECT 1")
            except psycopg.OperationalError:
                time.sleep(0.02)
        raise RuntimeError(f"PostgreSQL did not start:\n{(self.folder / 'log').read_text()}")

    def stop(self):
        """At once and with no checkpoint, as in a crash."""
        self.server.send_signal(signal.SIGQUIT)
        self.server.wait()

    def execute(self, *statements, database="postgres"):
        """As the superuser. The product connects as `workbench`, who only owns its database."""
        place = {"host": str(self.folder), "port": 5432, "dbname": database}
        with psycopg.connect(**place, user="postgres", autocommit=True) as connection:
            for statement in statements:
                connection.execute(statement)

    def create(self, template="template1"):
        name = f"store_{next(self.numbers)}"
        self.execute(f"CREATE DATABASE {name} OWNER workbench TEMPLATE {template} STRATEGY FILE_COPY")
        return name

    def drop(self, name):
        self.execute(f"DROP DATABASE {name} WITH (FORCE)")

    def url(self, name):
        return f"postgresql://workbench@/{name}?host={self.folder}&port=5432"


@contextmanager
def running_cluster(durable=False):
    with tempfile.TemporaryDirectory(prefix="workbench-pg-") as folder:
        cluster = Cluster(Path(folder), durable)
        try:
            yield cluster
        finally:
            cluster.stop()
