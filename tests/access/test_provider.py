"""Signing in through the firm's provider."""

import re
import socket
import time

import pytest

from tests.browsing import chromium, configure, later, serving
from tests.desk import ADMIN, BOARD_1, OPERATOR, split
from workbench.access.actor import Actor, Role
from workbench.access.identities import link, unlink
from workbench.access.tokens import actor_for_token, issue_token
from workbench.access.users import list_users, set_details, set_disabled, set_roles
from workbench.cases.approvals import withdraw_case
from workbench.cases.drafting import create_case, submit_case
from workbench.errors import Conflict, InvalidInput, NotSignedIn
from workbench.upkeep.verify import verify

pytestmark = pytest.mark.filterwarnings("ignore:get_jwt_config")  # in the mock
sqlite_only = pytest.mark.sqlite_only


def who(client):
    """The name and roles on the account's page."""
    found = re.search(r"<p>([^<]+ · [^<]*)</p>", client.get("/account").text)
    return found and found[1]


@sqlite_only
def test_in_chromium_only_a_sound_token_from_a_running_provider_admits(provider, desk, app):
    provider.knows("s-1", "management", preferred_username="chair")
    spoilt = [
        ({"claims": {"iss": "https://other.example"}}, "is from another issuer"),
        ({"claims": {"aud": "other"}}, "is meant for another audience"),
        ({"claims": {"aud": "other", "azp": "workbench"}}, "is meant for another audience"),
        ({"signer": provider.stranger}, "has no valid signature"),
        ({"signer": None}, "has no valid signature"),
        ({"claims": {"nonce": "other"}}, "has the nonce of another sign-in"),
        ({"claims": {"exp": int(time.time()) - 120}}, "has expired"),
    ]
    with serving(app) as address, chromium() as browser:
        page = browser.new_context(base_url=address).new_page()
        # The mock's page asks for a stylesheet from elsewhere.
        page.route(re.compile(r"^https://"), lambda route: route.abort())

        def sign_in(**spoiling):
            provider.reset()
            vars(provider).update(spoiling)
            page.get_by_role("link", name="Use your firm's account").click()
            if not provider.down:
                page.locator("input[name=sub]").first.fill("s-1")
                page.locator("input[name=sub]").first.press("Enter")

        page.goto("/cases")
        for spoiling, said in [*spoilt, ({"down": True}, "does not answer")]:
            sign_in(**spoiling)
            page.get_by_role("alert").filter(has_text=said).wait_for()
            assert page.request.get("/cases", max_redirects=0).status == 302
        assert "chair" not in [user.name for user in list_users(desk.store, ADMIN)]
        page.goto("/cases")
        sign_in()
        page.get_by_role("link", name="chair").wait_for()
        assert page.url == f"{address}/cases"


def test_groups_give_the_roles_at_every_sign_in_and_a_leaver_loses_all(provider, desk, visit):
    provider.knows("s-1", "operations", "canteen", preferred_username="clerk", email="clerk@x.example")
    provider.sign_in(first := visit(), "s-1")
    assert who(first) == "clerk · operator"
    token = issue_token(desk.store, ADMIN, "clerk")
    provider.knows("s-1", "management", preferred_username="renamed", email="renamed@x.example")
    provider.sign_in(visit(), "s-1")
    assert who(first) == "clerk · board"
    with pytest.raises(Conflict, match="provider's groups"):
        set_roles(desk.store, ADMIN, "clerk", ["admin"])
    provider.knows("s-1", "canteen")
    assert provider.sign_in(visit(), "s-1").status_code == 403
    assert who(first) is None
    with pytest.raises(NotSignedIn):
        actor_for_token(desk.store, token)
    assert verify(desk.store).users == 10


