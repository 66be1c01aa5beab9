"""Small `calc case` requests."""

from decimal import Decimal

from workbench.rules.calculate import quietly
from workbench.rules.report import calculate_case


def calc(events, series, **fields):
    request = {
        "effective_date": "2024-05-06",
        "currency": "EUR",
        "close": "100.00",
        "events": events,
        "series": series,
    }
    return calculate_case(
        {name: value for name, value in (request | fields).items() if value is not None}, quietly
    )


def option(strike="96.00", **fields):
    return {"product": "OPT", "family": "option", "type": "call", "strike": strike, "size": "100", **fields}


def future(family="future", **fields):
    return {"product": family.upper(), "family": family, "size": "100", **fields}


def held(*nets):
    """Members M1, M2 ... with these net positions."""
    return [
        {"member": f"M{place}", "account": "A1", "long": max(net, 0), "short": max(-net, 0)}
        for place, net in enumerate(nets, start=1)
    ]


def amounts(result):
    sums = {}
    for row in result["bookings"]:
        name = row["account"] if row["member"] == "HOUSE" else row["member"]
        sums[name] = sums.get(name, Decimal(0)) + Decimal(row["amount"])
    return {name: str(amount) for name, amount in sums.items()}
