"""Reads the provider's claims: who a person is, and which roles their groups give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from workbench import clock
from workbench.settings.sign_in import Oidc

_LONGEST_LIST = 600


@dataclass(frozen=True)
class Vouched:
    """What the provider has said of a person."""

    subject: str
    roles: list[str] | None  # None if it holds their groups back, which says nothing of their roles
    why_no_role: str
    name: str | None
    email: str | None
    full_name: str | None
    is_whole: bool  # false if some of those three could not be fetched
    proved_at: datetime | None  # when they last gave it their credentials
    id_token: str = field(repr=False)


def groups_in(settings: Oidc, claims: Mapping[str, Any]) -> Any:
    """A name with dots, such as realm_access.roles, may also lead into an object."""
    if settings.roles_claim in claims:
        return claims[settings.roles_claim]
    found: Any = claims
    for part in settings.roles_claim.split("."):
        found = found.get(part) if isinstance(found, dict) else None
    return found


def lacks_details(settings: Oidc, claims: Mapping[str, Any]) -> bool:
    named = all(claims.get(name) for name in (settings.name_claim, "email", "name"))
    return not named or groups_in(settings, claims) is None


def vouched(
    settings: Oidc, id_token: str, signed: Mapping[str, Any], details: Mapping[str, Any] | None
) -> Vouched:
    """`signed` is from the token and counts first. `details` is from userinfo, and None if that failed."""
    sources = (details or {}, signed)
    claims = {name: value for each in sources for name, value in each.items() if value not in (None, "")}
    texts = {name: value for name, value in claims.items() if isinstance(value, str)}
    groups, proved = groups_in(settings, signed), signed.get("auth_time")
    if groups is None:
        groups = groups_in(settings, details or {})
    roles, why_no_role = _roles(settings, groups, claims)
    return Vouched(
        subject=texts["sub"],
        roles=roles,
        why_no_role=why_no_role,
        name=texts.get(settings.name_claim),
        email=texts.get("email"),
        full_name=texts.get("name"),
        is_whole=details is not None,
        proved_at=min(datetime.fromtimestamp(proved, UTC), clock.now()) if proved else None,
        id_token=id_token,
    )


def _roles(settings: Oidc, groups: Any, claims: Mapping[str, Any]) -> tuple[list[str] | None, str]:
    """An absent claim gives no role, since providers leave out a list that is empty, as a leaver's is."""
    claim = settings.roles_claim
    if not isinstance(groups, list) and (pointer := _pointer(claim, claims)):
        return None, (
            f"The provider sent {pointer} in place of the claim {claim}, as Entra does for over 200 groups. "
            "Your roles are unchanged. An administrator must have it send only the workbench's groups."
        )
    if groups is None:
        came = "".join(filter(str.isprintable, ", ".join(sorted(claims))))[:_LONGEST_LIST]
        return [], (
            f"The claim {claim} is absent from the provider's answer, so you have no role. Either you are in "
            f"no group, or oidc.roles_claim or oidc.scopes is wrong. These claims came: {came}."
        )
    held = groups if isinstance(groups, list) else [groups]
    roles: list[str] = sorted(role for role, named in settings.roles.items() if any(g in named for g in held))
    return roles, "None of your groups at the provider gives a role in the workbench."


def _pointer(claim: str, claims: Mapping[str, Any]) -> str | None:
    """The claim that says that the groups lie elsewhere: that of Core 5.6.2, or Entra's short form."""
    elsewhere = claims.get("_claim_names")
    if isinstance(elsewhere, dict) and (claim in elsewhere or claim.partition(".")[0] in elsewhere):
        return "_claim_names"
    return "hasgroups" if claim == "groups" and claims.get("hasgroups") else None
