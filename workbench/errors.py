"""The refusals that reach a user. Each door shows them in its own way; none is a crash."""

from collections.abc import Iterable
from dataclasses import dataclass


class Refusal(Exception):
    """The workbench will not do what was asked, and the message says why."""

    code = "refused"


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: where it is (a field, or a row and column) and the cause."""

    place: str
    cause: str

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause


class InvalidInput(Refusal):
    """Every fault found in one input."""

    code = "invalid_input"

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__("\n".join(map(str, self.faults)))

    @classmethod
    def at(cls, place: str, cause: str) -> "InvalidInput":
        return cls([Fault(place, cause)])


class MissingData(Refusal):
    """A figure cannot be calculated until more data arrives."""

    code = "missing_data"

    def __init__(self, *missing: str) -> None:
        self.missing = list(missing)
        super().__init__("\n".join(missing))


class LimitExceeded(Refusal):
    """An input is past one of the limits in `workbench.limits`."""

    code = "limit_exceeded"


class NotSignedIn(Refusal):
    """No valid password or token was given."""

    code = "not_signed_in"


class NotPermitted(Refusal):
    """The user's roles, or their part in a case, do not allow this."""

    code = "not_permitted"


class NotFound(Refusal):
    """No such case, share, product, member or notice."""

    code = "not_found"


class Conflict(Refusal):
    """The request does not fit what is stored now: a status, a duplicate, or changed figures."""

    code = "conflict"


class StoreUnavailable(Refusal):
    """The database is missing, locked, full, lost or of another version. Nothing was changed."""

    code = "store_unavailable"
