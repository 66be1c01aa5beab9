"""One-time codes (RFC 6238) and recovery codes. Each is taken once."""

import hmac
import secrets

import pyotp
from sqlmodel import Session, select

from workbench import clock
from workbench.access import factor_keys
from workbench.access.actor import Actor, Role
from workbench.access.tokens import secret_hash
from workbench.access.users import end_sign_ins, require_user
from workbench.errors import Conflict, NotSignedIn
from workbench.settings import Settings
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.tables.access import SecondFactor, User

RECOVERY_CODES = 10
_STEP_SECONDS = 30
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that is easily misread
_WRONG = "The code is wrong or was used already."


def is_required(settings: Settings, user: User) -> bool:
    return not set(user.roles).isdisjoint(settings.sign_in.second_factor_roles)


def new_secret() -> str:
    return pyotp.random_base32()


def app_address(settings: Settings, name: str, secret: str) -> str:
    """What the QR code holds. Apps take a colon as the end of the issuer."""
    return pyotp.TOTP(secret).provisioning_uri(
        name, issuer_name=f"{settings.venue.name.replace(':', '')} workbench"
    )


def enrol(store: Store, session: Session, name: str, secret: str, code: str) -> list[str]:
    """`code` shows that the app has the secret. Ends the user's sign-ins, and gives the recovery codes."""
    step = _step_of(secret, code)
    if step is None:
        raise NotSignedIn("The code is wrong. Check that the app's clock is right.")
    stored = factor_keys.to_store(store, secret)
    session.add(factor := SecondFactor(user_name=name, secret=stored, last_step=step, recovery_hashes=[]))
    end_sign_ins(session, name)
    audit.record(
        session, name, "user.second_factor", f"user:{name}", after={"factor": factor_keys.mark(stored)}
    )
    return renew_recovery_codes(factor)


def renew_recovery_codes(factor: SecondFactor) -> list[str]:
    codes = ["-".join(_letters(4) for _ in range(4)) for _ in range(RECOVERY_CODES)]
    factor.recovery_hashes = [secret_hash(_bare(code)) for code in codes]
    return codes


def take_code(store: Store, session: Session, name: str, code: str) -> None:
    """In a writer's turn, so that of two requests with one code only the first passes."""
    factor = session.get(SecondFactor, name)
    if factor is None:
        raise NotSignedIn(_WRONG)
    if (used := secret_hash(_bare(code))) in factor.recovery_hashes:  # first, as it needs no key
        factor.recovery_hashes = [each for each in factor.recovery_hashes if each != used]
        audit.record(
            session, name, "user.recovery_code", f"user:{name}", after={"left": len(factor.recovery_hashes)}
        )
        return
    step = _step_of(factor_keys.from_store(store, factor.secret), code)
    if step is None or step <= factor.last_step:
        raise NotSignedIn(_WRONG)
    factor.last_step = step


def recovery_codes_left(store: Store, actor: Actor, name: str) -> int | None:
    """None if the user has no second factor."""
    if actor.name != name:
        actor.require("see another user's second factor", Role.ADMIN, Role.AUDITOR)
    with store.reading() as session:
        factor = session.get(SecondFactor, name)
    return len(factor.recovery_hashes) if factor else None


def users_with_factor(store: Store, actor: Actor) -> set[str]:
    actor.require("see the users", Role.ADMIN, Role.AUDITOR)
    with store.reading() as session:
        return set(session.exec(select(SecondFactor.user_name)))


def reset_factor(store: Store, actor: Actor, name: str) -> None:
    """For a user who has lost both the app and the recovery codes."""
    actor.require("reset a second factor", Role.ADMIN)
    if actor.name == name:
        raise Conflict("Remove your own second factor on your account's page, with a code.")
    with store.writing() as session:
        remove(session, actor, require_user(session, name).name)


def remove(session: Session, actor: Actor, name: str) -> None:
    factor = session.get(SecondFactor, name)
    if factor is None:
        raise Conflict(f"{name} has no second factor.")
    session.delete(factor)
    end_sign_ins(session, name)
    before = {"factor": factor_keys.mark(factor.secret)}
    audit.record(session, actor.name, "user.second_factor", f"user:{name}", before, {"factor": None})


def _step_of(secret: str, code: str) -> int | None:
    """The half minute that the code belongs to: this one, or the one before or after."""
    now, typed = int(clock.now().timestamp()) // _STEP_SECONDS, _bare(code).encode(errors="replace")
    app = pyotp.TOTP(secret)
    steps = (
        step
        for step in (now + 1, now, now - 1)
        if hmac.compare_digest(app.generate_otp(step).encode(), typed)
    )
    return next(steps, None)


def _letters(count: int) -> str:
    return "".join(secrets.choice(_LETTERS) for _ in range(count))


def _bare(code: str) -> str:
    return "".join(code.replace("-", "").lower().split())
