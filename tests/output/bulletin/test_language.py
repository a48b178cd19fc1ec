"""Numbers, plurals and periods in each language, and the catalogues against the source."""

import shutil
from datetime import date
from math import nan
from string import Formatter

import pytest

import catalogues
from epirhythm.core.calendars import (
    DAILY,
    ISO_WEEKS,
    MMWR_WEEKS,
    MONTHLY,
    QUARTERLY,
    YEARLY,
    MonthCalendar,
    calendar_named,
)
from epirhythm.core.errors import OptionError
from epirhythm.core.periods import Periods
from epirhythm.core.published import Hidden
from epirhythm.output.bulletin.writing import language as module
from epirhythm.output.bulletin.writing.language import LOCALES, Language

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
    assert [len(language.number(one)) for one in (29.03, 29.0, 99.97, 0.5, 3e-5)] == [4, 2, 3, 3, 7]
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


@pytest.mark.parametrize(
    ("code", "singular"),
    [
        ("en", [1]),
        ("de", [1]),
        ("es", [1]),
        ("fr", [0, 1, 1.5]),
        ("pt", [0, 1, 1.5]),
        ("pt-PT", [1]),
    ],
)
def test_plurals_follow_the_unicode_rules_and_give_no_hidden_count_away(code, singular):
    language = Language(code)

    def form(n):
        return language.counted(*CASES, n, when="").replace(language.number(n), "")

    assert form(1) != form(2)
    assert [n for n in (0, 1, 1.5, 2, 1e6, Hidden(5), Hidden()) if form(n) == form(1)] == singular


@pytest.mark.parametrize(
    ("code", "calendar", "day", "size", "expected"),
    [
        ("en", ISO_WEEKS, "2025-12-29", 1, "in week 1 of 2026"),
        ("en", MMWR_WEEKS, "2025-12-28", 1, "in week 53 of 2025"),
        ("de", ISO_WEEKS, "2025-12-22", 3, "von KW 52/2025 bis KW 2/2026"),
        ("es", MMWR_WEEKS, "2026-01-04", 2, "entre las SE 1 y 2 de 2026"),
        ("fr", DAILY, "2026-04-01", 1, "le 1er avril 2026"),
        ("fr", DAILY, "2026-04-11", 2, "du 11 avril 2026 au 12 avril 2026"),
        ("fr", MONTHLY, "2026-04-01", 2, "entre avril 2026 et mai 2026"),
        (
            "de",
            calendar_named("fortnight"),
            "2025-12-22",
            1,
            "vom 22. Dezember 2025 bis 4. Januar 2026",
        ),
        ("pt", QUARTERLY, "2026-04-01", 1, "no 2º trimestre de 2026"),
        ("de", YEARLY, "2025-01-01", 1, "im Jahr 2025"),
        ("en", MonthCalendar(12, 3), "2025-04-01", 1, "from April 2025 to March 2026"),
    ],
)
def test_periods_carry_their_preposition(code, calendar, day, size, expected):
    periods = Periods.starting(calendar, date.fromisoformat(day), size)
    assert spaced(Language(code).during(periods)) == expected


def placeholders(text):
    return {(name, form, how) for _, name, form, how in Formatter().parse(text) if name is not None}


def test_each_catalogue_has_every_message_and_no_other_with_the_same_placeholders():
    wanted = {(one.context, *catalogues.forms(one.id)) for one in catalogues.template() if one.id}
    for path in LOCALES.glob("*.po"):
        catalogue = catalogues.read(path)
        messages = [one for one in catalogue if one.id]
        held = {(one.context, *catalogues.forms(one.id)) for one in messages}
        assert held == wanted, f"Run `make catalogues` for {path.name}."
        assert not catalogues.untranslated(catalogue), path.name
        for one in messages:
            names = placeholders(catalogues.forms(one.id)[-1])
            for text in catalogues.forms(one.string):
                assert placeholders(text) == names, f"{path.name}: {text}"
