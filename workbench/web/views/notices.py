"""Issued notices and statements, their delivery, the preview and the board paper."""

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from workbench.access.actor import Role
from workbench.cases.grounds.provenance import view_grounds
from workbench.cases.state import CaseState
from workbench.mail import outbox as letters
from workbench.mail.states import label_of
from workbench.notices import drafts, reading, words
from workbench.notices.delivery import outbox
from workbench.notices.formats.html import STYLESHEET, embedded
from workbench.notices.language import Language
from workbench.notices.members import portal
from workbench.notices.render import Format
from workbench.sources.causes import Grounds
from workbench.web.case_pages import with_figures
from workbench.web.context import current_actor, current_store, download, page_number, text_argument

blueprint = Blueprint("notices", __name__)

ROWS_ON_A_PAGE = 2500


@blueprint.context_processor
def _shared() -> dict[str, object]:
    return {"kinds": words.KINDS}


def _language() -> str:
    """A member reads in its own language unless it asks for the other."""
    actor = current_actor()
    return text_argument("lang") or (
        Language.EN if actor.is_staff else portal.profile(current_store(), actor).language
    )


def _sent(file: reading.File) -> Response:
    return download(file.data, file.name, file.media_type)


@blueprint.get("/notices")
def index() -> ResponseReturnValue:
    store, actor = current_store(), current_actor()
    if not actor.is_staff:
        return redirect(url_for("portal.index"))
    page = reading.list_notices(store, actor, page_number(), text=text_argument("q") or "")
    tallies = outbox.tallies(store, actor, (notice.id for notice in page.items))
    return render_template("pages/notices/index.html", page=page, tallies=tallies)


@blueprint.get("/notices/<int:notice_id>")
def show(notice_id: int) -> str:
    """With `member`, that member's statement."""
    store, actor, member = current_store(), current_actor(), text_argument("member")
    found = reading.read_notice(store, actor, notice_id, _language(), member)
    return render_template(
        "pages/notices/show.html",
        reading=found,
        notice=found.notice,
        member=member,
        messages=0 if member else reading.message_count(store, actor, found.notice),
        body=embedded(found.document, ROWS_ON_A_PAGE),
        acknowledgement=portal.own_acknowledgement(store, actor, notice_id)
        if actor.has(Role.MEMBER)
        else None,
    )


@blueprint.get("/notices/<int:notice_id>/file")
def file(notice_id: int) -> Response:
    chosen = (text_argument("format") or Format.PDF, _language(), text_argument("member"))
    displaced = text_argument("displaced") == "true"
    return _sent(reading.notice_file(current_store(), current_actor(), notice_id, *chosen, displaced))


@blueprint.get("/notices/document.css")
def stylesheet() -> Response:
    """The same rules that a downloaded HTML file carries inside it."""
    return Response(STYLESHEET.read_bytes(), mimetype="text/css")


@blueprint.get("/notices/outbox")
def unsent() -> str:
    store, actor = current_store(), current_actor()
    return render_template(
        "pages/notices/outbox.html",
        page=outbox.receipts(store, actor, page=page_number()),
        unsent_letters=letters.list_letters(store, actor, only_unsent=True).items,
        label_of=label_of,
        mail=store.settings.mail.host,
    )


@blueprint.get("/notices/outbox/staff")
def staff_mail() -> str:
    store = current_store()
    page = letters.list_letters(store, current_actor(), page_number())
    return render_template("pages/notices/staff.html", page=page, label_of=label_of, mail=store.settings.mail)


@blueprint.post("/notices/outbox/staff/<int:letter_id>/retry")
def retry_letter(letter_id: int) -> ResponseReturnValue:
    letters.retry_letter(current_store(), current_actor(), letter_id)
    flash("The mail is queued again.")
    return redirect(url_for(".staff_mail"))


@blueprint.get("/notices/<int:notice_id>/delivery")
def delivery(notice_id: int) -> str:
    store, actor = current_store(), current_actor()
    return render_template(
        "pages/notices/delivery.html",
        page=outbox.receipts(store, actor, notice_id, page_number(), size=1000),
        notice=reading.get_notice(store, actor, notice_id),
        tally=outbox.tallies(store, actor, [notice_id])[notice_id],
        mail=store.settings.mail.host,
    )


@blueprint.post("/notices/<int:notice_id>/resend")
def resend(notice_id: int) -> ResponseReturnValue:
    members = outbox.resend(current_store(), current_actor(), notice_id, text_argument("member"))
    flash(f"The notice is queued again for {members[0] if len(members) == 1 else f'{len(members)} members'}.")
    return redirect(url_for(".delivery", notice_id=notice_id))


@blueprint.get("/cases/<int:case_id>/notice-preview")
@with_figures
def preview(state: CaseState) -> ResponseReturnValue:
    document = drafts.preview_notice(current_store(), current_actor(), state, _language(), _grounds(state))
    if "format" in request.args:
        form = reading.read_format(request.args["format"])
        return _sent(reading.file_of(document, form, "draft-notice-case", str(state.case.id)))
    body = embedded(document, ROWS_ON_A_PAGE)
    return render_template("pages/notices/preview.html", case=state.case, document=document, body=body)


@blueprint.get("/cases/<int:case_id>/board-paper")
@with_figures
def board_paper(state: CaseState) -> Response:
    document = drafts.board_paper(current_store(), current_actor(), state, _language(), _grounds(state))
    return _sent(reading.file_of(document, Format.PDF, "board-paper-case", str(state.case.id)))


def _grounds(state: CaseState) -> Grounds | None:
    return view_grounds(current_store(), current_actor(), state)
