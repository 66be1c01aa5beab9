"""Lets several use cases share one transaction, so that all of them are committed or none."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from sqlmodel import Session

from workbench.store.database import Store


class _HeldOpen(Store):
    """The same database, but its first write transaction stays open until `stack` closes."""

    def __init__(self, store: Store, stack: ExitStack, on_begin: Callable[[Session], None]) -> None:
        self.folder, self.settings, self.engine = store.folder, store.settings, store.engine
        self._store, self._stack, self._on_begin = store, stack, on_begin
        self._held: Session | None = None

    @contextmanager
    def writing(self, wait_seconds: float | None = None) -> Iterator[Session]:
        if self._held is None:
            self._held = self._stack.enter_context(self._store.writing(wait_seconds))
            self._on_begin(self._held)
        yield self._held
        self._held.flush()

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self._store.reading() if self._held is None else self.writing() as session:
            yield session


def apart(store: Store) -> Store:
    """For what must be kept although the use case then refuses. Nothing may have been written yet."""
    return store._store if isinstance(store, _HeldOpen) and store._held is None else store


@contextmanager
def one_transaction(
    store: Store, on_begin: Callable[[Session], None] = lambda session: None
) -> Iterator[Store]:
    """It begins at the first `writing()`, so reading and calculating before that hold up no other writer."""
    with ExitStack() as stack:
        yield _HeldOpen(store, stack, on_begin)
