"""The buckets and profiles of Annex G, as an edition has them."""

from dataclasses import dataclass
from decimal import Decimal

from workbench.rules.parameters.edition import Edition
from workbench.rules.parameters.values import BucketLimit


@dataclass(frozen=True)
class Profile:
    """None is no limit."""

    name: str
    eligible: tuple[str, ...]
    bucket_limit: BucketLimit | None
    adv_multiple: Decimal | None
    individual_percent: Decimal | None
    financial_percent: Decimal | None


def profile_named(name: str, edition: Edition) -> Profile:
    parts = ("buckets", "bucket_limit", "adv_multiple", "individual_percent", "financial_percent")
    return Profile(name, *(edition[f"profile.{name}.{part}"] for part in parts))


def bucket_of_group(edition: Edition) -> dict[str, str]:
    return {group: bucket for bucket in edition.keys_under("bucket") for group in edition[f"bucket.{bucket}"]}
