"""Documents of a case that are made on demand and never issued: the preview and the board paper."""

from sqlmodel import select

from workbench import clock
from workbench.access.actor import Actor
from workbench.errors import Conflict
from workbench.notices.content.board_paper import Submission, compose_board_paper
from workbench.notices.content.circular import compose_notice
from workbench.notices.content.provisional import publishable
from workbench.notices.content.series_tables import series_tables
from workbench.notices.document import Document
from workbench.notices.issuing import Occasion, next_issue
from workbench.notices.reading import read_language
from workbench.sources.causes import Grounds
from workbench.store.database import Store
from workbench.store.tables.cases import LIVE, Status
from workbench.store.tables.members import Member


def preview_notice(
    store: Store, actor: Actor, submission: Submission, language: str, grounds: Grounds | None = None
) -> Document:
    """The notice that the case would issue next, with no number and marked as a draft."""
    actor.require_staff("preview a notice")
    case, result, chosen = (
        submission.case,
        publishable(submission.require_figures().result),
        read_language(language),
    )
    if case.status not in LIVE:
        raise Conflict(f"Case {case.id} is {case.status}, so it will issue no further notice.")
    occasion = (
        Occasion.APPLY if case.status == Status.APPROVED and not result.provisional else Occasion.APPROVAL
    )
    with store.reading() as session:
        issue = next_issue(
            session,
            store.settings,
            case,
            result,
            occasion,
            submission.approvers,
            clock.today(),
            grounds=grounds,
            books=submission.require_figures().booking_count > 0,
        )
    return compose_notice(issue, result, series_tables(result, chosen), chosen)


def board_paper(
    store: Store, actor: Actor, submission: Submission, language: str, grounds: Grounds | None = None
) -> Document:
    actor.require_staff("read a board paper")
    with store.reading() as session:
        names = dict(session.exec(select(Member.member, Member.name)).all())
    return compose_board_paper(
        submission, store.settings, names, clock.today(), read_language(language), grounds or Grounds()
    )
