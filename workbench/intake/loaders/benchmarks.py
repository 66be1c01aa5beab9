"""Tells from a rate's name whose currency it is, and whether it is the one that funds ETRFs."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


class Benchmark(NamedTuple):
    name: str
    currency: str
    is_overnight_rate: bool


# By currency: the overnight rate, its other names and keys, and rates that are easily taken for it.
_NAMES = {
    "EUR": (
        "€STR",
        r"€STR|ESTR|ESTER|EONIA|EU000A2X2A25|ECBESTR\w*|euro short.term rate",
        r"EURIBOR\w*|ECBDFR|ECBMRRFR",
    ),
    "GBP": ("SONIA", "SONIA|IUDSOIA", r"IUDBEDR|IUDZ\w+|RONIA|official bank rate"),
    "CHF": ("SARON", "SARON|SRFXON3|CH0049613687|swiss average rate on", r"SCRON|SAION|SCION|SAR\d+[MW]C?"),
    "USD": (
        "SOFR",
        r"SOFR(?:AI|INDEX|VOL|\d+DAYAVG|1|25|75|99)?",
        r"EFFR|OBFR|TGCR|BGCR|DFF|FEDFUNDS|IORB|DGS\d+\w*|DTB\d+",
    ),
    "JPY": ("TONA", "TONAR?", r"TIBOR\w*"),
    "SEK": ("SWESTR", "SWESTR", r"STIBOR\w*"),
    "DKK": ("DESTR", "DESTR", r"CIBOR\w*"),
    "NOK": ("NOWA", "NOWA", r"NIBOR\w*"),
    "PLN": ("POLSTR", "POLSTR|POLONIA", r"WIBOR\w*"),
    "CAD": ("CORRA", "CORRA", r"CDOR\w*"),
    "AUD": ("AONIA", "AONIA", r"BBSW\w*"),
}
# Figures that are published beside a rate, under its name.
_DERIVED = re.compile(
    r"compounded|percentile|\bindex\b(?! average)|\bvolume\b(?!.weighted)|\d+.?(day|week|month)s?\b"
    r"|fixing 1[26]"
    r"|SOFR(AI|INDEX|VOL|\d+DAYAVG|(1|25|75|99)\b)"
    r"|EU000A2X2A25\.(?!WT)\w+|ECBESTR(?!VOLWGTTRMDMNRT)\w+",
    re.IGNORECASE,
)


def overnight_rate(currency: str) -> str:
    return _NAMES[currency][0] if currency in _NAMES else f"the overnight rate for {currency}"


@lru_cache(maxsize=256)
def named_in(text: str, is_title: bool = False) -> frozenset[Benchmark]:
    """A title or a file's name may tell of other columns too, so only the names in it count."""
    text = unicodedata.normalize("NFKC", text[:2000]).replace("_", " ")
    found = set()
    for currency, (name, own, others) in _NAMES.items():
        if re.search(rf"(?<!\w)({own})(?![^\W\d])", text, re.IGNORECASE):
            is_derived = not is_title and _DERIVED.search(text)
            found.add(
                Benchmark(text[:60], currency, False) if is_derived else Benchmark(name, currency, True)
            )
        elif other := re.search(rf"\b({others})\b", text, re.IGNORECASE):
            found.add(Benchmark(other[0], currency, False))
    return frozenset(found)
