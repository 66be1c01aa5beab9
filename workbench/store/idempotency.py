"""Runs a use case at most once for a key, with the answer stored in the use case's own transaction."""

from collections.abc import Callable
from typing import Any

from sqlmodel import Session

from workbench import clock
from workbench.errors import Conflict
from workbench.store.database import Store
from workbench.store.joined import one_transaction
from workbench.store.tables.inbox import IdempotencyKey

Answer = dict[str, Any]


class _Answered(BaseException):
    """Leaves the use case when the key turns out to be taken. Not an error, so no handler may catch it."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer


def once(
    store: Store, user: str, key: str, request_hash: str, use_case: Callable[[Store], Answer]
) -> tuple[Answer, bool]:
    """The answer, and whether it is an earlier one. A refusal stores nothing, so its key stays free."""

    def check(session: Session) -> None:
        earlier = session.get(IdempotencyKey, (user, key))
        if earlier and earlier.request_hash != request_hash:
            raise Conflict("This Idempotency-Key was used for a different request. Send a new key.")
        if earlier:
            raise _Answered(earlier.answer)

    try:
        with store.reading() as session:
            check(session)
        # Writers take turns, so the check at the start of our turn sees any racing request's key.
        with one_transaction(store, on_begin=check) as held:
            answer = use_case(held)
            with held.writing() as session:
                session.add(
                    IdempotencyKey(
                        user_name=user,
                        key=key,
                        request_hash=request_hash,
                        answer=answer,
                        created_at=clock.now(),
                    )
                )
    except _Answered as answered:
        return answered.answer, True
    return answer, False
