"""Working out a case asks the store the same small questions hundreds of times. Each is put to it once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar, cast

from sqlmodel import Session

P = ParamSpec("P")
T = TypeVar("T")

_ANSWERS = "answers"


@contextmanager
def unchanging(session: Session) -> Iterator[None]:
    """Around work that writes nothing. No answer outlives the outermost block, so none can be stale."""
    if _ANSWERS in session.info:
        yield
        return
    session.info[_ANSWERS] = {}
    try:
        yield
    finally:
        del session.info[_ANSWERS]


@contextmanager
def afresh(session: Session) -> Iterator[None]:
    """As `unchanging`, but it takes no answer from an outer block, and leaves none to it."""
    outer = session.info.pop(_ANSWERS, None)
    try:
        with unchanging(session):
            yield
    finally:
        if outer is not None:
            session.info[_ANSWERS] = outer


def remembered(ask: Callable[Concatenate[Session, P], T]) -> Callable[Concatenate[Session, P], T]:
    """For a question with hashable arguments. A list or dict is copied, but not what is in it."""

    @wraps(ask)
    def answer(session: Session, /, *arguments: P.args, **named: P.kwargs) -> T:
        answers = session.info.get(_ANSWERS)
        if answers is None:
            return ask(session, *arguments, **named)
        if (key := (ask, arguments, *named.items())) not in answers:
            answers[key] = ask(session, *arguments, **named)
        found = answers[key]
        return cast(T, copy(found) if isinstance(found, list | dict) else found)

    return answer
