"""Several servers on one PostgreSQL database, and many readers beside a writer."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from tests.browsing import visitor_of
from tests.desk import AUDITOR, OPERATOR, dividend
from tests.trust.books import many_positions
from workbench.intake import importing
from workbench.store.database import Store
from workbench.web.app import create_app


@pytest.mark.postgresql_only
def test_a_user_can_go_from_one_server_to_another_and_neither_keeps_a_file(acme, visit, tmp_path):
    case_id, first = acme.approve(acme.draft(dividend("1.20"))), visit(OPERATOR)
    form = {"csrf_token": first.csrf_token(), "hash": acme.state(case_id).figures.hash}
    with closing(Store(tmp_path / "other host", acme.store.engine.url.render_as_string())) as other:
        second = visitor_of(create_app(other))
        second.set_cookie("workbench", first.get_cookie("workbench").value)
        second.post(f"/cases/{case_id}/apply", data=form)
        assert "1,200.00" in first.get("/ledger").text
        first.submit("/sign-out")
        assert second.get("/ledger").status_code == 302
    assert [path.name for path in tmp_path.rglob("*")] == ["instance"]


@pytest.mark.postgresql_only
def test_positions_and_bookings_are_loaded_by_copy(desk, cluster):
    cluster.execute(
        "CREATE FUNCTION only_copy() RETURNS trigger LANGUAGE plpgsql AS "
        "$$ BEGIN ASSERT current_query() LIKE 'COPY %'; RETURN NULL; END $$",
        *(
            f"CREATE TRIGGER only_copy AFTER INSERT ON {table} EXECUTE FUNCTION only_copy()"
            for table in ("position", "booking")
        ),
        database=desk.store.engine.url.database,
    )
    assert desk.net(desk.with_acme().run(dividend("1.20")))["M1"] == "1200.00"


def test_twenty_users_read_without_error_while_an_import_is_unfinished(acme, visit, monkeypatch):
    case_id, pages = acme.draft(dividend("1.20")), []
    clients = [visit(AUDITOR) for _ in range(20)]

    def read_all(*_):
        with ThreadPoolExecutor(len(clients)) as pool:
            pages.extend(pool.map(lambda client: client.get(f"/cases/{case_id}"), clients))
        return []

    monkeypatch.setattr(importing, "void_outdated", read_all)  # the last thing before the commit
    acme.load("positions", many_positions(300))
    assert [(page.status_code, "1,200.00" in page.text) for page in pages] == [(200, True)] * 20
    assert "5,418,000.00" in clients[0].get(f"/cases/{case_id}").text
