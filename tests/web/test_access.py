"""Who gets in, and where. The routes come from the application, so a new one is tested unasked."""

import logging
import re

import pytest

from tests.api.test_surface import well_formed
from tests.browsing import later, visitor_of
from tests.desk import ADMIN, AUDITOR, BOARD_1, MEMBER_1, OPERATOR, PASSWORD, dividend
from workbench.access.tokens import actor_for_token, issue_token, revoke_tokens
from workbench.access.users import add_user, set_disabled, set_roles
from workbench.errors import Conflict, InvalidInput, NotPermitted, NotSignedIn
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.schema import fact, migrate
from workbench.store.tables.access import Token, User
from workbench.web.api import OPERATIONS
from workbench.web.app import create_app

PUBLIC = {"static", "account.health", "account.sign_in", "portal.feed"}
PUBLIC |= {"second_factor.code", "provider.start", "provider.finish"}
BY_TOKEN = ("api.", "metrics")
ACTORS = {"operator": OPERATOR, "board": BOARD_1, "auditor": AUDITOR, "admin": ADMIN, "member": MEMBER_1}
STAFF = "operator board auditor admin"
ALL = f"{STAFF} member"

# Who may use a route, by the start of its endpoint; the first line that fits counts.
# Otherwise staff may read (GET), and only an operator may write.
RIGHTS = [
    ("", "account.", ALL),
    ("", "second_factor.", ALL),
    *(("GET", name, "admin auditor") for name in ("users.index", "users.history", "api.download_roles")),
    ("", "users.", "admin"),
    ("", "case_actions.approve", "board"),
    ("", "case_actions.reject", "board"),
    ("", "case_actions.release", "operator board"),
    ("", "case_actions.withdraw", "operator board"),
    # Each of these takes a second person.
    *(("", name, "operator board") for name in ("case_actions.confirm", "handover.confirm", "api.confirm_")),
    *(("", name, "operator board") for name in ("share_changes.join", "api.join_two_shares")),
    ("", "case_actions.", "operator"),
    ("GET", "case_forms.shares", STAFF),
    ("", "case_forms.", "operator"),
    ("", "catalogue_changes.", "operator"),
    ("", "rulebook.propose", "operator"),
    ("", "share_changes.", "operator"),
    ("", "restatements.", "operator"),
    *(("", name, "operator board") for name in ("differences.accept", "api.accept_difference")),
    ("", "checks.", STAFF),
    ("", "etrf.board_value", "operator"),
    ("", "etrf.reprice", "operator"),
    ("", "portal.", "member"),
    *(("GET", name, ALL) for name in ("work.index", "ledger.index", "ledger.download")),
    *(("GET", f"notices.{name}", ALL) for name in ("index", "show", "file", "stylesheet")),
    ("", "api.approve_case", "board"),
    ("", "api.reject_case", "board"),
    ("", "api.release_case", "operator board"),
    ("", "api.withdraw_case", "operator board"),
    ("", "api.acknowledge_notice", "member"),
    *(("", name, "operator admin") for name in ("notices.resend", "api.resend_notice")),
    *(("", name, "operator admin") for name in ("notices.retry_letter", "api.retry_letter")),
    ("", "api.member_", "member"),
    *(("POST", name, "operator board") for name in ("evidence.", "evening.run")),
    *(("", f"api.{name}", "operator board") for name in ("add_attachment", "add_comment", "release_evening")),
    ("", "api.calculate", ALL),
    *(
        ("GET", f"api.{name}", ALL)
        for name in ("list_bookings", "download_ledger", "list_notices", "describe_api")
    ),
    *(("GET", f"api.{name}", ALL) for name in ("download_notice", "download_latest_notice")),
]
ARGUMENTS = {"code": "TRF", "kind": "split", "action": "change", "filename": "workbench.css", "share": "ACME"}
SPECIAL_ARGUMENTS = {
    "checks": {"name": "basket"},
    "users": {"name": "checker"},
    "api": {"kind": "closes", "name": "case"},
}
FIELDS = {
    "reason": "Test",
    "hash": "0" * 64,
    "share": "ACME",
    "ex_date": "2024-05-06",
    "date": "2024-05-03",
    "product": "TRF",
}


def may_use(method, endpoint):
    fitting = (roles for only, start, roles in RIGHTS if endpoint.startswith(start) and only in ("", method))
    return next(fitting, STAFF if method == "GET" else "operator").split()


