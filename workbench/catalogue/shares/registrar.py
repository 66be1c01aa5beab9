"""The one set of rules by which shares are created and changed, whichever door a change comes by."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.catalogue.shares import moving
from workbench.catalogue.shares.identity import Identity, Origin
from workbench.catalogue.shares.names import NameIndex, is_isin, near_name, same_company
from workbench.catalogue.shares.register import Register
from workbench.catalogue.shares.usage import Usage, held_products
from workbench.errors import NotFound
from workbench.rules.basics.currency import major
from workbench.rules.basics.model import FieldError
from workbench.rules.basics.phrases import Phrase, say
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.tables.market import Close


@dataclass(frozen=True)
class Claim:
    """What a row says of a share. With no `day` it is said of all time."""

    text: str
    name: str
    isin: str | None
    day: date | None


class Registrar:
    """It raises a `FieldError` for what cannot be, and writes nothing until `save`."""

    def __init__(self, session: Session, origin: Origin, whole: bool = False) -> None:
        self.session, self.origin = session, origin
        self.register = Register(session, whole)
        self.notes: list[Phrase] = []
        self.created: list[str] = []
        self._joins: list[tuple[Identity, str]] = []
        self._handed_over: list[tuple[str, str, date]] = []
        self._listed_on: set[str] = set()

    @cached_property
    def usage(self) -> Usage:
        return Usage(self.session)

    @cached_property
    def names(self) -> NameIndex:
        index = NameIndex()
        for share in self.register.all():
            index.add(share.key, *share.values("name"), *share.values("code"))
        return index

    @property
    def lasting(self) -> Origin:
        """For what a reversal leaves alone: a share that a case brought in may have been used since."""
        return Origin(self.origin.source)

    def ensure(self, key: str) -> Identity:
        """The share with this key, created if there is none."""
        if (share := self.register.get(key)) is None:
            share = self.register.add(key, self.lasting)
            self.created.append(share.key)
        return share

    def place(self, claim: Claim, may_recode: bool = False) -> Identity:
        """The share that a listing or a row of shares is about, created if it is a new one."""
        share = self.named(claim.text, claim.day)
        owner = self.register.isin_owner(claim.isin) if claim.isin else None
        if owner and may_recode and claim.day and share and self._has_lapsed(share, claim.text, claim.day):
            share = None if share is not owner or owner.on("code", claim.day) else share
        if share and claim.isin in share.values("isin"):
            return share
        if share and not self._is_another_issuer(share, claim, may_recode):
            return share
        if owner and owner.values("code") and not (may_recode and claim.day):
            raise self.taken(owner, claim.isin or "", share)
        since = self._take_code(share, claim) if share else claim.day if may_recode else None
        if owner is None:
            owner = self.register.add(claim.text, self.lasting, since or ALWAYS)
            self.created.append(owner.key)
        elif not is_isin(claim.text):
            self.notes.append(
                say(
                    "The share known as {share} takes the code {code}.",
                    share=str(owner.listed()),
                    code=claim.text,
                )
            )
            first = not share and not owner.values("code")
            self.register.give(
                owner.key, "code", ALWAYS if first else since or ALWAYS, claim.text, self.lasting
            )
        if share and since:
            self._hand_over(share, owner, claim, since)
        return owner

    def named(self, text: str, day: date | None) -> Identity | None:
        """By code, ISIN or key. A name is not enough to put a product on a share."""
        try:
            return self.register.find(text, day, by_name=False)
        except NotFound as error:
            raise FieldError("underlying", str(error)) from None

    def give_isin(self, key: str, day: date, isin: str, origin: Origin) -> None:
        """A share that is known by that ISIN alone turns out to be this one."""
        share = self.register.edit(key)
        owner = None if isin in share.values("isin") else self.register.isin_owner(isin)
        if owner and not self._is_its_shadow(owner, share):
            raise self.taken(owner, isin, share)
        # Joining two shares that are both held takes a second person. A case has had the board's approval.
        if (
            owner
            and origin.case_id is None
            and all(held_products(self.session, e.key) for e in (owner, share))
        ):
            raise self.taken(owner, isin, share)
        self.register.give(share.key, "isin", day, isin, origin)
        if owner:
            self.notes.append(
                say(
                    "What is kept under {isin} goes to the share {share}.",
                    isin=isin,
                    share=str(share.listed()),
                )
            )
            self.join(owner, share)

    def taken(self, owner: Identity, isin: str, share: Identity | None) -> FieldError:
        code = owner.listed().code
        cause = f"{isin} belongs to the share {code}"
        if share is None:
            return FieldError("isin", f"{cause}; give that code if it is meant")
        cause += f", not to {share.listed().code}"
        if self.join_obstacle(owner, share) is None and not share.values("isin"):
            cause += f"; if they are one share, join them: workbench shares join {share.listed().code} {code}"
        return FieldError("isin", cause)

    def join_obstacle(self, gone: Identity, kept: Identity) -> str | None:
        """Why the two cannot be one share."""
        one, other = gone.listed(), kept.listed()
        isins, others = set(gone.values("isin")), set(kept.values("isin"))
        if isins and others and not isins & others:
            return f"{one.code} has the ISIN {min(isins)} and {other.code} has {min(others)}"
        if self._currencies_differ(gone, kept):
            return f"{one.code} is quoted in {one.currency} and {other.code} in {other.currency}"
        listed = {each.underlying for each in self.usage.listings.values()}
        alike = any(near_name(a, b) for a in gone.values("name") for b in kept.values("name"))
        if {gone.key, kept.key} <= listed and not (alike or isins & others):
            return f"both have products, and neither an ISIN nor a name links {one} to {other}"
        return None

    def join(self, gone: Identity, kept: Identity) -> None:
        """`kept` takes whatever it does not know of itself."""
        gone, kept = self.register.edit(gone.key), self.register.edit(kept.key)
        for kind, periods in gone.periods.items():
            if not kept.values(kind):
                kept.periods[kind] = list(periods)
        if kept.currency is None or (gone.currency_stated and not kept.currency_stated):
            kept.currency, kept.currency_stated = gone.currency, gone.currency_stated
        kept.market = kept.market or gone.market
        gone.joined_to = kept.key
        self.register.note(kept)
        self._joins.append((gone, kept.key))

    def near(self, key: str) -> list[Identity]:
        """The other shares that a new one resembles, unless their ISINs tell them apart."""
        share = self.ensure(key)
        texts = (*share.values("name"), *share.values("code"))
        found = {other.key: other for each in self.names.near(*texts) if (other := self.register.get(each))}
        self.names.add(key, *texts)
        return [
            other
            for other in found.values()
            if other is not share
            and other.on("code", None) is not None
            and not (other.values("isin") and share.values("isin"))
        ]

    def listed_on(self, key: str) -> None:
        """The share's first products may have changed."""
        self._listed_on.add(key)

    def settle_currencies(self) -> None:
        """Unless stated, a share's currency is that of its first products, or that which its closes state."""
        for key in sorted(self._listed_on):
            share = self.register.edit(key)
            first = self.usage.first_currencies(key)
            if share.currency_stated or not first or share.currency in first:
                continue
            if share.currency and self.has_closes(key, col(Close.currency).is_not(None)):
                first = {currency for currency in first if major(currency) == major(share.currency)}
            if len(first) == 1:
                if share.currency and self.has_closes(key, col(Close.currency).is_(None)):
                    self.notes.append(
                        say(
                            "{share} is now quoted in {new}, not {old}, and its stored closes are read so. "
                            "To keep the currency, state it in a table of shares.",
                            share=str(share.listed()),
                            new=min(first),
                            old=share.currency,
                        )
                    )
                share.currency = first.pop()
            elif first and share.currency is None:
                self.notes.append(
                    say(
                        "The first products on {share} are in {currencies}, so its currency is not known. "
                        "State it in a table of shares.",
                        share=str(share.listed()),
                        currencies=", ".join(sorted(first)),
                    )
                )
        self._listed_on.clear()

    def save(self, session: Session) -> dict[str, object]:
        """After the products have been written. Gives the stored rows that gave way to others."""
        self.settle_currencies()
        changed = self.register.changed()
        self.register.save(session)
        for old, share in changed:
            if old and old.currency != share.currency:
                moving.requote(session, share.key, old.currency, share.currency)
        dropped: dict[str, object] = {}
        for gone, kept in self._joins:
            dropped |= moving.move_all(session, gone, self.ensure(kept))
        for old_key, new_key, day in self._handed_over:
            moving.move_from(session, old_key, new_key, day)
        joined = {kept for _, kept in self._joins}
        for old, share in changed:
            if share.key in joined or (old and old.periods["isin"] != share.periods["isin"]):
                moving.prefer_the_days_isin(session, share)
        self._joins, self._handed_over = [], []
        return dropped

    @staticmethod
    def _has_lapsed(share: Identity, code: str, day: date) -> bool:
        """Whether the share had the code before `day` and no longer has it then."""
        had = any(period.value == code and period.since < day for period in share.periods["code"])
        return had and share.on("code", day) != code

    def _is_another_issuer(self, share: Identity, claim: Claim, may_rename: bool) -> bool:
        """Under the code of `share`. While that has products, the row is its own, or at fault."""
        names, until = share.values("name"), self.usage.until(share.key)
        other_isin = bool(claim.isin and share.values("isin"))
        is_alike = same_company if other_isin else near_name
        if claim.text not in share.values("code") or any(is_alike(claim.name, name) for name in names):
            return False
        if claim.day and self._has_lapsed(share, claim.text, claim.day):
            return other_isin or bool(names)
        if until is None:
            return other_isin and bool(names) and claim.day is not None
        if claim.day is None:
            return until < FOREVER and (other_isin or (bool(names) and not may_rename))
        return until <= claim.day and (other_isin or bool(names))

    def _take_code(self, old: Identity, claim: Claim) -> date:
        """From when the code is the other issuer's: if no day is given, once the old one is through."""
        if claim.day:
            return claim.day
        last = self.session.exec(select(func.max(Close.day)).where(Close.underlying == old.key)).one()
        return max(self.usage.until(old.key) or ALWAYS, (last or ALWAYS) + timedelta(days=1))

    def _hand_over(self, old: Identity, new: Identity, claim: Claim, since: date) -> None:
        known = old.listed(since)
        self.notes.append(
            say(
                "{code} was the code of {old}. From {day} it is that of another share, {new}.",
                code=claim.text,
                old=known.name,
                day=since,
                new=claim.name,
            )
        )
        if old.on("code", since) == claim.text:
            self.register.give(old.key, "code", since, None, self.lasting)
            self._handed_over.append((old.key, new.key, since))
        for period in old.periods["code"]:
            if period.since > since and period.value == claim.text:
                self.register.give(new.key, "code", period.since, None, self.lasting)
                break

    def _is_its_shadow(self, owner: Identity, share: Identity) -> bool:
        """Closes under a coming ISIN, or a component that was named by the ISIN that its share lacked."""
        unused = self.usage.until(owner.key) is None
        return (
            not owner.values("code")
            and (unused or not share.values("isin"))
            and not self._currencies_differ(owner, share)
        )

    def _currencies_differ(self, gone: Identity, kept: Identity) -> bool:
        currencies = {major(share.currency) for share in (gone, kept) if share.currency}
        return len(currencies) > 1 and self.has_closes(gone.key)

    def has_closes(self, key: str, *conditions: Any) -> bool:
        query = select(col(Close.day)).where(Close.underlying == key, *conditions)
        return self.session.exec(query.limit(1)).first() is not None
