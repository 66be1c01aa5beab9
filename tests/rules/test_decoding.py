"""Tables, messages and case files are decoded alike, and a refusal names the true cause."""

import pytest

from tests.intake.saving import faults
from workbench.inbox.formats.files import text_of
from workbench.intake.reader.delimited import decoded
from workbench.rules.basics.json_input import read_json
from workbench.rules.basics.model import read_code

READERS = pytest.mark.parametrize("read", [read_json, text_of, decoded])


@READERS
@pytest.mark.parametrize("good", ["Müller", "a – b", "📈", "Ω", "\ufeff"])
def test_one_stray_byte_in_utf8_is_refused_with_its_line(read, good):
    [fault] = faults(read, good.encode() + b'\n"M\xf6ller"')
    assert " 2: holds a byte that is not UTF-8 (0xF6)" in fault


@READERS
def test_a_byte_of_neither_encoding(read):
    assert " 1: holds a byte that is neither UTF-8 nor cp1252 (0x81)" in faults(read, b'"M\x81ller"')[0]


@READERS
@pytest.mark.parametrize("codec", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32-le"])
def test_one_encoding_throughout_is_read(read, codec):
    text = "„Maß“ Société\xa0» 5 €"
    assert read(f'"{text}"'.encode(codec)).strip('"') == text


def test_a_short_code_is_refused_for_its_character_and_not_its_length():
    with pytest.raises(ValueError, match=r"character 3 is U\+200D \(zero width joiner\)"):
        read_code("A👨\u200d💻")
    with pytest.raises(ValueError, match="limit of 64"):
        read_code("A" * 65)


@READERS
@pytest.mark.parametrize(
    ("text", "codec"), [("란갭몃", "cp949"), ("袖俄表イィゴク", "cp932"), ("Банк", "cp1251")]
)
def test_another_script_is_not_garbled_as_cp1252(read, text, codec):
    assert "save the whole file in UTF-8" in faults(read, f'"{text}"'.encode(codec))[0]


def test_a_nul_in_text_is_named_with_its_row():
    assert faults(decoded, b"member,name\nM1,One\0\n")[0].startswith("row 2: holds a NUL")
