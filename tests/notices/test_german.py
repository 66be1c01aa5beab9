"""Every phrase in the source has a German line."""

import ast
import tomllib
from datetime import date
from decimal import Decimal
from pathlib import Path
from string import Formatter

import workbench
from workbench.notices.language import GERMAN_FOLDER, Language, german_lines
from workbench.rules.basics.phrases import say
from workbench.rules.contracts.families import Family, Method

PACKAGE = Path(workbench.__file__).parent


def say_calls():
    """The place and the first argument of every `say(...)` and `language.say(...)`."""
    for file in sorted(PACKAGE.rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.Call)
                and getattr(node.func, "id", getattr(node.func, "attr", "")) == "say"
            ):
                yield f"{file.relative_to(PACKAGE)}:{node.lineno}", node.args[0]


def templates():
    found = {text.value: place for place, text in say_calls() if isinstance(text, ast.Constant)}
    return found | {each.label: "rules/contracts/families.py" for each in (*Family, *Method)}


def places(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name is not None}


def has_words(template):
    """A bare formula such as `{a} ÷ {b}` is the same in every language."""
    return any(word.isalpha() and len(word) > 1 for word in _words(template))


def _words(template):
    literal = " ".join(text for text, *_ in Formatter().parse(template))
    return "".join(c if c.isalpha() else " " for c in literal).split()


def untranslated():
    return {t: place for t, place in templates().items() if has_words(t) and t not in german_lines()}


def test_every_phrase_in_the_source_has_a_german_line():
    assert "Rights issue" in templates()
    assert untranslated() == {}


def test_a_german_line_has_the_places_of_its_english_one():
    assert {en: de for en, de in german_lines().items() if places(en) != places(de)} == {}


def test_a_phrase_is_always_a_literal_so_that_typed_text_is_never_a_template():
    computed = [place for place, text in say_calls() if not isinstance(text, ast.Constant)]
    assert [place.split(":")[0] for place in computed] == [str(Path("notices/language.py"))]


def test_two_files_never_translate_one_phrase_differently():
    known = german_lines()
    for file in GERMAN_FOLDER.glob("*.toml"):
        lines = tomllib.loads(file.read_text(encoding="utf-8"))
        assert {en: (de, known[en]) for en, de in lines.items() if de != known[en]} == {}, file.name


def test_no_wording_of_a_calculation_names_eurex():
    english = [text for text, place in templates().items() if place.startswith(("rules", "etrf"))]
    assert [text for text in english if "eurex" in (text + Language.DE.label(text)).lower()] == []


def test_each_language_has_its_own_numbers_and_dates():
    phrase = say(
        "The booking day is {day} in place of {usual}.", day=date(2020, 3, 2), usual=date(2020, 2, 28)
    )
    assert Language.EN.phrase(phrase) == "The booking day is 2 March 2020 in place of 28 February 2020."
    assert Language.DE.phrase(phrase) == "Buchungstag ist der 02.03.2020 anstelle des 28.02.2020."
    assert Language.EN.number(Decimal("-1234567.80"), grouped=True) == "-1,234,567.80"
    assert Language.DE.number(Decimal("-1234567.80"), grouped=True) == "-1.234.567,80"
    assert Language.DE.number(Decimal("1E-8")) == "0,00000001"


def test_typed_text_in_a_phrase_is_neither_translated_nor_formatted():
    phrase = say("Reason: {reason}", reason="Split {reason} 1.50")
    assert Language.DE.phrase(phrase) == "Begründung: Split {reason} 1.50"
