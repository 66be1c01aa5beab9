"""The table `shares`: shares with or without a product, and changes to their code, name and ISIN."""

from dataclasses import asdict, replace
from datetime import date
from functools import partial

from sqlmodel import Session

from workbench.catalogue.products import versions_of
from workbench.catalogue.shares.identity import Identity, Origin
from workbench.catalogue.shares.register import Register
from workbench.catalogue.shares.registrar import Registrar
from workbench.catalogue.shares.stating import NO_ISIN, Statement, pass_isins_on, state_share
from workbench.intake.formats import downloads
from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.common import NONE_MARKS, UNDERLYING, VALID_FROM
from workbench.intake.loaders.instrument_lists import one_row_a_share
from workbench.intake.plan import Plan
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Table
from workbench.rules.basics.currency import PENCE
from workbench.rules.basics.model import FieldError, read_isin
from workbench.sources.doubts import doubted
from workbench.sources.facts import Use
from workbench.store import audit
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.facts import Kind as FactKind

_ISIN_OR_NONE = cells.textual(lambda text: NO_ISIN if text.lower() == NO_ISIN else read_isin(text))

LAYOUT = Layout(
    (
        replace(UNDERLYING, aliases=f"{UNDERLYING.aliases},~code,~share code,~ticker,~symbol,~Kürzel"),
        Column("name", cells.TEXT, "company,issuer,Bezeichnung,Unternehmen,Emittent"),
        Column(
            "currency",
            cells.CURRENCY,
            "ccy,Währung,~trading currency",
            may_be_empty=True,
            empty_marks=NONE_MARKS,
        ),
        Column("isin", _ISIN_OR_NONE, "share isin", optional=True),
        Column(
            "market",
            cells.CODE,
            "cash market,cash market id,mic,Markt,Kassamarkt,~exchange,~trading venue",
            optional=True,
        ),
        VALID_FROM,
    ),
    hints=downloads.of_shares,
)


def plan_shares(plan: Plan, shares: Registrar) -> None:
    """Saves what the rows have done to the shares, after all else, and points out likely duplicates."""
    shares.settle_currencies()
    plan.notes.extend(dict.fromkeys(map(str, shares.notes)))
    for old, share in shares.register.changed():
        if old and old.currency and old.currency != share.currency:
            _doubt_currency(plan, shares, old, share)
    pairs = set()
    for key in shares.created:
        for other in shares.near(key):
            if (other.key, key) not in pairs:
                pairs.add((key, other.key))
                plan.notes.append(
                    f"{shares.ensure(key).listed()} is a new share, and resembles {other.listed()}. "
                    "If they are one, no corporate action on either reaches the other until they are joined."
                )

    def save(session: Session) -> None:
        if dropped := shares.save(session):
            audit.record(session, plan.loaded_by, "share.join", "shares", before=dropped)

    if shares.register.changed():
        plan.later(save)


def _doubt_currency(plan: Plan, shares: Registrar, old: Identity, share: Identity) -> None:
    """A market's list gives its own trading currency, also for a share whose home is elsewhere."""
    # One that was only assumed from the products is there to be stated. Pence are never a mere assumption.
    is_from_a_list = share.currency_stated and (old.currency == PENCE or old.market != share.market)
    if not (old.currency_stated or is_from_a_list or shares.has_closes(share.key)):
        return
    code = share.listed().code
    earlier = doubted(shares.session, Use(FactKind.SHARE, {share.key: code}))
    if any(f" from {share.currency} to {old.currency}. " in text for _, text in earlier):
        return  # it is put back
    text = (
        f"The {plan.source} changed the currency of {code} from {old.currency} to {share.currency}. "
        f"Its closes and amounts are now read in {share.currency}. If that is only another market's, "
        f"state {old.currency} again in a table of shares."
    )
    plan.notes.append(text)
    plan.doubt(FactKind.SHARE, share.key, ALWAYS, text)


def plan_statements(plan: Plan, shares: Registrar) -> None:
    """As `plan_shares`, and an ISIN that a share was given reaches its products."""
    changed = shares.register.changed()
    plan_shares(plan, shares)
    for old, share in changed:
        if old and share.joined_to is None and old.periods["isin"] != share.periods["isin"]:
            plan.later(partial(pass_isins_on, before=old, share=share, source=plan.source))


def _load(session: Session, table: Table, plan: Plan) -> None:
    shares = Registrar(session, Origin(plan.source), whole=True)
    keyed = (
        ((row.get("valid_from") or ALWAYS, row["underlying"]), row)
        for row in one_row_a_share(shares.register, table, plan)
    )
    # A share that gives up its code goes before the one that takes it on that day.
    rows = sorted(
        table.unique(keyed, LAYOUT.names).items(),
        key=lambda each: (each[0][0], not shares.register.isin_owner(each[1].get("isin") or "")),
    )
    for (_, text), row in rows:
        day = row.get("valid_from")
        said = Statement(text, row["name"], row.get("isin"), row["currency"], row.get("market"), day)
        try:
            known = filter(None, (shares.named(text, day), shares.register.isin_owner(said.isin or "")))
            before = {share.key: _facts(share, day) for share in known}
            share = state_share(shares, said)
        except FieldError as error:
            table.fault(row.number, error.field, str(error))
            continue
        if share.key in before:
            plan.compare(f"{text} from {day}" if day else text, before[share.key], _facts(share, day))
        else:
            plan.added += 1
    plan_statements(plan, shares)


def _facts(share: Identity, day: date | None) -> dict[str, object]:
    return asdict(share.listed(day))


def _export(session: Session, day: date | None, product: str | None) -> ExportRows:
    versions = versions_of(session, product) if product else []
    wanted = {key for version in versions for key in (version.underlying, *(version.basket or ()))}
    rows = []
    for share in Register(session).all():
        has_no_code = day and share.periods["code"] and share.on("code", day) is None
        if has_no_code or (product and share.key not in wanted):
            continue
        turns = [p.since for periods in share.periods.values() for p in periods if p.value]
        since = max((turn for turn in turns if turn <= (day or FOREVER)), default=ALWAYS)
        shown = share.listed(day)
        rows.append((shown.code, since, shown))
    yield LAYOUT.names
    for code, since, shown in sorted(rows, key=lambda row: row[:2]):
        yield code, shown.name, shown.currency, shown.isin, shown.market, None if since == ALWAYS else since


SHARES = Kind("Shares", LAYOUT, _load, _export)