def requests(app):
    urls = app.url_map.bind("localhost")
    for rule in app.url_map.iter_rules():
        known = ARGUMENTS | SPECIAL_ARGUMENTS.get(rule.endpoint.partition(".")[0], {})
        path = urls.build(rule.endpoint, {name: known.get(name, 1) for name in rule.arguments})
        for method in sorted(rule.methods - {"HEAD", "OPTIONS"}):
            if rule.endpoint not in PUBLIC and rule.endpoint != "account.sign_out":
                yield method, rule.endpoint, path


def audit_head(store):
    with store.reading() as session:
        return audit.head(session).hash


def test_every_route_but_sign_in_health_and_static_files_needs_a_sign_in(app, visit):
    stranger = visit()
    token = stranger.csrf_token()
    for method, endpoint, path in requests(app):
        response = stranger.open(path, method=method, data={"csrf_token": token})
        if endpoint.startswith(BY_TOKEN):
            assert response.status_code == 401, endpoint
        else:
            assert (response.status_code, response.location.partition("?")[0]) == (302, "/sign-in"), endpoint
    assert [stranger.get(path).status_code for path in ("/healthz", "/sign-in", "/static/workbench.css")] == [
        200
    ] * 3


@pytest.mark.sqlite_only
@pytest.mark.parametrize("role", ACTORS)
def test_every_route_admits_its_roles_and_no_other(acme, app, visit, role):
    acme.run(dividend("1.00"))
    actor, client = ACTORS[role], visit(ACTORS[role])
    form = {"csrf_token": client.csrf_token(), **FIELDS}
    bearer = {"Authorization": f"Bearer {issue_token(acme.store, actor, actor.name)}"}
    wrong, sent = [], {f"api.{each.name}": well_formed(each) for each in OPERATIONS}
    for method, endpoint, path in sorted(requests(app), key=lambda each: each[1] == "account.revoke_token"):
        head = audit_head(acme.store)
        if endpoint.startswith(BY_TOKEN):
            response = client.open(path, method=method, headers=bearer, **sent.get(endpoint, {}))
        else:
            response = client.open(
                path, method=method, **{"query_string" if method == "GET" else "data": form}
            )
        allowed = role in may_use(method, endpoint)
        changed = not allowed and audit_head(acme.store) != head
        if response.status_code >= 500 or changed or (response.status_code == 403) == allowed:
            wrong.append((method, endpoint, response.status_code))
    assert wrong == []


@pytest.mark.postgresql_only
def test_every_route_answers_on_postgresql(acme, app, visit):
    test_every_route_admits_its_roles_and_no_other(acme, app, visit, "operator")


def test_every_form_needs_its_csrf_token_and_the_api_takes_no_cookie(acme, app, visit):
    client, head = visit(OPERATOR), audit_head(acme.store)
    for method, endpoint, path in requests(app):
        if endpoint.startswith(BY_TOKEN):
            assert client.open(path, method=method).status_code == 401, endpoint
        elif method != "GET":
            assert client.open(path, method=method, data=FIELDS).status_code == 400, endpoint
    assert audit_head(acme.store) == head
    assert visit().post("/sign-in", data={"name": "operator", "password": PASSWORD}).status_code == 400


def test_guessing_a_password_is_throttled_for_a_quarter_of_an_hour(visit, monkeypatch):
    client = visit()
    assert [client.sign_in("operator", "guess").status_code for _ in range(6)] == [401] * 5 + [429]
    assert client.sign_in("operator").status_code == 429
    assert visit().sign_in("checker").status_code == 302
    later(monkeypatch, minutes=16)
    assert client.sign_in("operator").status_code == 302


def test_an_unknown_name_gets_the_same_answer_as_a_wrong_password(visit):
    answers = [visit().sign_in(name, "guess") for name in ("operator", "nobody\x00")]
    assert [(each.status_code, "The name or the password is wrong." in each.text) for each in answers] == [
        (401, True)
    ] * 2


def test_an_idle_sign_in_expires_and_a_busy_one_does_not(visit, monkeypatch):
    busy, idle = visit(OPERATOR), visit(OPERATOR)
    for _ in range(2):
        later(monkeypatch, minutes=20)
        assert busy.get("/").status_code == 200
    assert "signed out after 30 idle minutes" in idle.get("/", follow_redirects=True).text


def test_a_copied_cookie_is_worthless_after_signing_out(visit):
    client, copy = visit(OPERATOR), visit()
    copy.set_cookie("workbench", client.get_cookie("workbench").value)
    assert copy.get("/").status_code == 200
    client.submit("/sign-out")
    assert copy.get("/").status_code == 302


