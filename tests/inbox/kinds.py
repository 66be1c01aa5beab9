"""One invented message of each kind in both standards, with the events that it means, worked out by hand."""

from tests.inbox.invented import (
    BIDDER,
    EX_DATE,
    NEW,
    cash,
    dividend,
    mt564,
    option,
    seev031,
    shares,
    tag,
    x_cash,
    x_dividend,
    x_gross,
    x_option,
    x_price,
    x_rights,
    x_shares,
)

ADEX, NEWO = "AddtlQtyForExstgScties", "NewToOd"
PAID, RECEIVED = "GncCshPricPdPerPdct", "GncCshPricRcvdPerPdct"
ANNOUNCED = ":98A::ANOU//20260302 :98A::EFFD//20260512"
X_ANNOUNCED = tag("DtDtls", tag("AnncmntDt/Dt/Dt", "2026-03-02"), tag("FctvDt/Dt", "2026-05-12"))
X_DEADLINE = tag("DtDtls/MktDdln/Dt/DtTm", "2026-04-30T17:00:00+02:00")


def _ratio(code, qualifier, new, old, isin=None):
    where = {"isin": isin} if isin else {}
    return (
        mt564(code, option("SECU", shares(f":92D::{qualifier}//{new},/{old},", **where))),
        seev031(code, x_option("SECU", x_shares({"ADEX": ADEX, "NEWO": NEWO}[qualifier], new, old, **where))),
    )


def _payment(code):
    return (
        mt564(code, option("CASH", cash(":92F::GRSS//EUR0,75"))),
        seev031(code, x_option("CASH", x_cash(x_gross("EUR0.75")))),
    )


def _counts(kind, before, after):
    return {"kind": kind, "shares_before": before, "shares_after": after}


def _rights(held, new):
    return {"kind": "rights_issue", "shares_held": held, "new_shares": new, "subscription_price": "81"}


_OFFER = {"announced_on": "2026-03-02", "shares_before": "4", "shares_after": "3", "bidder": BIDDER}

