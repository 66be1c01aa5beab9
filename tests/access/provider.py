"""oidc-provider-mock, behind a front that can spoil its tokens and that checks PKCE, as the mock does not."""

import base64
import hashlib
import json
from urllib.parse import parse_qsl, urlsplit

import oidc_provider_mock
import requests
from joserfc import jws, jwt
from joserfc.jwk import RSAKey
from werkzeug import Request, Response


def _base64(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


class MockProvider:
    issuer = None

    def __init__(self):
        self.mock = oidc_provider_mock.app(require_nonce=True)
        self.key, self.stranger = (RSAKey.generate_key(2048, {"kid": "front"}) for _ in range(2))
        self.reset()

    def reset(self):
        self.claims, self.signer, self.down, self.asked = {}, self.key, False, {}
        self.broken, self.credentials = None, None  # a path that fails; the one Basic header that is taken

    def settings(self, more=""):
        return f"""
            [oidc]
            issuer = "{self.issuer}"
            client_id = "workbench"
            client_secret = "not so secret"
            roles = {{ operator = ["operations"], board = ["management"], admin = ["it"] }}
            {more}
        """

    def knows(self, subject, *groups, **claims):
        self.mock.test_client().put(f"/users/{subject}", json={"groups": groups, **claims})

    @Request.application
    def __call__(self, request):
        request.get_data()
        if self.down or request.path == self.broken:
            return Response("Down for maintenance", 503)
        if request.path.endswith("/authorize"):
            self.asked = request.args.to_dict()
        if request.path.endswith("/token"):
            if self.credentials not in (None, base64.b64decode(request.headers["Authorization"][6:])):
                return Response('{"error": "invalid_client"}', 401, mimetype="application/json")
            challenge = _base64(hashlib.sha256(request.form["code_verifier"].encode()).digest())
            if (self.asked["code_challenge_method"], self.asked["code_challenge"]) != ("S256", challenge):
                return Response('{"error": "invalid_grant"}', 400, mimetype="application/json")
        answer = self.mock.test_client().open(
            request.full_path,
            self.issuer,
            method=request.method,
            headers=list(request.headers),
            data=request.get_data(),
        )
        if request.path.endswith("/jwks") and self.spoils:
            answer.data = json.dumps({"keys": [self.key.as_dict(private=False)]})
        if request.path.endswith("/token") and self.spoils and "id_token" in answer.json:
            answer.data = json.dumps(answer.json | {"id_token": self._spoilt(answer.json["id_token"])})
        return answer

    @property
    def spoils(self):
        return bool(self.claims) or self.signer is not self.key

    def _spoilt(self, token):
        claims = json.loads(jws.extract_compact(token.encode()).payload) | self.claims
        claims = {name: value for name, value in claims.items() if value is not None}
        if self.signer is None:
            return ".".join([*(_base64(json.dumps(part).encode()) for part in ({"alg": "none"}, claims)), ""])
        return jwt.encode({"alg": "RS256", "kid": "front"}, claims, self.signer)

    def way_back(self, client, subject, **query):
        """The address to which the provider sends the client's browser."""
        there = client.get("/sign-in/oidc", query_string=query).location
        back = urlsplit(requests.post(there, {"sub": subject}, allow_redirects=False).headers["Location"])
        return back.path, dict(parse_qsl(back.query))

    def sign_in(self, client, subject, **query):
        path, answer = self.way_back(client, subject, **query)
        return client.get(path, query_string=answer)
