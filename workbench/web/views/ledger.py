"""The ledger and the audit trail, with filters and downloads."""

from flask import Blueprint, Response, render_template

from workbench.cases.reading.audit_trail import AuditFilter, audit_page, audit_rows
from workbench.overview.ledger import LedgerFilter, ledger_page, ledger_rows
from workbench.rules.basics.model import read_count
from workbench.rules.result import Reason
from workbench.web.context import (
    argument,
    csv_download,
    current_actor,
    current_store,
    day_argument,
    page_number,
    text_argument,
)

blueprint = Blueprint("ledger", __name__)


def _ledger_filter() -> LedgerFilter:
    return LedgerFilter(
        case_id=argument("case", read_count),
        member=text_argument("member"),
        account=text_argument("account"),
        product=text_argument("product"),
        reason=text_argument("reason"),
        first_day=day_argument("from"),
        last_day=day_argument("to"),
    )


@blueprint.get("/ledger")
def index() -> str:
    sort = text_argument("sort") or "-case"
    page = ledger_page(current_store(), current_actor(), _ledger_filter(), page_number(), sort=sort)
    return render_template("pages/ledger.html", page=page, reasons=Reason)


@blueprint.get("/ledger.csv")
def download() -> Response:
    return csv_download(ledger_rows(current_store(), current_actor(), _ledger_filter()), "ledger.csv")


def _audit_filter() -> AuditFilter:
    return AuditFilter(text_argument("user"), text_argument("action"), text_argument("subject"))


@blueprint.get("/audit")
def audit() -> str:
    return render_template(
        "pages/audit.html", page=audit_page(current_store(), current_actor(), _audit_filter(), page_number())
    )


@blueprint.get("/audit.csv")
def audit_download() -> Response:
    return csv_download(audit_rows(current_store(), current_actor(), _audit_filter()), "audit-trail.csv")
