"""A basket trade of equity total return futures against its profile (1.26.12 (1), 3.2.7, Annex G)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from pydantic import Field

from workbench.rules.model import Code, Model, NotNegative, Positive
from workbench.rules.numbers import plain, rounded, times
from workbench.rules.trades.profiles import (
    BUCKET_OF_GROUP,
    BUCKET_PERCENT,
    PROFILES,
    Bucket,
    BucketGroup,
    ProfileName,
)
from workbench.rules.trades.verdict import Finding, Questions, Verdict, figure, listing

ELIGIBILITY_CODES = ("eligible_buckets", "selected_buckets")
_RULE = "3.2.7 (iii), Annex G"


class Amount(Model):
    product: Code
    notional: Positive = Field(title="Notional, EUR")


class Leg(Amount):
    group: BucketGroup | None = None
    adv: NotNegative | None = Field(default=None, title="ADV, EUR")
    financial: bool | None = Field(default=None, title="Financial sector")


class Basket(Model):
    profile: ProfileName = Field(description="PRF0 to PRF9")
    buckets: tuple[Bucket, ...] = Field(
        default=(), title="Selected buckets", description="If fewer were selected than the profile allows"
    )
    legs: tuple[Leg, ...] = Field(min_length=1)


@dataclass(frozen=True)
class Holding:
    """All legs in one product: the limits are on each product, so splitting a leg avoids none."""

    product: str
    notional: Fraction
    bucket: str
    adv: Fraction
    financial: bool


def check_basket(basket: Basket) -> Verdict:
    questions = Questions()
    holdings = holdings_of(placed("legs", basket.legs), basket.profile, questions)
    questions.ask()
    return Verdict(tuple(profile_findings(basket, holdings)))


def placed(field: str, legs: Iterable[Leg]) -> list[tuple[str, Leg]]:
    return [(f"{field}[{index}]", leg) for index, leg in enumerate(legs)]


def holdings_of(legs: Iterable[tuple[str, Leg]], profile: str, questions: Questions) -> list[Holding]:
    """Of no use while `questions` has something to ask."""
    by_product: dict[str, list[tuple[str, Leg]]] = {}
    for place, leg in legs:
        by_product.setdefault(leg.product.upper(), []).append((place, leg))
    return [_holding(same, profile, questions) for same in by_product.values()]


def _holding(legs: list[tuple[str, Leg]], profile: str, questions: Questions) -> Holding:
    place, first = legs[0]
    facts = first.model_copy(
        update={name: _agreed(legs, name, questions) for name in ("group", "adv", "financial")}
    )
    questions.need(facts.group, f"{place}.group", f"the bucket of {first.product}")
    if PROFILES[profile].adv_multiple:
        questions.need(facts.adv, f"{place}.adv", f"the limit of {profile} on the average daily value")
    if PROFILES[profile].financial_percent:
        questions.need(
            facts.financial, f"{place}.financial", f"the limit of {profile} on the financial sector"
        )
    return Holding(
        product=first.product,
        notional=notional_of(leg for _, leg in legs),
        bucket=BUCKET_OF_GROUP.get(facts.group or "", ""),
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


def profile_findings(basket: Basket, holdings: Sequence[Holding]) -> Iterator[Finding]:
    profile, total = PROFILES[basket.profile], notional_of(holdings)
    yield from _eligibility(basket, holdings)
    if profile.capped:
        capped = notional_of(holding for holding in holdings if holding.bucket in profile.capped)
        yield _share("bucket_limit", f"Bucket {' + '.join(profile.capped)}", capped, total, BUCKET_PERCENT)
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


def _eligibility(basket: Basket, holdings: Sequence[Holding]) -> Iterator[Finding]:
    eligible = PROFILES[basket.profile].eligible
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


def _against_adv(holding: Holding, multiple: int) -> Finding:
    text = (
        f"{holding.product}: the notional {figure(holding.notional)} is above {multiple} × the average daily "
        f"value of {figure(holding.adv)}."
    )
    return Finding("adv_limit", _RULE, holding.notional <= multiple * holding.adv, text)


def _share(code: str, subject: str, part: Fraction, total: Fraction, percent: int) -> Finding:
    limit = times(total, percent) / 100
    text = (
        f"{subject}: {figure(part)} of {figure(total)} ({plain(rounded(100 * part / total, 2))}%) is "
        f"{'within' if part <= limit else 'above'} the limit of {percent}%, which is {figure(limit)}."
    )
    return Finding(code, _RULE, part <= limit, text)