@sqlite_only
def test_someone_with_no_role_or_a_disabled_user_is_not_admitted(provider, desk, visit):
    provider.knows("s-1", "canteen")
    client = visit()
    assert "None of your groups" in provider.sign_in(client, "s-1").text
    assert len(list_users(desk.store, ADMIN)) == 9
    link(desk.store, ADMIN, "checker", "s-1")
    set_disabled(desk.store, ADMIN, "checker", True)
    provider.knows("s-1", "operations")
    assert "checker is disabled" in provider.sign_in(client, "s-1").text
    assert who(client) is None


@sqlite_only
@pytest.mark.parametrize("claims", [{"email": "B1@x.example"}, {"preferred_username": "Board.1"}])
def test_a_likeness_admits_nobody_and_an_administrator_links_the_user(provider, desk, visit, claims):
    set_details(desk.store, ADMIN, "board-1", email="b1@x.example")
    provider.knows("s-1", "management", **claims)
    client = visit()
    assert "must first link you" in provider.sign_in(client, "s-1").text
    assert (who(client), len(list_users(desk.store, ADMIN))) == (None, 9)
    admin = visit(ADMIN)
    assert "<code>s-1</code>" in admin.get("/users").text
    admin.submit("/users/board-1", {"change": "link", "subject": "s-1"})
    provider.sign_in(client, "s-1")
    assert who(client) == "board-1 · board"
    admin.submit("/users/board-1", {"change": "unlink"})
    assert who(client) is None
    verify(desk.store)


@sqlite_only
def test_two_subjects_with_one_address_are_two_users_unless_new_users_are_off(provider, desk, visit):
    for subject in ("s-1", "s-2", "s-3"):
        provider.knows(subject, "operations", email="desk@x.example")
    for subject, name in (("s-1", "desk@x.example"), ("s-2", "desk@x.example-2")):
        provider.sign_in(client := visit(), subject)
        assert who(client) == f"{name} · operator"
    configure(desk.store, provider.settings("new_users = false"))
    assert provider.sign_in(visit(), "s-3").status_code == 403


def test_nobody_changes_their_name_while_a_case_bears_their_hand(provider, acme, visit, command):
    provider.knows("s-1", "operations", "management", preferred_username="second")
    provider.sign_in(client := visit(), "s-1")
    terms = {"underlying": "ACME", "effective_date": "2024-05-06", "events": [split()]}
    case = create_case(acme.store, Actor("second", frozenset({Role.OPERATOR})), terms)
    assert "hand in case 1 as second" in command("user", "link", "board-1", "s-1").stderr
    with pytest.raises(Conflict):
        unlink(acme.store, ADMIN, "second")
    withdraw_case(acme.store, OPERATOR, case.id, "Not needed")
    assert "disabled second" in command("user", "link", "board-1", "s-1").stdout
    assert who(client) is None
    provider.sign_in(client, "s-1")
    assert who(client) == "board-1 · board, operator"
    verify(acme.store)


@sqlite_only
def test_an_answer_counts_once_and_only_in_the_browser_that_asked(provider, visit):
    provider.knows("s-1", "operations", preferred_username="clerk")
    client, other = visit(), visit()
    other.get("/sign-in/oidc")
    path, answer = provider.way_back(client, "s-1", next="//other.example")
    copy = client.get_cookie("workbench").value
    assert "not started in this browser" in other.get(path, query_string=answer).text
    assert client.get(path, query_string=answer).location == "/"
    other.set_cookie("workbench", copy)
    assert "refused the sign-in (invalid_grant)" in other.get(path, query_string=answer).text
    assert "did not sign you in" in other.get(path, query_string={"error": "access_denied"}).text
    assert who(other) is None


@sqlite_only
def test_groups_that_the_token_lacks_are_asked_for_and_may_lie_in_an_object(provider, desk, visit):
    configure(desk.store, provider.settings('roles_claim = "realm.roles"'))
    provider.knows("s-1", realm={"roles": ["it"]}, preferred_username="helpdesk")
    provider.claims = {"realm": None}
    provider.sign_in(client := visit(), "s-1")
    assert who(client) == "helpdesk · admin"


