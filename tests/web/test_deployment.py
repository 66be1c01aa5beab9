"""The server as it is deployed: behind the shipped nginx block, watched by Prometheus, stopped by systemd."""

import configparser
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import requests
import trustme
from prometheus_client.parser import text_string_to_metric_families
from waitress.server import create_server

from tests.browsing import configure, later, skip_or_fail
from tests.desk import ADMIN, OPERATOR, PASSWORD, dividend, split
from workbench import clock
from workbench.access.tokens import Scope, issue_token
from workbench.web import draining

DEPLOY = Path(__file__).parents[2] / "deploy"
PATIENCE = 120

sqlite_only = pytest.mark.sqlite_only


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(holds):
    deadline = time.monotonic() + PATIENCE
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def nginx(folder, upstream, version="1.1"):
    """The shipped block with our ports and paths. Gives its address, and a client that trusts it."""
    program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin") or skip_or_fail(
        "nginx is not installed"
    )
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    certificate = authority.issue_cert("127.0.0.1")
    certificate.cert_chain_pems[0].write_to_path(folder / "workbench.pem")
    certificate.private_key_pem.write_to_path(folder / "workbench.key")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    block = (
        (DEPLOY / "nginx.conf").read_text().replace("proxy_http_version 1.1", f"proxy_http_version {version}")
    )
    block = block.replace("listen 443", f"listen 127.0.0.1:{port}").replace(":8000", f":{upstream}")
    block = re.sub("/etc/ssl|/var/log/nginx", str(folder), block)
    scratch = "".join(
        f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    main = f"daemon off; master_process off; pid {folder}/pid; error_log {folder}/errors; events {{}}"
    (folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {scratch}\n{block}}}")
    with subprocess.Popen([program, "-e", folder / "errors", "-c", folder / "nginx.conf"]) as process:
        try:
            wait_until(lambda: process.poll() is not None or listens(port))
            assert process.poll() is None
            with requests.Session() as client:
                client.trust_env, client.verify = False, str(folder / "ca.pem")
                yield f"https://127.0.0.1:{port}", client
        finally:
            process.terminate()


@pytest.mark.parametrize("version", ["1.1", "1.0"])
def test_behind_the_shipped_block_a_download_that_is_cut_off_is_an_error(tmp_path, version):
    def failing(environment, start_response):
        start_response("200 OK", [("Content-Type", "text/csv")])
        yield b"a,b\n" * 20_000
        raise OSError("the database is gone")

    sockets, stopping = {}, threading.Event()
    server = create_server(failing, sockets, host="127.0.0.1", port=0, threads=1)
    (thread := threading.Thread(target=draining.serve_until, args=(stopping, sockets))).start()
    try:
        with nginx(tmp_path, server.effective_port, version) as (address, client):
            if version == "1.0":  # what the line is there for
                assert client.get(address).text == "a,b\n" * 20_000
            else:
                with pytest.raises(requests.exceptions.ChunkedEncodingError):
                    client.get(address)
    finally:
        stopping.set()
        thread.join()
        server.task_dispatcher.shutdown()


def test_no_log_of_nginx_holds_a_query_when_the_server_is_down(tmp_path):
    with socket.socket() as down:
        down.bind(("127.0.0.1", 0))
        with nginx(tmp_path, down.getsockname()[1]) as (address, client):
            for path in ("calendar.ics?key=private", "sign-in/oidc/callback?code=private"):
                assert client.get(f"{address}/{path}").status_code == 502
    logs = "".join(each.read_text() for each in [tmp_path / "errors", *tmp_path.glob("*.log")])
    assert '"GET /calendar.ics" 502' in logs
    assert "private" not in logs


def test_the_unit_lets_the_server_share_the_drop_folder_that_the_manual_names():
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(DEPLOY / "workbench.service")
    service, manual = unit["Service"], (DEPLOY.parent / "docs/production.md").read_text()
    assert f'evening.drop_folder = "{service["ReadWritePaths"].lstrip("-")}"' in manual
    assert (int(service["UMask"], 8) & 0o077, service["StateDirectoryMode"]) == (0o007, "0700")
    assert service["AmbientCapabilities"] == service["CapabilityBoundingSet"] == "CAP_LEASE"