def test_a_disabled_user_is_cut_off_at_once(desk, visit):
    client, token = visit(OPERATOR), issue_token(desk.store, ADMIN, "operator")
    set_disabled(desk.store, ADMIN, "operator", True)
    assert (client.get("/").status_code, client.sign_in("operator").status_code) == (302, 401)
    with pytest.raises(NotSignedIn):
        actor_for_token(desk.store, token)


def test_a_changed_role_holds_from_the_next_request(desk, visit):
    client = visit(OPERATOR)
    set_roles(desk.store, ADMIN, "operator", ["auditor"])
    assert client.get("/cases/new").status_code == 403


def test_tokens_and_passwords_are_stored_hashed_and_a_token_can_be_revoked(desk):
    add_user(desk.store, ADMIN, "new", ["operator"], password="a long password")
    kept, revoked = (issue_token(desk.store, ADMIN, "new") for _ in range(2))
    with desk.store.reading() as session:
        stored = str([session.get(User, "new"), session.get(Token, 1), *audit.history(session, "user:new")])
    assert "scrypt" in stored
    assert not any(secret in stored for secret in ("a long password", kept, revoked))
    revoke_tokens(desk.store, ADMIN, "new", 2)
    assert actor_for_token(desk.store, kept).name == "new"
    with pytest.raises(NotSignedIn):
        actor_for_token(desk.store, revoked)
    with pytest.raises(NotPermitted):
        issue_token(desk.store, OPERATOR, "board-1")


def test_changing_a_password_needs_the_old_one_and_ends_all_sign_ins(visit):
    client, other = visit(OPERATOR), visit(OPERATOR)
    new = {"new": "another password", "again": "another password"}
    assert client.submit("/account/password", {"current": "guess", **new}).status_code == 422
    client.submit("/account/password", {"current": PASSWORD, **new})
    assert (other.get("/").status_code, other.sign_in("operator").status_code) == (302, 401)
    assert other.sign_in("operator", "another password").status_code == 302


@pytest.mark.parametrize(
    ("name", "roles", "member", "refusal"),
    [
        ("OPERATOR", ["board"], None, Conflict),
        ("(administrator)", ["board"], None, InvalidInput),
        ("new", ["member"], None, InvalidInput),
        ("new", ["member", "auditor"], "M1", InvalidInput),
        ("new", [], None, InvalidInput),
    ],
)
def test_a_user_who_could_pass_for_another_or_see_too_much_is_refused(desk, name, roles, member, refusal):
    with pytest.raises(refusal):
        add_user(desk.store, ADMIN, name, roles, member)


@pytest.mark.parametrize(
    "target", ["//other.example", "https://other.example", "/\\other.example", "/\t/other.example"]
)
def test_signing_in_never_leads_to_another_site(visit, target):
    response = visit().submit(
        "/sign-in", {"name": "operator", "password": PASSWORD}, query_string={"next": target}
    )
    assert response.location == "/"


def test_behind_a_tls_proxy_cookies_are_secure_and_the_policy_is_strict(desk):
    (desk.store.folder / "settings.toml").write_text("[web]\nbehind_tls_proxy = true\n")
    store = Store(
        desk.store.folder, None if desk.store.file else desk.store.engine.url.render_as_string(False)
    )
    headers = visitor_of(create_app(store)).get("/sign-in").headers
    store.close()
    assert all(flag in headers["Set-Cookie"] for flag in ("Secure", "HttpOnly", "SameSite=Lax"))
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert (headers["Cache-Control"], "Strict-Transport-Security" in headers) == ("no-store", True)


def test_each_instance_generates_its_own_secret_key_and_keeps_it(tmp_path):
    keys = []
    for name in ("one", "two", "one"):
        store = Store(tmp_path / name)
        migrate(store)
        with store.reading() as session:
            keys.append(fact(session, "secret_key"))
        store.close()
    assert keys[0] == keys[2] != keys[1]


def test_requests_are_logged_with_an_id_and_without_secrets(desk, visit, caplog):
    token = issue_token(desk.store, OPERATOR, "operator")
    with caplog.at_level(logging.INFO, "workbench"):
        client = visit(OPERATOR)
        response = client.get("/cases?q=private")
        client.get("/api/v1/cases", headers={"Authorization": f"Bearer {token}"})
    assert re.search(rf"{response.headers['X-Request-ID']} 127.0.0.1 operator GET /cases 200", caplog.text)
    assert not any(secret in caplog.text for secret in (PASSWORD, token, "private"))
