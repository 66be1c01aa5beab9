"""From bytes to text, alike for tables, messages and case files. What would be garbled is refused."""

import codecs
import re

from workbench.errors import InvalidInput

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it goes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}")
# In cp1252 an accented letter before a quotation mark, a dash or the like is such a character by chance.
_BY_CHANCE = re.compile(rb"[\xc6-\xe1\xe3-\xf4][\x85\x8a\x8e\x91-\x97\x99\x9a\x9e\xa0\xab\xae\xb4\xbb]+")
# A word in another script. No language of cp1252 has four such signs in a row, or the pairs of Shift JIS.
_OTHER_SCRIPT = re.compile(
    rb"[\xa1-\xaa\xac-\xff]{4}|(?:[\xc0-\xff][\xa1-\xff]){2}"
    rb"|(?:[\x83\x86-\x9f][\x40-\xfc]){3}|(?:[\x83\x86-\x89\x98][\x40-\xfc]){2}"
)


def codec_of(data: bytes) -> str:
    """By its byte-order mark or its zeros. Else UTF-8, or cp1252 if nothing in it is UTF-8."""
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return codec
    start = data[:200]
    for pattern, codec in ((b"[^\0]\0\0\0..\0\0", "utf-32-le"), (b"\0\0\0[^\0]\0\0", "utf-32-be")):
        if re.match(pattern, start, re.DOTALL):
            return codec
    for zeros, codec in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) // 4:
            return codec
    try:
        data.decode()
    except UnicodeDecodeError:
        is_utf8 = any(not _BY_CHANCE.fullmatch(each[0]) for each in _UTF8_CHARACTER.finditer(data))
        if not is_utf8 and not _OTHER_SCRIPT.search(data):
            return "cp1252"
    return "utf-8"


def codec_name(codec: str) -> str:
    return codec if codec == "cp1252" else "-".join(codec.upper().split("-")[:2])


def decode(data: bytes, codec: str | None = None, place: str = "line") -> str:
    codec = codec or codec_of(data)
    try:
        return data.decode(codec)
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(codec, errors="replace")
        line = len(re.findall(r"\r\n?|\n", before)) + 1
        known = "neither UTF-8 nor cp1252" if codec == "cp1252" else f"not {codec_name(codec)}"
        raise InvalidInput.at(
            f"{place} {line}",
            f"holds a byte that is {known} (0x{error.object[error.start]:02X}); "
            "type that character again, or save the whole file in UTF-8",
        ) from None
