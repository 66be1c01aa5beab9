"""A basket trade of equity total return futures against its profile (1.26.12 (1), 3.2.7, Annex G)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Annotated

from pydantic import AfterValidator, Field

from workbench.rules.basics.model import Code, Day, Model, NotNegative, Positive
from workbench.rules.basics.numbers import plain, rounded, times
from workbench.rules.parameters.checking import StatedRules
from workbench.rules.parameters.edition import Edition
from workbench.rules.trades.profiles import Profile, bucket_of_group, profile_named
from workbench.rules.trades.verdict import Finding, Questions, Verdict, figure, listing

ELIGIBILITY_CODES = ("eligible_buckets", "selected_buckets")
_RULE = "3.2.7 (iii), Annex G"

Capitals = Annotated[Code, AfterValidator(str.upper)]


class Amount(Model):
    product: Code
    notional: Positive = Field(title="Notional, EUR")


class Leg(Amount):
    group: Capitals | None = None
    adv: NotNegative | None = Field(default=None, title="ADV, EUR")
    financial: bool | None = Field(default=None, title="Financial sector")


class Basket(Model):
    profile: Capitals = Field(description="Such as PRF3")
    buckets: tuple[Capitals, ...] = Field(
        default=(), title="Selected buckets", description="If fewer were selected than the profile allows"
    )
    legs: tuple[Leg, ...] = Field(min_length=1)
    day: Day | None = Field(default=None, description="Whose rules count")
    rules: StatedRules = {}


@dataclass(frozen=True)
class Holding:
    """All legs in one product: the limits are on each product, so splitting a leg avoids none."""

    product: str
    notional: Fraction
    bucket: str
    adv: Fraction
    financial: bool


def check_basket(basket: Basket, edition: Edition) -> Verdict:
    questions, legs = Questions(), placed("legs", basket.legs)
    profile = profile_of(basket, legs, edition)
    holdings = holdings_of(legs, profile, edition, questions)
    questions.ask()
    return Verdict(tuple(profile_findings(basket, profile, holdings)))


def profile_of(basket: Basket, legs: Iterable[tuple[str, Leg]], edition: Edition) -> Profile:
    """Refuses a profile, bucket or group that the edition lacks."""
    known: dict[str, Iterable[str]] = {
        "profile": edition.keys_under("profile"),
        "bucket": edition.keys_under("bucket"),
        "group": bucket_of_group(edition),
    }
    named = [
        ("profile", "profile", basket.profile),
        *((f"buckets[{index}]", "bucket", bucket) for index, bucket in enumerate(basket.buckets)),
        *((f"{place}.group", "group", leg.group) for place, leg in legs if leg.group),
    ]
    questions = Questions()
    for place, kind, code in named:
        if code not in known[kind]:
            questions.object_to(place, f"Annex G has no {kind} {code}; it has {listing(known[kind])}")
    questions.ask()
    return profile_named(basket.profile, edition)


def placed(field: str, legs: Iterable[Leg]) -> list[tuple[str, Leg]]:
    return [(f"{field}[{index}]", leg) for index, leg in enumerate(legs)]


def holdings_of(
    legs: Iterable[tuple[str, Leg]], profile: Profile, edition: Edition, questions: Questions
) -> list[Holding]:
    """Of no use while `questions` has something to ask."""
    by_product: dict[str, list[tuple[str, Leg]]] = {}
    for place, leg in legs:
        by_product.setdefault(leg.product.upper(), []).append((place, leg))
    return [_holding(same, profile, edition, questions) for same in by_product.values()]


def _holding(
    legs: list[tuple[str, Leg]], profile: Profile, edition: Edition, questions: Questions
) -> Holding:
    place, first = legs[0]
    facts = first.model_copy(
        update={name: _agreed(legs, name, questions) for name in ("group", "adv", "financial")}
    )
    questions.need(facts.group, f"{place}.group", f"the bucket of {first.product}")
    if profile.adv_multiple:
        questions.need(facts.adv, f"{place}.adv", f"the limit of {profile.name} on the average daily value")
    if profile.financial_percent:
        questions.need(
            facts.financial, f"{place}.financial", f"the limit of {profile.name} on the financial sector"
        )
    return Holding(
        product=first.product,
        notional=notional_of(leg for _, leg in legs),
        bucket=bucket_of_group(edition).get(facts.group or "", ""),
        adv=Fraction(facts.adv or 0),
        financial=bool(facts.financial),
    )


def _agreed(legs: list[tuple[str, Leg]], name: str, questions: Questions) -> object:
    """What the legs in one product say of its share. It is enough that one of them says it."""
    stated = [(place, getattr(leg, name)) for place, leg in legs if getattr(leg, name) is not None]
    for place, value in stated:
        if value != stated[0][1]:
            questions.object_to(f"{place}.{name}", f"differs from {stated[0][0]}, which is the same product")
    return stated[0][1] if stated else None


def notional_of(legs: Iterable[Amount | Holding]) -> Fraction:
    return sum((Fraction(leg.notional) for leg in legs), Fraction(0))


def profile_findings(basket: Basket, profile: Profile, holdings: Sequence[Holding]) -> Iterator[Finding]:
    total = notional_of(holdings)
    yield from _eligibility(basket, profile, holdings)
    if limit := profile.bucket_limit:
        capped = notional_of(holding for holding in holdings if holding.bucket in limit.buckets)
        yield _share("bucket_limit", f"Bucket {' + '.join(limit.buckets)}", capped, total, limit.percent)
    if multiple := profile.adv_multiple:
        findings = [_against_adv(holding, multiple) for holding in holdings]
        yield from _breaches_or(
            findings, f"No product's notional is above {multiple} × its average daily value."
        )
    if percent := profile.individual_percent:
        largest_first = sorted(holdings, key=lambda holding: -holding.notional)
        findings = [_share("individual_limit", h.product, h.notional, total, percent) for h in largest_first]
        yield from _breaches_or(findings, f"The largest product, {findings[0].text}")
    if percent := profile.financial_percent:
        financial = notional_of(holding for holding in holdings if holding.financial)
        yield _share("financial_limit", "The financial sector", financial, total, percent)


def _eligibility(basket: Basket, profile: Profile, holdings: Sequence[Holding]) -> Iterator[Finding]:
    eligible = profile.eligible
    allowed = f"{basket.profile} allows {listing(eligible)}"
    findings = [
        Finding("eligible_buckets", _RULE, h.bucket in eligible, f"{h.product} is in {h.bucket}; {allowed}.")
        for h in holdings
    ]
    yield from _breaches_or(findings, f"Every product is in an eligible bucket: {allowed}.")
    if basket.buckets:
        selected = sorted(set(basket.buckets))
        findings = [
            Finding("selected_buckets", "3.2.7 (i), (ii)", holds, text)
            for holds, text in [
                *((bucket in eligible, f"{bucket} was selected, but {allowed}.") for bucket in selected),
                *(
                    (h.bucket in selected, f"{h.product} is in {h.bucket}, which was not selected.")
                    for h in holdings
                ),
            ]
        ]
        yield from _breaches_or(
            findings, f"The selection of {listing(selected)} fits the profile and the products."
        )


def _breaches_or(findings: list[Finding], all_hold: str) -> list[Finding]:
    """Each breach by itself, or one line for a test that every product meets."""
    return [finding for finding in findings if not finding.holds] or [replace(findings[0], text=all_hold)]


def _against_adv(holding: Holding, multiple: Decimal) -> Finding:
    text = (
        f"{holding.product}: the notional {figure(holding.notional)} is above {multiple} × the average daily "
        f"value of {figure(holding.adv)}."
    )
    return Finding("adv_limit", _RULE, holding.notional <= times(multiple, holding.adv), text)


def _share(code: str, subject: str, part: Fraction, total: Fraction, percent: Decimal) -> Finding:
    limit = times(total, percent) / 100
    text = (
        f"{subject}: {figure(part)} of {figure(total)} ({plain(rounded(100 * part / total, 2))}%) is "
        f"{'within' if part <= limit else 'above'} the limit of {percent}%, which is {figure(limit)}."
    )
    return Finding(code, _RULE, part <= limit, text)
