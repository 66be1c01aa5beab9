"""The settings under `[sign_in]` and `[oidc]`."""

from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from workbench.rules.basics.model import Model, Text
from workbench.settings.secret import Secret

StaffRole = Literal["operator", "board", "auditor", "admin"]


def safe_address(url: str) -> str:
    """The client's secret and the provider's keys travel there."""
    parts = urlsplit(url)
    is_local = parts.scheme == "http" and parts.hostname in ("localhost", "127.0.0.1", "::1")
    if not (is_local or (parts.scheme == "https" and parts.hostname)):
        raise ValueError(f"expected an address that starts with https://, found {url!r}")
    return url


def _kept_apart(secret: Secret) -> Secret:
    if secret.text is not None:
        raise ValueError('expected { env = "VARIABLE" } or { file = "path" }, as backups hold the settings')
    return secret


class SignInRules(Model):
    """The defaults ask for nothing but a password or a token."""

    staff_passwords: bool = True
    emergency_admin: Text | None = None
    second_factor_roles: tuple[Literal[StaffRole, "member"], ...] = ()
    second_factor_key: Annotated[Secret, AfterValidator(_kept_apart)] | None = None
    former_second_factor_key: Annotated[Secret, AfterValidator(_kept_apart)] | None = None
    recent_minutes: Annotated[int, Field(ge=1, le=960)] | None = None
    approve_by_token: bool = True
    longest_token_days: Annotated[int, Field(ge=1, le=3650)] | None = None


class Oidc(Model):
    """The firm's OpenID Connect provider."""

    issuer: Annotated[Text, AfterValidator(safe_address)]
    client_id: Text
    client_secret: Secret
    roles_claim: Text = "groups"
    roles: Annotated[dict[StaffRole, tuple[Text, ...]], Field(min_length=1)]
    scopes: tuple[Text, ...] = ("profile", "email")
    name_claim: Text = "preferred_username"
    new_users: bool = True
    trust_days: Annotated[int, Field(ge=1, le=3650)] | None = None
    after_sign_out: Annotated[Text, AfterValidator(safe_address)] | None = None
    ca_file: Text | None = None
