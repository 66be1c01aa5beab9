"""Holds users and tokens against the audit trail."""

from typing import Any

from sqlmodel import Session

from workbench.access import factor_keys
from workbench.access.tokens import audited_terms
from workbench.access.users import audited_state
from workbench.store.tables.access import Identity, SecondFactor, Token, User
from workbench.upkeep.findings import Drift, Finding, checked_rows, require_same
from workbench.upkeep.history import History
from workbench.upkeep.records import require_recorded


def stored_users(session: Session) -> dict[str, dict[str, Any]]:
    """Each user's roles and details, and all that lets them in."""
    links = {each.user_name: [each.issuer, each.subject] for each in checked_rows(session, Identity)}
    factors = {each.user_name: factor_keys.mark(each.secret) for each in checked_rows(session, SecondFactor)}
    return {
        user.name: audited_state(user) | {"identity": links.get(user.name), "factor": factors.get(user.name)}
        for user in checked_rows(session, User)
    }


def check_users(session: Session, history: History) -> int:
    users = stored_users(session)
    try:
        require_recorded("User {}", users, history.users)
        for name, expected in history.users.items():
            require_same(f"User {name}", users[name], expected, "the audit trail")
    except Finding as finding:
        raise Drift(str(finding)) from None
    return len(users)


def check_tokens(session: Session, history: History) -> None:
    tokens = {token.id: token for token in checked_rows(session, Token)}
    require_recorded("Token {}", tokens, history.tokens)
    for key, expected in history.tokens.items():
        token = tokens[key]
        stored = {"user": token.user_name, "revoked": token.revoked_at is not None, **audited_terms(token)}
        require_same(f"Token {key}", stored, expected, "the audit trail")
