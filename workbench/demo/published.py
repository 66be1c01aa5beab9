"""Two real events: Bayer's rights issue of 2018 and Barclays' cancelled dividend of 2020."""

from workbench.demo.stage import PRICES, Stage

PRODUCTS = "product,family,underlying,name,currency,size,isin,market,price_decimals"

# Eurex's notice "Bayer AG: Rights Issue" gives these strikes, and these settlement prices of 2018-06-05.
_BAYER_STRIKES = ("48.00", "56.00", "68.00", "80.00", "90.00", "95.00")
_BAYER_PRICES = (
    ("BAYF", "2018-06", "101.0642"),
    ("BAYF", "2018-07", "100.9388"),
    ("BAYF", "2018-09", "100.8670"),
    ("BAYF", "2019-04", "100.5511"),
    ("B2AY", "2018-12", "2.800"),
    ("B2AY", "2019-12", "2.919"),
    ("B2AY", "2020-12", "3.000"),
    ("B2AY", "2021-12", "3.070"),
)


def bayer_rights_issue(stage: Stage) -> None:
    """The board approves days ahead, so the figures of the cum day need a release."""
    share = ("BAYER", "Bayer AG", "EUR")
    stage.load(
        "products",
        PRODUCTS,
        [
            ("BAY", "option", *share, 100, "DE000BAY0017", "XETR", None),
            ("BAYF", "future", *share, 100, "DE000BAY0017", "XETR", 4),
            ("B2AY", "dividend_future", *share, 1000, "DE000BAY0017", "XETR", 3),
        ],
    )
    options = [("BAY", "2018-12", right, strike, 0) for right in ("call", "put") for strike in _BAYER_STRIKES]
    futures = [(product, expiry, None, None, None) for product, expiry, _ in _BAYER_PRICES]
    sizes = [(*key, 1000 if key[0] == "B2AY" else 100) for key in (*options, *futures)]
    stage.load("series", "product,expiry,type,strike,version,size", sizes)
    case_id = stage.draft(
        {
            "underlying": "BAYER",
            "effective_date": "2018-06-06",
            "events": [
                {
                    "kind": "rights_issue",
                    "shares_held": "23",
                    "new_shares": "2",
                    "subscription_price": "81.00",
                }
            ],
            "note": "The terms, close, strikes and futures prices are as Eurex published them, "
            "with R = 0.98409496 and a size of 101.6162. The options' expiry and positions are invented.",
        }
    )
    stage.approve(stage.submit(case_id))
    cum_day = "2018-06-05"
    stage.load("closes", "date,underlying,close", [(cum_day, "BAYER", "101.10")])
    stage.load(
        "prices", PRICES, [(cum_day, *key, row[2]) for key, row in zip(futures, _BAYER_PRICES, strict=True)]
    )
    stage.hold(cum_day, [*options, *futures])
    stage.apply(stage.release(case_id))


def barclays_cancelled_dividend(stage: Stage) -> None:
    listing = (
        "TBRC",
        "etrf",
        "BARCLAYS",
        "Barclays PLC (illustrative listing)",
        "GBX",
        1000,
        "GB0031348658",
        "XLON",
        4,
    )
    stage.load("products", PRODUCTS, [listing])
    stage.hold(
        "2020-02-26", [("TBRC", expiry, None, None, None) for expiry in ("2020-03", "2020-06", "2020-12")]
    )
    shortfall = {
        "ex_date": "2020-02-27",
        "declared": "0.06",
        "paid": "0",
        "currency": "GBP",
        "determined_on": "2020-04-01",
    }
    terms = {
        "underlying": "BARCLAYS",
        "events": [{"kind": "dividend_shortfall", **shortfall}],
        "note": "Barclays declared GBP 0.06, ex 2020-02-27, and cancelled it. The ETRF listing, "
        "the day of the determination and the positions are invented.",
    }
    stage.carry_out(stage.draft(terms))