@sqlite_only
def test_the_real_server_works_behind_nginx_logs_json_and_finishes_its_requests_on_sigterm(desk, tmp_path):
    configure(
        desk.store,
        '[web]\nbehind_tls_proxy = true\nlog_format = "json"\n'
        '[verify]\nauditors = ["a@x.example"]\nat = "00:00"',
    )
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(DEPLOY / "workbench.service")
    _, *arguments = unit["Service"]["ExecStart"].replace("8000", "0").split()
    assert int(unit["Service"]["TimeoutStopSec"]) > draining.GRACE_SECONDS
    token, body = issue_token(desk.store, OPERATOR, "operator"), b"member,name\nM4,Four\n"
    with subprocess.Popen(
        [Path(sys.executable).with_name("workbench"), *arguments],
        env=os.environ | {"WORKBENCH_INSTANCE": str(desk.store.folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            port = int(server.stdout.readline().rpartition(":")[2])
            with nginx(tmp_path, port) as (address, client):
                csrf = re.search(r'name="csrf_token" value="(.+?)"', client.get(f"{address}/sign-in").text)[1]
                form = {"csrf_token": csrf, "name": "operator", "password": PASSWORD}
                headers = {"Referer": f"{address}/sign-in", "X-Forwarded-For": "192.0.2.1"}
                page = client.post(f"{address}/sign-in?next=/account&private", form, headers=headers)
                assert (page.url, "Your account" in page.text) == (f"{address}/account", True)
            wait_until(lambda: list(desk.store.folder.glob("outbox/*.eml")))  # the daily verify's
            with socket.create_connection(("127.0.0.1", port), PATIENCE) as upload:
                head = (
                    f"POST /api/v1/imports/members HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}\r\n"
                )
                upload.sendall(f"{head}Content-Length: {len(body)}\r\nExpect: 100-continue\r\n\r\n".encode())
                assert b"100 Continue" in upload.recv(100)
                server.send_signal(signal.SIGTERM)
                wait_until(lambda: not listens(port))
                upload.sendall(body)
                assert upload.makefile("rb").read().startswith(b"HTTP/1.1 201")
            log = server.communicate(timeout=PATIENCE)[1]
        finally:
            server.kill()
    assert (server.returncode, len(desk.export("members"))) == (0, 4)
    lines = [json.loads(line) for line in log.splitlines()]
    account = next(line for line in lines if line.get("path") == "/account")
    assert (account["user"], account["status"], account["address"]) == ("operator", 200, "127.0.0.1")
    assert lines[-1]["message"] == "Stopped."
    proxied = (tmp_path / "workbench.log").read_text()
    assert account["request_id"] in proxied
    assert "private" not in log + proxied


def test_metrics_show_what_is_late_refused_and_waiting(acme, app, command, tmp_path, monkeypatch):
    bearer = {"Authorization": f"Bearer {issue_token(acme.store, ADMIN, 'auditor', Scope.READ)}"}

    def scrape():
        families = text_string_to_metric_families(app.test_client().get("/metrics", headers=bearer).text)
        return {
            (each.name.removeprefix("workbench_"), *each.labels.values()): each.value
            for family in families
            for each in family.samples
        }

    names = "cases_past_cut_off refused_files oldest_waiting_mail_seconds last_verify_timestamp_seconds"
    names += " last_backup_timestamp_seconds verify_fault open_differences"
    before = scrape()
    assert [before[name,] for name in names.split()] == [0] * 7
    later(monkeypatch)
    acme.run(dividend("1.20"))
    acme.load("positions", "2024-05-03,M1,A1,STF,2024-12,,,,1,0\n2024-05-03,M2,A1,STF,2024-12,,,,0,1")
    acme.approve(acme.draft(split(), on="2024-06-03"))
    (drop := acme.store.folder / "drop" / "closes").mkdir(parents=True)
    (drop / "bad.csv").write_text("date,underlying,close\nsoon,ACME,1\n")
    configure(acme.store, "[evening]\nsettle_seconds = 0")
    command("collect", actor=OPERATOR)
    later(monkeypatch, seconds=90)
    with acme.store.writing() as session:
        session.connection().exec_driver_sql("UPDATE user_account SET title = 'Chair'")
    command("verify")
    command("backup", tmp_path / "backup.zip")
    after, now = scrape(), clock.now().timestamp()
    assert [after[name,] for name in names.split()] == [1, 1, 90, now, now, 1, 1]
    assert after["request_seconds_count", "metrics", "2xx"] == 1
