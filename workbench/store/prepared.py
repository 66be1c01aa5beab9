"""Building a small query takes SQLAlchemy longer than running it. The frequent ones are built once."""

from collections.abc import Callable, Set
from functools import cache, partial, wraps
from inspect import signature
from typing import Any, Concatenate, ParamSpec, cast

from sqlalchemy import ScalarResult, bindparam
from sqlmodel import Session

P = ParamSpec("P")


def prepared(build: Callable[P, Any]) -> Callable[Concatenate[Session, P], ScalarResult[Any]]:
    """Turns a function that builds a query into one that runs it, with the session as first argument.

    `build` gets placeholders: it may only put its arguments into the query, and None equals no row.
    """
    names = list(signature(build).parameters)
    query = cache(partial(cast(Any, build), *map(bindparam, names)))

    @wraps(build)
    def run(session: Session, /, *arguments: P.args, **named: P.kwargs) -> Any:
        given = dict(zip(names, arguments, strict=False), **named)
        values = {name: list(each) if isinstance(each, Set) else each for name, each in given.items()}
        return session.exec(query(), params=values)

    return run
