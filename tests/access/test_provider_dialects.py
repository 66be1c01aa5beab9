"""What providers do differently: where names are, how groups are left out, secrets, and signing out."""

import html
import re
import time
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.access.test_provider import who
from tests.browsing import configure, later
from tests.desk import ADMIN, OPERATOR, split
from workbench.access import identities
from workbench.access.identities import link
from workbench.access.provider import Provider
from workbench.access.tokens import actor_for_token, issue_token
from workbench.access.users import list_users, set_details
from workbench.cases.drafting import submit_case
from workbench.errors import NotSignedIn
from workbench.upkeep.verify import verify

pytestmark = pytest.mark.filterwarnings("ignore:get_jwt_config")  # in the mock
sqlite_only = pytest.mark.sqlite_only

ONLY_GROUPS = {"preferred_username": None, "email": None, "name": None}


def roles(desk, name):
    return next(user.roles for user in list_users(desk.store, ADMIN) if user.name == name)


@sqlite_only
def test_names_that_are_at_userinfo_only_name_the_user_and_stop_a_second_one(provider, desk, visit):
    provider.claims = ONLY_GROUPS
    provider.knows("s-1", "management", preferred_username="chair")
    provider.knows("s-2", "management", preferred_username="p123", email="operator@x.example")
    provider.sign_in(client := visit(), "s-1")
    assert who(client) == "chair · board"
    provider.claims = {"email": None}
    assert "must first link you" in provider.sign_in(visit(), "s-2").text


@sqlite_only
def test_someone_with_no_name_is_a_new_user_only_when_all_staff_are_linked(provider, desk, visit):
    provider.knows("s-0", "management")
    assert "did not give your name and address" in provider.sign_in(visit(), "s-0").text
    for user in list_users(desk.store, ADMIN):
        if not user.member:
            link(desk.store, ADMIN, user.name, f"of-{user.name}")
    provider.sign_in(client := visit(), "s-0")
    assert who(client) == "s-0 · board"


@sqlite_only
def test_a_user_once_made_from_a_bare_subject_is_compared_when_names_come(provider, desk, visit, monkeypatch):
    provider.knows("s-1", "management")
    with monkeypatch.context() as patch:
        patch.setattr(identities, "_may_have_a_user", lambda *_: False)
        provider.sign_in(visit(), "s-1")
    provider.knows("s-1", "management", preferred_username="operator")
    assert "a second user beside s-1" in provider.sign_in(visit(), "s-1").text
    set_details(desk.store, ADMIN, "s-1", full_name="Another person")
    assert provider.sign_in(visit(), "s-1").status_code == 302


@sqlite_only
def test_without_userinfo_the_known_come_in_nobody_is_new_and_no_role_ends(provider, desk, visit):
    link(desk.store, ADMIN, "operator", "s-1")
    provider.knows("s-1", "operations")
    provider.knows("s-2", "management", preferred_username="p123")
    provider.broken = "/userinfo"
    assert [provider.sign_in(visit(), each).status_code for each in ("s-1", "s-2")] == [302, 403]
    provider.claims = {"groups": None}
    assert provider.sign_in(visit(), "s-1").status_code == 503
    assert roles(desk, "operator") == ["operator"]


@sqlite_only
def test_an_absent_claim_ends_the_roles_and_is_called_absent(provider, desk, visit, caplog):
    link(desk.store, ADMIN, "operator", "s-1")
    token = issue_token(desk.store, ADMIN, "operator")
    provider.knows("s-1", "operations", department="a private value")
    configure(desk.store, provider.settings('roles_claim = "roles"'))
    page = provider.sign_in(visit(), "s-1").text
    for said in (page, caplog.text):
        assert re.search("The claim roles is absent.*These claims came: .*department, .*groups", said)
        assert "a private value" not in said
    with pytest.raises(NotSignedIn):
        actor_for_token(desk.store, token)


