"""Speaks OpenID Connect to the firm's provider: discovery, and the code flow with PKCE, state and nonce."""

import hmac
import logging
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

import requests
from authlib.common.errors import AuthlibBaseError
from authlib.common.urls import add_params_to_uri
from authlib.integrations.requests_client import OAuth2Session
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from workbench import clock
from workbench.access.claims import Vouched, groups_in, lacks_details, vouched
from workbench.access.identities import ProviderUnavailable
from workbench.errors import NotSignedIn
from workbench.settings.sign_in import Oidc, safe_address

PATIENCE_SECONDS = 10
CLOCK_SKEW_SECONDS = 60
LONGEST_ERRAND_SECONDS = 900
_LONGEST_HINT = 6000  # web servers commonly refuse an address of 8 KB
# No unsigned token, and none signed with the client's own secret.
_ALGORITHMS = [f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_CLAIM_FAULTS = {
    "iss": "is from another issuer",
    "aud": "is meant for another audience",
    "azp": "is meant for another audience",
    "nonce": "has the nonce of another sign-in",
    "exp": "has expired",
}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Errand:
    """What the browser keeps while it is with the provider."""

    state: str
    nonce: str
    verifier: str
    started: float


class Provider:
    """It keeps nothing between sign-ins, so new keys and addresses hold at once."""

    def __init__(self, settings: Oidc, folder: Path, return_address: str) -> None:
        self.settings, self.folder, self.return_address = settings, folder, return_address
        self.verify: str | bool = str(folder / settings.ca_file) if settings.ca_file else True

    def start(self, afresh: bool, recent_minutes: int | None) -> tuple[str, Errand]:
        """Where to send the browser. `afresh` makes the provider ask for the user's credentials again.

        Only `max_age` obliges every provider to state `auth_time` (Core 3.1.2.1).
        """
        state, nonce, verifier = (secrets.token_urlsafe(48) for _ in range(3))
        recent = {"max_age": str(60 * recent_minutes)} if recent_minutes else {}
        again = {"prompt": "login", "max_age": "0"} if afresh else recent
        with self._talking():
            metadata = self._discover()
            with self._client(self.settings.client_id) as client:
                address, _ = client.create_authorization_url(
                    metadata["authorization_endpoint"], state, verifier, nonce=nonce, **again
                )
        return address, Errand(state, nonce, verifier, clock.now().timestamp())

    def finish(self, errand: Errand | None, answer: Mapping[str, str]) -> Vouched:
        """`answer` is the query with which the browser came back."""
        state = answer.get("state", "").encode(errors="replace")
        if "error" in answer and (not state or (errand and state == errand.state.encode())):
            # Anyone can put text into an address, so none of it is shown.
            raise NotSignedIn("The provider did not sign you in.")
        if errand is None or not hmac.compare_digest(state, errand.state.encode()) or not answer.get("code"):
            raise NotSignedIn("This sign-in was not started in this browser, or is used up. Start it again.")
        if clock.now().timestamp() - errand.started > LONGEST_ERRAND_SECONDS:
            raise NotSignedIn("This sign-in took too long. Start it again.")
        if answer.get("iss", self.settings.issuer) != self.settings.issuer:  # RFC 9207
            raise NotSignedIn("The provider's answer is from another issuer.")
        with self._talking():
            metadata = self._discover()
            tokens = self._redeem(metadata, answer["code"], errand.verifier)
            claims = self._checked(tokens, self._get(metadata["jwks_uri"]), errand.nonce)
            return vouched(self.settings, tokens["id_token"], claims, self._details(metadata, tokens, claims))

    def sign_out_address(self, id_token: str | None) -> str | None:
        """Where the browser ends the provider's own session (RP-Initiated Logout), if it has such a place."""
        query = {
            "client_id": self.settings.client_id,
            "id_token_hint": id_token if len(id_token or "") <= _LONGEST_HINT else None,
            "post_logout_redirect_uri": self.settings.after_sign_out,
        }
        with self._talking():
            if not (endpoint := self._discover().get("end_session_endpoint")):
                return None
            return str(add_params_to_uri(safe_address(endpoint), [each for each in query.items() if each[1]]))

    def _redeem(self, metadata: Mapping[str, Any], code: str, verifier: str) -> Any:
        def fetch(method: str, name: str, secret: str) -> Any:
            with self._client(name, client_secret=secret, token_endpoint_auth_method=method) as client:
                return client.fetch_token(
                    metadata["token_endpoint"],
                    grant_type="authorization_code",
                    code=code,
                    code_verifier=verifier,
                    verify=self.verify,
                    allow_redirects=False,
                )

        plain = self.settings.client_id, self.settings.client_secret.reveal(self.folder, "oidc.client_secret")
        methods = metadata.get("token_endpoint_auth_methods_supported") or ()
        if "client_secret_post" in methods and "client_secret_basic" not in methods:
            return fetch("client_secret_post", *plain)
        encoded = tuple(quote(each, safe="") for each in plain)  # RFC 6749, 2.3.1
        try:
            return fetch("client_secret_basic", *encoded)
        except AuthlibBaseError as error:
            if error.error != "invalid_client" or encoded == plain or not "".join(plain).isascii():
                raise
        return fetch("client_secret_basic", *plain)  # for a provider that does not decode them

    def _details(
        self, metadata: Mapping[str, Any], tokens: Mapping[str, Any], claims: Mapping[str, Any]
    ) -> dict[str, Any] | None:
        """In the code flow, the name and address may be at userinfo only (Core 5.4). None if that fails."""
        if not lacks_details(self.settings, claims) or not metadata.get("userinfo_endpoint"):
            return {}
        try:
            more = self._get(metadata["userinfo_endpoint"], Authorization=f"Bearer {tokens['access_token']}")
        except (OSError, ValueError) as error:
            if groups_in(self.settings, claims) is None:
                raise  # or an outage would take the roles away
            log.warning("The provider's userinfo cannot be read: %s", error)
            return None
        if more.get("sub") != claims["sub"]:
            raise NotSignedIn("The provider's details are those of another person.")
        return more

    @contextmanager
    def _talking(self) -> Iterator[None]:
        who = f"The sign-in provider {self.settings.issuer}"
        try:
            yield
        except AuthlibBaseError as error:
            raise NotSignedIn(f"{who} refused the sign-in ({error.error}).") from error
        except requests.exceptions.SSLError as error:
            raise ProviderUnavailable(
                f"{who} has a certificate that is not trusted; see oidc.ca_file."
            ) from error
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
            raise ProviderUnavailable(f"{who} gave an answer that is not OpenID Connect.") from error
        except OSError as error:
            raise ProviderUnavailable(f"{who} does not answer. Try again later.") from error

    def _get(self, address: str, **headers: str) -> dict[str, Any]:
        response = requests.get(
            safe_address(address),
            headers=headers,
            timeout=PATIENCE_SECONDS,
            verify=self.verify,
            allow_redirects=False,
        )
        response.raise_for_status()
        return dict(response.json())

    def _discover(self) -> dict[str, Any]:
        metadata = self._get(f"{self.settings.issuer.rstrip('/')}/.well-known/openid-configuration")
        if metadata["issuer"] != self.settings.issuer:
            raise ProviderUnavailable(
                f"The provider calls itself {metadata['issuer']}, but oidc.issuer is {self.settings.issuer}."
            )
        for endpoint in ("authorization_endpoint", "token_endpoint"):
            safe_address(metadata[endpoint])
        return metadata

    def _client(self, name: str, **credentials: str) -> Any:
        return OAuth2Session(
            name,
            scope=" ".join(dict.fromkeys(["openid", *self.settings.scopes])),
            redirect_uri=self.return_address,
            code_challenge_method="S256",
            default_timeout=PATIENCE_SECONDS,
            **credentials,
        )

    def _checked(self, tokens: Mapping[str, Any], keys: Any, nonce: str) -> dict[str, Any]:
        registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        try:
            token = jwt.decode(tokens["id_token"], KeySet.import_key_set(keys), registry=registry)
        except JoseError as error:
            raise NotSignedIn("The provider's token has no valid signature.") from error
        client = self.settings.client_id
        claims = CodeIDToken(
            token.claims,
            token.header,
            {"iss": {"value": self.settings.issuer}, "aud": {"value": client}},
            {"nonce": nonce, "client_id": client, "access_token": tokens.get("access_token")},
        )
        try:
            claims.validate(int(clock.now().timestamp()), CLOCK_SKEW_SECONDS)
        except JoseError as error:
            claim = getattr(error, "claim", "exp" if error.error == "expired_token" else "")
            fault = _CLAIM_FAULTS.get(claim, f"is not valid ({error.description})")
            raise NotSignedIn(f"The provider's token {fault}.") from error
        return dict(claims)
