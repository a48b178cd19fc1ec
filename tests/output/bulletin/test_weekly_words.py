"""What the weekly bulletin says of findings that are made by hand."""

import re
from dataclasses import replace
from datetime import date
from math import nan

import numpy as np
import pytest

from epirhythm.analyses.signals.signal import Reason, Signal
from epirhythm.core.calendars import DAILY, ISO_WEEKS
from epirhythm.core.flags import Flag
from epirhythm.core.periods import Periods
from epirhythm.core.published import Curve, Hidden
from epirhythm.methods.outlook.growth import Trend
from epirhythm.methods.outlook.phase import Intensity, Phase
from epirhythm.output.bulletin.findings.values import Estimate, Findings, Quality, Revised, Standing
from epirhythm.output.bulletin.weekly import notes
from epirhythm.output.bulletin.weekly.sections import House, weekly_document
from epirhythm.output.bulletin.weekly.sentences import course, key_messages
from epirhythm.output.bulletin.weekly.signal_sentences import signal_sentence
from epirhythm.output.bulletin.writing.document import Bullets, Heading, Table
from epirhythm.output.bulletin.writing.language import Language

ENGLISH = Language("en")
WEEK = Periods.starting(ISO_WEEKS, "2026-01-05", 1)
EPIDEMIC = {"phase": Phase.EPIDEMIC, "intensity": Intensity.MEDIUM}


def standing(name="Influenza", **changes):
    unknown = ["nowcast", "next", "earlier_years", "trend", "phase", "intensity", "began"]
    values = dict.fromkeys([*unknown, "revised", "detail"]) | {
        "labels": (name,),
        "name": name,
        "unit": "cases",
        "period": WEEK,
        "cases": 21566.0,
        "previous": 15438.0,
        "change": 0.397,
        "expected": 9000.0,
        "rate": nan,
        "year_to_date": 37004.0,
        "years": 0,
        "misled": False,
        "quality": (),
    }
    return Standing(**values | changes)


def signal(name="Influenza", **changes):
    curve = Curve(Periods(ISO_WEEKS, WEEK.first - 3, 4), np.ones(4))
    values = {
        "labels": (name,),
        "reason": Reason.EXCESS,
        "regions": ("Bonn",),
        "periods": WEEK,
        "cases": 31.0,
        "expected": 4.26,
        "unit": "cases",
        "p_value": 1e-4,
        "by_chance": 1e-3,
        "counts": curve,
        "usual": curve,
    }
    return Signal(**values | changes)


def findings(diseases, signals=(), **changes):
    values = {
        "columns": ("disease",),
        "period": WEEK,
        "diseases": tuple(diseases),
        "signals": tuple(signals),
        "names": {one.labels: one.name for one in diseases},
        "left_out": {},
        "watched": 100,
        "false_signals": 1.0,
        "hide_below": None,
        "source": "",
    }
    return Findings(**values | changes)


def messages(found, language=ENGLISH):
    return [f"{one.lead} {one.text}".strip() for one in key_messages(found, language)]


def blocks(found, kind, language=ENGLISH):
    document = weekly_document(found, House(), language)
    return [block for block in document.blocks if isinstance(block, kind)]


def test_a_broken_feed_comes_first_and_never_reads_as_a_fall():
    flu = standing(**EPIDEMIC, rate=25.75, trend=Trend.RISING)
    rsv = standing("RSV", cases=69.0, previous=900.0, change=-0.92, misled=True, **EPIDEMIC)
    rsv = replace(rsv, trend=Trend.FALLING, nowcast=Estimate(80, 70, 95))
    broken = signal("RSV", reason=Reason.BROKEN_FEED, regions=tuple("ABCDE"), cases=2.0)
    found = findings([flu, rsv], [broken, signal()])
    first, second, third = messages(found)
    assert first.startswith("RSV: the data feed may be broken.")
    assert second.startswith("One other signal, new: Influenza – Bonn. 31 cases")
    assert third == (
        "Influenza: The epidemic phase is under way. Intensity is medium. 21,566 cases were "
        "reported in week 2 of 2026 (25.8 per 100,000 people). That is 40% more than in week 1 of "
        "2026 (15,438). The trend is rising."
    )
    (table,) = blocks(found, Table)
    assert table.rows[1] == ("RSV †", "69", "900", "9,000", "37,004", "–", "–")