@sqlite_only
@pytest.mark.parametrize("pointer", [{"_claim_names": {"groups": "src1"}}, {"hasgroups": True}])
def test_groups_that_are_held_back_refuse_the_sign_in_and_leave_the_roles(provider, desk, visit, pointer):
    link(desk.store, ADMIN, "operator", "s-1")
    provider.knows("s-1", groups=None)
    provider.claims = pointer
    answer = provider.sign_in(client := visit(), "s-1")
    assert (answer.status_code, who(client), roles(desk, "operator")) == (403, None, ["operator"])
    assert f"sent {next(iter(pointer))} in place of the claim groups" in answer.text
    provider.claims = {"_claim_names": {"address": "src1"}}
    provider.sign_in(client, "s-1")
    assert roles(desk, "operator") == []
    verify(desk.store)


@sqlite_only
@pytest.mark.parametrize(
    ("secret", "header"),
    [
        ("a+b/c=:%", b"workbench:a%2Bb%2Fc%3D%3A%25"),
        ("€", b"workbench:%E2%82%AC"),
        ("a+b", b"workbench:a+b"),  # a provider that does not decode
    ],
)
def test_the_clients_secret_is_form_encoded(provider, desk, visit, secret, header):
    configure(desk.store, provider.settings().replace("not so secret", secret))
    provider.knows("s-1", "operations", preferred_username="clerk")
    provider.credentials = header
    assert provider.sign_in(visit(), "s-1").status_code == 302
    provider.credentials = b"workbench:another"
    assert "invalid_client" in provider.sign_in(visit(), "s-1").text


@sqlite_only
def test_the_first_sign_in_asks_for_its_time_and_suffices_to_approve(provider, acme, visit):
    configure(acme.store, provider.settings("[sign_in]\nrecent_minutes = 5"))
    submit_case(acme.store, OPERATOR, acme.draft(split()))
    provider.knows("s-1", "management", preferred_username="chair")
    provider.claims = {"auth_time": int(time.time())}
    provider.sign_in(client := visit(), "s-1")
    assert (provider.asked["max_age"], "prompt" in provider.asked) == ("300", False)
    client.submit("/cases/1/approve", {"hash": acme.state(1).figures.hash})
    assert acme.state(1).approvers == ["chair"]


@pytest.fixture
def clerk(provider, visit):
    provider.knows("s-1", "operations", preferred_username="clerk")
    provider.sign_in(client := visit(), "s-1")
    assert "prompt" not in provider.asked
    return client


def test_signing_out_leads_on_to_the_provider(provider, desk, clerk, visit):
    configure(desk.store, provider.settings('after_sign_out = "https://x.example/sign-in"'))
    page = clerk.submit("/sign-out").text
    address = urlsplit(html.unescape(re.search(r'content="0; url=(.+?)"', page)[1]))
    query = dict(parse_qsl(address.query))
    assert (address.path, query.pop("id_token_hint").count(".")) == ("/oauth2/end_session", 2)
    assert query == {"client_id": "workbench", "post_logout_redirect_uri": "https://x.example/sign-in"}
    assert who(clerk) is None
    assert visit(OPERATOR).submit("/sign-out").location == "/sign-in"


@sqlite_only
@pytest.mark.parametrize("how", ["down", "no endpoint", "idle"])
def test_where_the_providers_session_stays_it_must_ask_who_comes_next(provider, clerk, monkeypatch, how):
    if how == "idle":
        later(monkeypatch, minutes=31)
    else:
        provider.down, discover = how == "down", Provider._discover
        monkeypatch.setattr(
            Provider, "_discover", lambda self: discover(self) | {"end_session_endpoint": None}
        )
        assert "not at your firm" in clerk.submit("/sign-out", follow_redirects=True).text
    assert who(clerk) is None
    provider.reset()
    provider.sign_in(clerk, "s-1")
    assert (provider.asked["prompt"], who(clerk)) == ("login", "clerk · operator")
