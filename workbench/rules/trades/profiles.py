"""The buckets and profiles of Annex G."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator

from workbench.rules.model import read_code
from workbench.rules.trades.verdict import listing

BUCKET_OF_GROUP = {
    "AA40": "B1",
    "AA41": "B2",
    "AX40": "B3",
    "AX41": "B4",
    "BA40": "B5",
    "BA41": "B6",
    "BX40": "B7",
    "BX41": "B8",
}
BUCKETS = tuple(BUCKET_OF_GROUP.values())
BUCKET_PERCENT = 50


@dataclass(frozen=True)
class Profile:
    """`capped` buckets together may make up half the basket. None is no limit."""

    eligible: tuple[str, ...]
    capped: tuple[str, ...] = ()
    adv_multiple: int | None = 1
    individual_percent: int | None = 50
    financial_percent: int | None = 30


PROFILES = {
    "PRF0": Profile(BUCKETS, adv_multiple=None, individual_percent=None, financial_percent=None),
    "PRF1": Profile(BUCKETS, financial_percent=None),
    "PRF2": Profile(("B1",)),
    "PRF3": Profile(("B1", "B3"), capped=("B3",)),
    "PRF4": Profile(("B1", "B3", "B5", "B7")),
    "PRF5": Profile(("B1", "B2", "B3", "B4"), capped=("B2", "B4")),
    "PRF6": Profile(("B1", "B3", "B5", "B7"), financial_percent=None),
    "PRF7": Profile(("B1", "B2"), capped=("B2",)),
    "PRF8": Profile(("B1", "B3")),
    "PRF9": Profile(("B1", "B3", "B5")),
}


def _one_of(kind: str, known: Collection[str]) -> BeforeValidator:
    def read(value: object) -> str:
        code = read_code(value).upper()
        if code not in known:
            raise ValueError(f"Annex G has no {kind} {code}; it has {listing(known)}")
        return code

    return BeforeValidator(read)


ProfileName = Annotated[str, _one_of("profile", PROFILES)]
Bucket = Annotated[str, _one_of("bucket", BUCKETS)]
BucketGroup = Annotated[str, _one_of("group", BUCKET_OF_GROUP)]