def test_a_sum_of_diseases_shares_the_doubt_about_a_broken_one():
    total = standing("Total", is_sum=True, change=-0.5, trend=Trend.FALLING)
    found = findings([standing(misled=True), total])
    assert len(messages(found)) == 1
    assert blocks(found, Table)[0].rows[1][0] == "Total †"


def test_a_quiet_week_says_so_and_has_no_empty_section_or_column():
    found = findings([standing(expected=nan)])
    assert messages(found)[0].startswith("No signals. Nothing reported in week 2 of 2026")
    headings = [one.text for one in blocks(found, Heading)]
    assert headings == ["Key messages", "Overview", "Data quality", "Methods"]
    assert blocks(found, Table)[0].header == ("Disease", "W2/2026", "W1/2026", "Year to date")


def test_fifty_diseases_give_few_messages_and_a_short_section_on_quality():
    late = [(Flag.of(Quality.LATE, regions=(f"R{k}",)), Flag(Quality.SCALED_UP)) for k in range(50)]
    diseases = [standing(f"D{k}", quality=late[k], misled=k > 44, **EPIDEMIC) for k in range(50)]
    diseases[30] = replace(diseases[30], intensity=Intensity.VERY_HIGH)
    found = findings(diseases, [signal(f"D{k}", new=k < 2) for k in range(14)])
    said = messages(found)
    assert len(said) == 6
    assert said[1].startswith("14 signals. 2 are new. The most urgent: D0 – Bonn.")
    assert said[2].startswith("D30: ")
    assert [one.text for one in blocks(found, Bullets)[1].items] == [
        "Some regions are late with their reports. Affected: all diseases.",
        "The analysis allows for regions that have not yet reported. Affected: all diseases.",
    ]
    assert [row[0][:3] for row in blocks(found, Table)[0].rows] == ["11.", "12.", "13.", "14."]


def test_every_kind_of_doubt_has_words():
    assert set(Quality) == {*notes.QUALITY, Quality.OLD, Quality.DOUBTS}


@pytest.mark.parametrize(
    "changes",
    [
        {"change": -0.12, "nowcast": Estimate(27900, 24000, 33000)},
        {"change": -0.6, "quality": (Flag.of(Quality.INCOMPLETE, periods=WEEK),)},
        {"cases": 6.0, "previous": 2.0, "change": 2.0},
        {"period": Periods.starting(DAILY, "2026-01-05", 1)},
    ],
)
def test_a_change_that_would_mislead_is_not_given_as_a_percentage(changes):
    assert "This compares with" in course(standing(**changes), ENGLISH)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "31 cases were reported in week 2 of 2026, against 4.3 expected."),
        ({"cases": 1.0, "expected": 0.003}, "1 case was reported in week 2 of 2026. Almost no"),
        ({"cases": 0.0, "expected": 41.4}, "No cases were reported in week 2 of 2026. The exp"),
        ({"cases": nan}, "No figure was reported in week 2 of 2026."),
        ({"cases": Hidden(5)}, "Fewer than 5 cases were reported in week 2 of 2026."),
        (
            {"cases": Hidden(), "expected": nan},
            "The figure reported in week 2 of 2026 is withheld.",
        ),
        ({"cases": 7.25, "unit": "percent", "expected": 2.0}, "The percentage was 7.2% in week 2"),
    ],
)
def test_a_signal_gives_its_cases_and_those_expected(changes, expected):
    said = signal_sentence(signal(**changes), findings([standing()]), ENGLISH)
    assert said.startswith(expected)


@pytest.mark.parametrize("code", ["en", "es", "fr", "de", "pt"])
def test_hidden_numbers_and_users_text_pass_through_every_language(code):
    name, small, withheld = "{n} %s <b>{0.__class__}", Hidden(5), Hidden()
    hidden = Estimate(withheld, small, withheld)
    disease = standing(name, cases=small, previous=small, change=withheld, rate=withheld)
    disease = replace(disease, nowcast=hidden, next=hidden, earlier_years=hidden, years=3)
    disease = replace(disease, revised=Revised(date(2026, 1, 8), WEEK, small, withheld, 0))
    one = signal(name, reason=Reason.NAMED, regions=(name,), cases=small, ages=((name, small),))
    found, language = findings([disease], [one], hide_below=5), Language(code)
    said = " ".join([*messages(found, language), signal_sentence(one, found, language)])
    assert f"{name} (<5)" in said
    assert not re.search(r"Hidden|\bnan\b|[%*{]", said.replace(name, ""))
    assert blocks(found, Table, language)[0].rows[0][:2] == (name, "<5")
