"""Basket trades against the profiles of Annex G. Expected figures are worked by hand."""

import pytest

from workbench.errors import InvalidInput
from workbench.rules.calculators import CALCULATORS

GROUPS = ["AA40", "AA41", "AX40", "AX41", "BA40", "BA41", "BX40", "BX41"]


def leg(product, notional, group="AA40", adv="1000000", financial=False):
    return {"product": product, "group": group, "notional": notional, "adv": adv, "financial": financial}


def check(profile, *legs, **more):
    return CALCULATORS["basket"]({"profile": profile, "legs": list(legs), **more}, None)


@pytest.mark.parametrize(
    ("profile", "buckets"),
    list(enumerate(["12345678", "12345678", "1", "13", "1357", "1234", "1357", "12", "13", "135"])),
)
def test_a_profile_admits_only_its_eligible_buckets(profile, buckets):
    admitted = [
        str(number)
        for number, group in enumerate(GROUPS, start=1)
        if check(f"PRF{profile}", leg("A", "50"), leg("B", "50", group))["passes"]
    ]
    assert "".join(admitted) == buckets


@pytest.mark.parametrize(
    ("profile", "group"), [("PRF3", "AX40"), ("PRF5", "AA41"), ("PRF5", "AX41"), ("PRF7", "AA41")]
)
def test_a_capped_bucket_may_be_half_the_basket_and_not_a_cent_more(profile, group):
    legs = [leg("A", "50"), leg("B", "25", group)]
    assert check(profile, *legs, leg("C", "25", group))["breaches"] == []
    assert check(profile, *legs, leg("C", "25.01", group))["breaches"] == ["bucket_limit"]


def test_profile_5_caps_its_two_mid_cap_buckets_together():
    result = check("PRF5", leg("A", "40"), leg("B", "30", "AA41"), leg("C", "30", "AX41"))
    assert [reason["text"] for reason in result["reasons"]] == [
        "Bucket B2 + B4: 60 of 100 (60.00%) is above the limit of 50%, which is 50."
    ]


def test_profile_8_has_the_buckets_of_profile_3_without_its_cap():
    assert check("PRF8", leg("A", "50", "AX40"), leg("B", "50", "AX40"))["passes"]


@pytest.mark.parametrize("profile", range(10))
def test_the_financial_sector_is_limited_to_30_percent_except_in_profiles_0_1_and_6(profile):
    others = [leg("B", "35"), leg("C", "35")]
    assert check(f"PRF{profile}", leg("A", "30", financial=True), *others)["passes"]
    over = check(f"PRF{profile}", leg("A", "30.01", financial=True), *others)
    assert over["breaches"] == ([] if profile in (0, 1, 6) else ["financial_limit"])


def test_a_notional_may_equal_the_average_daily_value():
    assert check("PRF1", leg("A", "50", adv="50"), leg("B", "50"))["passes"]
    assert check("PRF1", leg("A", "50", adv="49.99"), leg("B", "50"))["breaches"] == ["adv_limit"]


def test_limits_are_exact_beyond_28_digits():
    half = "100000000000000000"
    legs = [leg("A", f"{half}.000000000000000001", adv="2e17"), leg("B", half, adv="2e17")]
    assert check("PRF1", *legs)["breaches"] == ["individual_limit"]


def test_splitting_a_product_over_two_legs_avoids_no_limit():
    result = check("PRF1", leg("A", "30", adv="50"), leg("a", "30", adv="50"), leg("B", "40"))
    assert result["breaches"] == ["adv_limit", "individual_limit"]


def test_each_breach_has_a_reason_but_its_code_is_listed_once():
    result = check("PRF2", leg("A", "50", "BX41"), leg("B", "50", "AX40"))
    assert result["breaches"] == ["eligible_buckets"]
    assert [(reason["rule"], reason["text"]) for reason in result["reasons"]] == [
        ("3.2.7 (iii), Annex G", "A is in B8; PRF2 allows B1."),
        ("3.2.7 (iii), Annex G", "B is in B3; PRF2 allows B1."),
    ]


def test_the_selected_buckets_must_fit_the_profile_and_hold_every_product():
    legs = [leg("A", "50"), leg("B", "50", "AX40")]
    assert check("PRF9", *legs, buckets=["B1", "B3"])["passes"]
    assert check("PRF9", *legs, buckets=["B1"])["breaches"] == ["selected_buckets"]
    assert check("PRF9", *legs, buckets=["B1", "B2", "B3"])["breaches"] == ["selected_buckets"]


def test_only_the_figures_that_the_profile_limits_are_asked_for():
    bare = {"product": "A", "group": "AA40", "notional": "1"}
    assert check("PRF0", bare)["passes"]
    with pytest.raises(InvalidInput) as refusal:
        check("PRF2", bare)
    assert [fault.place for fault in refusal.value.faults] == ["legs[0].adv", "legs[0].financial"]


@pytest.mark.parametrize(
    ("profile", "legs", "message"),
    [
        ("PRF10", [leg("A", "1")], "profile: Annex G has no profile PRF10"),
        ("PRF0", [leg("A", "1", "DE31")], r"legs\[0\].group: Annex G has no group DE31"),
        ("PRF0", [leg("A", "0")], r"legs\[0\].notional: must be more than 0"),
        ("PRF0", [], "legs: needs at least one entry"),
        ("PRF0", [leg("A", "1"), leg("A", "1", "AX40")], r"legs\[1\].group: differs from legs\[0\]"),
    ],
)
def test_a_basket_that_cannot_be_judged_is_refused(profile, legs, message):
    with pytest.raises(InvalidInput, match=message):
        check(profile, *legs)
