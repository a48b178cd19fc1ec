"""The bulletin's charts, read back from their drawings."""

import re
from dataclasses import replace
from types import SimpleNamespace

import altair as alt
import numpy as np
import pytest
import vl_convert
from lxml import etree

from epirhythm.analyses.signals.signal import Reason, Signal
from epirhythm.core.calendars import calendar_named
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.published import Curve, Hidden
from epirhythm.methods.outlook.mem import Thresholds
from epirhythm.output.bulletin.findings.values import Detail, Part
from epirhythm.output.bulletin.weekly import charts
from epirhythm.output.bulletin.writing.language import Language

ENGLISH = Language()


def curve(values, start="2025-10-06", step="week"):
    return Curve.of(Periods.starting(calendar_named(step, "iso"), start, len(values)), values)


def standing(season=None, **fields):
    season = season or curve([10, 20, 30])
    empty = {"earlier": {}, "nowcast": None, "forecast": None, "places": None}
    empty |= {"thresholds": Thresholds(), "regions": (), "ages": ()}
    detail = Detail(season_name="2025/26", season=season, **empty | fields)
    return SimpleNamespace(detail=detail, unit="cases", period=season.periods[-1:])


def parts(**cases):
    return tuple(Part(name, amount, np.nan) for name, amount in cases.items())


class Drawing:
    def __init__(self, chart):
        svg = vl_convert.vegalite_to_svg(chart, allowed_base_urls=[])
        self.root = etree.fromstring(svg.encode())
        self.texts = [" ".join(text.itertext()) for text in self.root.iter("{*}text")]

    def marks(self, kind):
        return self.root.xpath(f"//*[contains(@class, 'mark-{kind} role-mark')]/*")


def test_no_line_passes_through_hidden_values_and_their_marks_tell_no_size():
    season = curve([10, 20, Hidden(5), 30, 40, Hidden(), 9, 8])
    drawn = Drawing(charts.season_chart(standing(season), ENGLISH))
    (line,) = drawn.marks("line")
    assert line.get("d").count("M") == 3
    crosses = [mark for mark in drawn.marks("symbol") if "A" not in mark.get("d")]
    heights = [float(re.findall(r"[-\d.]+", mark.get("transform"))[1]) for mark in crosses]
    assert len(heights) == 2
    assert heights[0] == heights[1] < 0
    assert "Hidden" in drawn.texts


@pytest.mark.parametrize("peaks", [[9000], [40, 9000, 50]])
def test_a_huge_earlier_season_is_named_and_does_not_flatten_this_one(peaks):
    earlier = {
        str(year): curve([5, peak, 5], f"{year}-10-06") for year, peak in enumerate(peaks, 2022)
    }
    drawn = Drawing(charts.season_chart(standing(earlier=earlier), ENGLISH))
    assert max(int(text) for text in drawn.texts if re.fullmatch(r"\d{1,3}", text)) <= 60
    assert f"Peaks above the scale: {2022 + peaks.index(9000)} (9,000)" in drawn.texts


@pytest.mark.parametrize(
    ("step", "latest", "next_"),
    [("month", "Dez", "2026-01-01"), ("day", "8. Okt.", "2025-10-09")],
)
def test_numbers_and_dates_are_in_the_language(step, latest, next_):
    season = curve([10_000, 20_000, 30_000], step=step)
    late = tuple(Curve(season.periods[-1:], np.array([n])) for n in (31e3, 32e3, 33e3))
    ahead = tuple(curve([n, n], next_, step) for n in (2e4, 3e4, 4e4))
    earlier = {"2024/25": curve([1, 2, 3], "2024-10-06", step)}
    one = standing(
        season, earlier=earlier, nowcast=late, forecast=ahead, thresholds=Thresholds(5000)
    )
    chart = charts.season_chart(one, Language("de"))
    drawn = Drawing(chart)
    assert {"20.000", latest} <= set(drawn.texts)
    assert len(drawn.marks("area")) == 2
    assert len(drawn.marks("rule")) == 1


def test_a_signal_marks_its_own_periods():
    counts = curve([1, 0, Hidden(5), 1, 9, 12])
    numbers = dict.fromkeys(("cases", "expected", "p_value", "by_chance"), 1)
    signal = Signal(
        labels=(),
        reason=Reason.EXCESS,
        regions=(),
        periods=counts.periods[-2:],
        unit="cases",
        counts=counts,
        usual=curve([1] * 6),
        **numbers,
    )
    chart = charts.signal_chart(signal, ENGLISH)
    alt.LayerChart.from_dict(chart)
    _band, *bars = [mark.get("fill") for mark in Drawing(chart).marks("rect")]
    assert bars == [bars[0]] * 3 + ["#d55e00"] * 2
    assert charts.signal_chart(replace(signal, counts=curve([np.nan] * 6)), ENGLISH) is None


def test_the_map_tells_zero_missing_and_hidden_apart_and_draws_the_highest_last():
    regions = parts(Tokyo=100, Chiba=10, Akita=0, Oita=np.nan, Nara=Hidden(), Mie=21)
    names = tuple(part.name for part in regions)
    axes = {"longitude": (139, 139, 140, 131, 135, 136), "latitude": (35, 35, 40, 33, 34, 37)}
    attributes = {axis: dict(zip(names, values, strict=True)) for axis, values in axes.items()}
    places = Panel(np.full((1, 6), np.nan), curve([0]).periods, names, attributes=attributes)
    drawn = Drawing(charts.map_chart(standing(regions=regions, places=places), ENGLISH))
    fills = [mark.get("fill") for mark in drawn.marks("symbol")[6:]]
    assert len(set(fills)) == 6
    assert fills[-1] == "#0b3c75"
    assert {"Tokyo", ">80", "21–40", "1–20", "0", "Hidden", "No data"} <= set(drawn.texts)
    assert "Chiba" not in drawn.texts


def test_without_places_the_leading_regions_are_bars_and_names_stay_text():
    odd = "'+datum.x+' <b>\x00"
    regions = parts(**{"constructor": 7, odd: 1200, "None": 0, "東京都": Hidden(5)})
    drawn = Drawing(charts.map_chart(standing(regions=regions), ENGLISH))
    names = ["'+datum.x+' <b>\\x00", "constructor", "東京都"]
    assert drawn.texts == [*names, "1,200", "7", "<5", "Cases"]
    assert len(drawn.marks("rect")) == 2


def test_ages_are_shown_by_rate_if_there_are_any():
    ages = (Part("0-4", 50, 12.5), Part("5+", 900, 3.0), Part("?", 7, np.nan))
    drawn = Drawing(charts.age_chart(standing(ages=ages), ENGLISH))
    assert drawn.texts == ["0-4", "5+", "?", "12.5", "3", "–", "Cases per 100,000"]
    assert charts.age_chart(standing(ages=parts(a=0, b=0)), ENGLISH) is None
