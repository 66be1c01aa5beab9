"""When two names are likely one company's."""

import re
import unicodedata
from collections import defaultdict
from functools import lru_cache

from workbench.rules.basics.model import read_isin

_LEGAL_FORMS = re.compile(
    "ab|ag|as|asa|bv|co|company|corp|corporation|gmbh|group|groep|groupe|holdings?|inc|kgaa|limited|ltd|"
    "n|namen|nv|oao|oy|oyj|pjsc|plc|sa|sca|se|sgps|spa"  # N and Namen: registered shares
)
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa", "æ": "ae"})
_SHORTEST_FOR_A_SLIP = 6


def looks_like_isin(text: str) -> bool:
    """Whatever its check digit."""
    return re.fullmatch("[A-Z]{2}[A-Z0-9]{9}[0-9]", text) is not None


def is_isin(text: str) -> bool:
    try:
        return read_isin(text) == text
    except ValueError:
        return False


@lru_cache(maxsize=20_000)
def stems(name: str) -> frozenset[str]:
    """The name without legal form, case, accents and punctuation. Dätwyler is also DAETWYLER."""
    lower = unicodedata.normalize("NFC", name).casefold()
    spellings = (lower.replace("ø", "o"), lower.translate(_UMLAUTS))
    return frozenset(filter(None, ("".join(words(spelling)) for spelling in spellings)))


def words(name: str) -> tuple[str, ...]:
    return _parts(name)[0]


@lru_cache(maxsize=20_000)
def _parts(name: str) -> tuple[tuple[str, ...], frozenset[str]]:
    """A name's words, and the legal forms at its end."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    plain = re.sub(r"(?<=\b\w)[./](?=\w\b)|['’]", "", plain)  # S.p.A., A/S, L'Oréal
    found = re.findall(r"[^\W_]+", plain)
    forms = set()
    while len(found) > 1 and _LEGAL_FORMS.fullmatch(found[-1]):
        forms.add(found.pop().replace("holdings", "holding"))
    return tuple(found[1:] if len(found) > 1 and found[0] == "the" else found), frozenset(forms)


def same_name(one: str, other: str) -> bool:
    return bool(stems(one) & stems(other))


def same_company(one: str, other: str) -> bool:
    """Enough to act on unasked: Merck KGaA is not Merck & Co, nor is Heineken its holding."""
    forms, others = _parts(one)[1], _parts(other)[1]
    agree = (forms <= others or others <= forms) and "holding" not in forms ^ others
    return agree and same_name(one, other)


def near_name(one: str, other: str) -> bool:
    """The same, or one slip of the keyboard apart."""
    return any(a == b or _one_slip(a, b) for a in stems(one) for b in stems(other))


def _one_slip(a: str, b: str) -> bool:
    if abs(len(a) - len(b)) > 1 or min(len(a), len(b)) < _SHORTEST_FOR_A_SLIP:
        return False
    at = next((place for place, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
    a, b = a[at:], b[at:]
    if a[:1].isdigit() or b[:1].isdigit():  # numbered names are meant to differ
        return False
    return a[1:] == b[1:] or a[1:] == b or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])


class NameIndex:
    """Finds near names among thousands. Two that are one slip apart are equal once each has lost a letter."""

    def __init__(self) -> None:
        self._entries: dict[str, set[tuple[str, str]]] = defaultdict(set)

    def add(self, key: str, *names: str) -> None:
        for name in names:
            for form in _shortened(name):
                self._entries[form].add((key, name))

    def near(self, *names: str) -> list[str]:
        """The keys that were added with a name near one of these."""
        return sorted(
            {
                key
                for name in names
                for form in _shortened(name)
                for key, other in self._entries.get(form, ())
                if near_name(name, other)
            }
        )


def _shortened(name: str) -> set[str]:
    return {stem[:at] + stem[at + 1 :] for stem in stems(name) for at in range(len(stem) + 1)}
