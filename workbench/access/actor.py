"""Who is acting. Every use case takes an actor and checks its roles itself."""

from dataclasses import dataclass
from enum import StrEnum

from workbench.errors import NotPermitted


class Role(StrEnum):
    OPERATOR = "operator"
    BOARD = "board"
    AUDITOR = "auditor"
    MEMBER = "member"
    ADMIN = "admin"


STAFF = (Role.OPERATOR, Role.BOARD, Role.AUDITOR, Role.ADMIN)


@dataclass(frozen=True)
class Actor:
    name: str
    roles: frozenset[Role]
    member: str | None = None

    def has(self, *roles: str) -> bool:
        return not self.roles.isdisjoint(roles)

    @property
    def is_staff(self) -> bool:
        return self.has(*STAFF)

    def require(self, doing: str, *roles: Role) -> None:
        """`doing` completes "To …", as in "import a table"."""
        if not self.has(*roles):
            raise NotPermitted(
                f"To {doing} you need the role {' or '.join(roles)}, which {self.name} does not have."
            )

    def require_staff(self, doing: str) -> None:
        self.require(doing, *STAFF)


# Whoever can run commands on the machine. A user's name cannot hold brackets.
MACHINE_ADMINISTRATOR = Actor("(administrator)", frozenset({Role.ADMIN}))