@sqlite_only
def test_a_provider_that_is_gone_or_is_another_leaves_passwords_working(provider, desk, visit):
    with socket.socket() as bound:  # ours, and not listening
        bound.bind(("127.0.0.1", 0))
        gone = f"http://127.0.0.1:{bound.getsockname()[1]}"
        for issuer, said in ((gone, "does not answer"), (f"{provider.issuer}/", "calls itself")):
            configure(desk.store, provider.settings().replace(provider.issuer, issuer))
            answer = visit().get("/sign-in/oidc")
            assert (answer.status_code, said in answer.text) == (503, True)
    assert who(visit(OPERATOR)) == "operator · operator"


@sqlite_only
def test_with_passwords_off_only_members_and_the_emergency_administrator_use_one(provider, desk, visit):
    set_roles(desk.store, ADMIN, "admin", ["admin", "board"])
    before = visit(BOARD_1)
    configure(desk.store, provider.settings('[sign_in]\nstaff_passwords = false\nemergency_admin = "admin"'))
    assert who(before) is None
    assert [visit().sign_in(name).status_code for name in ("board-1", "member-1")] == [401, 302]
    assert who(visit(ADMIN)) == "admin · admin"
    with pytest.raises(Conflict):
        link(desk.store, ADMIN, "admin", "s-1")


@sqlite_only
def test_a_linked_users_tokens_and_password_lapse_unless_the_provider_sees_them(
    provider, desk, visit, monkeypatch
):
    configure(desk.store, provider.settings("trust_days = 7"))
    link(desk.store, ADMIN, "operator", "s-1")
    linked, local = (issue_token(desk.store, ADMIN, name) for name in ("operator", "checker"))
    assert actor_for_token(desk.store, linked) == OPERATOR
    later(monkeypatch, days=8)
    with pytest.raises(NotSignedIn, match="through the provider"):
        actor_for_token(desk.store, linked)
    assert visit().sign_in("operator").status_code == 401
    assert actor_for_token(desk.store, local).name == "checker"
    provider.knows("s-1", "operations")
    provider.claims = {"exp": int(time.time()) + 9 * 86400}
    provider.sign_in(visit(), "s-1")
    assert actor_for_token(desk.store, linked) == OPERATOR


@sqlite_only
def test_a_sign_in_is_as_recent_as_the_provider_says(provider, acme, visit):
    configure(acme.store, provider.settings("[sign_in]\nrecent_minutes = 5"))
    submit_case(acme.store, OPERATOR, acme.draft(split()))
    provider.knows("s-1", "management", preferred_username="chair")
    client, form = visit(), {"hash": acme.state(1).figures.hash}
    for auth_time in (None, int(time.time()) - 3600):
        provider.claims = {"auth_time": auth_time}
        provider.sign_in(client, "s-1")
        assert "again=1" in client.submit("/cases/1/approve", form).location
    provider.reset()
    provider.sign_in(client, "s-1", again=1)
    assert (provider.asked["prompt"], provider.asked["max_age"]) == ("login", "0")
    client.submit("/cases/1/approve", form)
    assert acme.state(1).approvers == ["chair"]


@sqlite_only
@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[sign_in]\nstaff_passwords = false", "sign_in.staff_passwords: can be false only with a provider"),
        (
            '[oidc]\nissuer = "http://login.example"',
            "oidc.issuer: expected an address that starts with https",
        ),
        ('[oidc]\nroles = { member = ["all"] }', "oidc.roles.member"),
    ],
)
def test_unsafe_settings_are_refused(store, text, said):
    with pytest.raises(InvalidInput, match=said):
        configure(store, text)


@sqlite_only
def test_the_list_of_users_names_no_password_that_is_turned_off(provider, desk, visit):
    configure(desk.store, provider.settings('[sign_in]\nstaff_passwords = false\nemergency_admin = "admin"'))
    rows = visit(ADMIN).get("/users").text.split("<tr")
    named = {
        re.search(r'href="/users/([\w-]+)"', row)[1]
        for row in rows
        if "Password" in row.partition("</tr>")[0]
    }
    assert named == {"admin", "member-1", "member-2"}
