"""Numbers, plurals and periods in each language, and the catalogues against the source."""

import shutil
from math import nan

import pytest

import catalogues
from epirhythm.core.errors import OptionError
from epirhythm.core.published import Hidden
from epirhythm.output.bulletin import language as module
from epirhythm.output.bulletin.language import LOCALES, Language

CASES = ("{n} case was reported {when}.", "{n} cases were reported {when}.")


def spaced(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("en", "21,566 25.8 0.034 +40% −7%"),
        ("de", "21.566 25,8 0,034 +40 % −7 %"),
        ("fr", "21 566 25,8 0,034 +40 % −7 %"),
        ("es_MX", "21,566 25.8 0.034 +40% −7%"),
        ("PT-br", "21.566 25,8 0,034 +40% −7%"),
        ("de-JP", "21.566 25,8 0,034 +40 % −7 %"),
    ],
)
def test_numbers(code, expected):
    language = Language(code)
    shares = (language.percent(share, signed=True) for share in (0.4, -0.07))
    assert spaced(" ".join([*map(language.number, (21566.0, 25.76, 0.0342)), *shares])) == expected
    assert list(map(language.number, (Hidden(5), Hidden(), nan))) == ["<5", "*", "–"]


@pytest.mark.parametrize("code", ["it", "xx", "", "../fr", "German"])
def test_an_unknown_language_gets_the_list_of_those_there_are(code):
    with pytest.raises(OptionError, match="de, en, es, fr and pt"):
        Language(code)


def test_a_spanish_list_says_e_before_the_sound_i():
    assert Language("es").listing(["dengue", "influenza"]) == "dengue e influenza"
    assert Language("es").listing(["Tenerife", "Hierro"]) == "Tenerife y Hierro"


def test_a_chart_gets_local_months_and_weekdays_from_sunday():
    locale = Language("de").chart_locale()
    assert (locale["time"]["months"][2], locale["time"]["days"][0]) == ("März", "Sonntag")
    assert (locale["number"]["decimal"], locale["number"]["thousands"]) == (",", ".")


def test_one_more_file_is_one_more_language(tmp_path, monkeypatch):
    shutil.copytree(LOCALES, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(module, "LOCALES", tmp_path)
    path = tmp_path / "pl.po"
    assert CASES[0] in catalogues.update(path, catalogues.template())
    polish = catalogues.read(path)
    polish[CASES[0]].string = ("{n} przypadek", "{n} przypadki", "{n} przypadków")
    with path.open("wb") as file:
        catalogues.pofile.write_po(file, polish)
    language = Language("pl")
    said = [language.counted(*CASES, n, when="") for n in (1, 22, 12)]
    assert said == ["1 przypadek", "22 przypadki", "12 przypadków"]
    assert language.say("Key messages") == "Key messages"
