"""Filters and globals that every template has."""

import json
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from urllib.parse import quote, urlencode

from flask import Flask, g, request, url_for

from workbench import clock
from workbench.notices.content.sections import only_differences
from workbench.rules.adjusting.basket import basket_text
from workbench.rules.basics.numbers import plain
from workbench.rules.cash.bookings import from_cents
from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.series import series_name
from workbench.rules.report import describe_change
from workbench.store.tables.access import AuditEntry
from workbench.web.case_tables import in_short

_LABELS = {str(word): word.label for word in Family} | {"r_factor": Method.R_FACTOR.label}
_HISTORY = {
    "case.create": "Recorded",
    "case.edit": "Edited",
    "case.submit": "Submitted to the board",
    "case.approve": "Gave an approval",
    "case.approved": "Approved by the board",
    "case.reject": "Rejected",
    "case.void": "Sent back to the board",
    "case.release": "Released the figures",
    "case.release_again": "Released the figures with new warnings",
    "case.data": "Did something that changed the case",
    "case.confirm": "Confirmed a change of who settles",
    "case.apply": "Applied",
    "case.withdraw": "Withdrawn",
    "case.reversed": "Reversed",
    "evidence.attach": "Attached a file",
    "evidence.comment": "Commented",
    "notice.issue": "Issued a notice",
}


def figure(value: Decimal | int | None) -> str:
    """A size, price or factor, with exactly its own places."""
    return f"{value:,}" if isinstance(value, int) else plain(value)


def money(amount: Decimal) -> str:
    return f"{amount:,f}"


def moment(value: datetime) -> str:
    return f"{value.astimezone(clock.EXCHANGE_ZONE):%Y-%m-%d %H:%M %Z}"


def relative_day(day: date) -> str:
    days = (day - clock.today()).days
    near = {-1: "yesterday", 0: "today", 1: "tomorrow"}
    return near.get(days) or (f"in {days:,} days" if days > 0 else f"{-days:,} days ago")


def choice_label(value: str) -> str:
    """A stored word such as `special_recovery`, as a page shows it."""
    return _LABELS.get(value) or (value if value.isupper() else value.replace("_", " ").capitalize())


def by_family(items: Iterable[Any]) -> list[tuple[Family, list[Any]]]:
    """Products or series, grouped in the order of the families."""
    groups: dict[Family, list[Any]] = {family: [] for family in Family}
    for item in items:
        groups[item.family].append(item)
    return [(family, group) for family, group in groups.items() if group]


def history_line(entry: AuditEntry) -> str:
    after = entry.after if isinstance(entry.after, dict) else {}
    line = _HISTORY.get(entry.action) or entry.action.replace(".", ": ").replace("_", " ").capitalize()
    detail = after.get("reason") or after.get("number") or after.get("source")
    return f"{line}: {detail}" if detail else line


def pretty_json(document: object) -> str:
    return json.dumps(document, indent=1, ensure_ascii=False)


def url_with(endpoint: str | None = None, /, **changes: Any) -> str:
    """This page's address, or another's, with this page's arguments and some changes. None drops one."""
    arguments = {
        name: value for name, value in (request.args.to_dict() | changes).items() if value is not None
    }
    path = url_for(endpoint) if endpoint else request.script_root + quote(request.path)
    return f"{path}?{urlencode(arguments)}" if arguments else path


def install(app: Flask) -> None:
    app.jinja_env.filters.update(
        figure=figure,
        money=money,
        from_cents=from_cents,
        moment=moment,
        relative_day=relative_day,
        basket=basket_text,
        by_family=by_family,
        series_in_short=lambda result: list(in_short(result)),
        choice_label=choice_label,
        history_line=history_line,
        only_differences=only_differences,
        pretty_json=pretty_json,
        product_change=describe_change,
    )
    app.jinja_env.globals.update(
        url_with=url_with,
        series_name=series_name,
        today=clock.today,
        venue=app.extensions["store"].settings.venue,
    )
    app.context_processor(lambda: {"actor": g.get("actor")})
