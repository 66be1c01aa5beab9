"""The record of the files that came through the drop folder."""

from sqlmodel import Session, col, select

from workbench.access.actor import Actor
from workbench.errors import NotFound
from workbench.store.database import Store
from workbench.store.paging import PAGE_SIZE, Page, page_of
from workbench.store.tables.evening import Arrival


def refused_files(session: Session) -> list[Arrival]:
    """The refused files that nobody has dealt with yet, oldest first."""
    return list(session.exec(select(Arrival).where(col(Arrival.needs_attention)).order_by(col(Arrival.id))))


def list_arrivals(
    store: Store, actor: Actor, only_open: bool = False, number: int = 1, size: int = PAGE_SIZE
) -> Page[Arrival]:
    """Newest first."""
    actor.require_staff("see the files that arrived")
    query = select(Arrival).where(*([col(Arrival.needs_attention)] if only_open else []))
    with store.reading() as session:
        return page_of(session, query.order_by(col(Arrival.id).desc()), number, size)


def view_arrival(store: Store, actor: Actor, arrival_id: int) -> Arrival:
    actor.require_staff("see the files that arrived")
    with store.reading() as session:
        return require_arrival(session, arrival_id)


def require_arrival(session: Session, arrival_id: int) -> Arrival:
    arrival = session.get(Arrival, arrival_id)
    if arrival is None:
        raise NotFound(f"There is no collected file {arrival_id}.")
    return arrival