KINDS = {
    "SPLF new for old": (*_ratio("SPLF", "NEWO", 3, 1), [_counts("split", "1", "3")]),
    "SPLF additional": (*_ratio("SPLF", "ADEX", 3, 1), [_counts("split", "1", "4")]),
    "SPLR under a new ISIN": (
        *_ratio("SPLR", "NEWO", 1, 10, NEW),
        [_counts("consolidation", "10", "1"), {"kind": "reference_change", "isin": NEW}],
    ),
    "BONU additional": (*_ratio("BONU", "ADEX", 1, 10), [_counts("bonus_issue", "10", "11")]),
    "BONU new for old": (*_ratio("BONU", "NEWO", 11, 10), [_counts("bonus_issue", "10", "11")]),
    "DVSE": (*_ratio("DVSE", "ADEX", 1, 20), [_counts("bonus_issue", "20", "21")]),
    "DVSE in other shares": (
        *_ratio("DVSE", "ADEX", 1, 20, NEW),
        [{"kind": "share_distribution", "shares_held": "20", "new_shares": "1"}],
    ),
    "SOFF": (
        *_ratio("SOFF", "ADEX", 1, 2, NEW),
        [{"kind": "spin_off", "components": [{"underlying": NEW, "shares_held": "2", "new_shares": "1"}]}],
    ),
    "DVCA": (dividend(), x_dividend(), [{"kind": "regular_dividend", "amount": "1.50"}]),
    "DVCA special": (
        dividend(details=":98A::XDTE//20260512 :22F::DIVI//SPEC"),
        x_dividend(details=EX_DATE + tag("DvddTp/Cd", "SPEC")),
        [{"kind": "special_dividend", "amount": "1.50"}],
    ),
    "DVOP with shares as the default": (
        mt564(
            "DVOP",
            option("SECU", shares(":92D::ADEX//1,/40,")),
            option("CASH", cash(":92F::GRSS//EUR0,75 :92F::NETT//EUR0,55"), default=False),
        ),
        seev031(
            "DVOP",
            x_option("SECU", x_shares(ADEX, 1, 40)),
            x_option("CASH", x_gross("EUR0.75"), default=False),
        ),
        [{"kind": "regular_dividend", "amount": "0.75"}],
    ),
    "CAPD": (*_payment("CAPD"), [{"kind": "capital_repayment", "amount": "0.75"}]),
    "DECR with cash": (*_payment("DECR"), [{"kind": "capital_repayment", "amount": "0.75"}]),
    "DECR without cash": (mt564("DECR"), seev031("DECR"), [{"kind": "nominal_reduction"}]),
    "DECR by fewer shares": (*_ratio("DECR", "NEWO", 2, 5), [_counts("consolidation", "5", "2")]),
    "RHTS per share": (
        mt564("RHTS", option("EXER", shares(":92D::ADEX//2,/23,"), cash(":90B::PRPP//ACTU/EUR81,", "DEBT"))),
        seev031("RHTS", x_option("EXER", x_shares(ADEX, 2, 23), x_cash(x_price(PAID, "EUR81"), "DBIT"))),
        [_rights("23", "2")],
    ),
    # 2 rights a share and 1 new share for 7 rights: 7 shares buy 2.
    "RHTS through rights": (
        mt564(
            "RHTS",
            option("EXER", shares(":92D::NEWO//1,/7,"), cash(":90B::PRPP//ACTU/EUR81,", "DEBT")),
            option("LAPS", default=False),
            rights=f":35B:ISIN_{NEW} :92D::RTUN//2,/1,",
        ),
        seev031(
            "RHTS",
            x_option("EXER", x_shares(NEWO, 1, 7), x_cash(x_price(PAID, "EUR81"), "DBIT")),
            rights=x_rights(2, 1),
        ),
        [_rights("7", "2")],
    ),
    "RHDI": (
        *_ratio("RHDI", "ADEX", 1, 4, NEW),
        [{"kind": "rights_issue", "shares_held": "4", "new_shares": "1"}],
    ),
    "EXRI on the share": (
        mt564("EXRI", option("EXER", shares(":92D::NEWO//2,/23, :90B::PRPP//ACTU/EUR81,"))),
        seev031("EXRI", x_option("EXER", x_shares(NEWO, 2, 23), x_cash(x_price(PAID, "EUR81"), "DBIT"))),
        [_rights("23", "2")],
    ),
    "TEND": (
        mt564(
            "TEND",
            option("CASH", ":98C::MKDT//20260430170000", cash(":90B::OFFR//ACTU/EUR37,59"), default=False),
            option("NOAC"),
            details=f"{ANNOUNCED} :22F::OFFE//PART",
        ),
        seev031(
            "TEND",
            x_option("CASH", X_DEADLINE, x_cash(x_price(RECEIVED, "EUR37.59")), default=False),
            x_option("NOAC"),
            details=X_ANNOUNCED + tag("OfferTp/Cd", "PART"),
        ),
        [
            {"kind": "takeover", "announced_on": "2026-03-02", "period_ends": "2026-04-30"}
            | {"partial": True, "cash": "37.59"}
        ],
    ),
    "EXOF": (
        mt564(
            "EXOF",
            option("SECU", shares(":92D::NEWO//3,/4,", BIDDER)),
            details=ANNOUNCED,
            participation="VOLU",
        ),
        seev031(
            "EXOF", x_option("SECU", x_shares(NEWO, 3, 4, BIDDER)), details=X_ANNOUNCED, participation="VOLU"
        ),
        [{"kind": "takeover", **_OFFER}],
    ),
    "MRGR": (
        mt564(
            "MRGR",
            option(
                "CASE",
                shares(side="DEBT"),
                shares(":92D::NEWO//3,/4,", BIDDER),
                cash(":90B::OFFR//ACTU/EUR5,"),
            ),
            details=ANNOUNCED,
        ),
        seev031(
            "MRGR",
            x_option("CASE", x_shares(NEWO, 3, 4, BIDDER), x_cash(x_price(RECEIVED, "EUR5"))),
            details=X_ANNOUNCED,
        ),
        [{"kind": "merger", "cash": "5", **_OFFER}],
    ),
    "DLST": (
        mt564("DLST", details=ANNOUNCED),
        seev031("DLST", details=X_ANNOUNCED),
        [{"kind": "delisting", "announced_on": "2026-03-02"}],
    ),
    "CHAN": (
        mt564(
            "CHAN",
            option("SECU", shares(":92D::NEWO//1,/1,", NEW)),
            details=f"{ANNOUNCED} :22F::CHAN//NAME :70E::NAME//OMEGA HOLDING_SE",
        ),
        seev031(
            "CHAN",
            x_option("SECU", x_shares(NEWO, 1, 1, NEW)),
            details=X_ANNOUNCED + tag("ChngTp/Cd", "NAME") + tag("AddtlInf/NewCpnyNm", "OMEGA HOLDING SE"),
        ),
        [{"kind": "reference_change", "name": "OMEGA HOLDING SE", "isin": NEW}],
    ),
}
