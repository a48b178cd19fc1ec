"""What every result owes a paper: its methods, and pictures that stand alone or combine."""

import pickle
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import altair as alt
import numpy as np
import pandas as pd
import pytest
import vl_convert

import epirhythm as er
from epirhythm.core.charts import as_dict, unchecked
from epirhythm.output.files import write_result
from simulators.driven_forecasts import weather_and_cases
from simulators.sweeps import timed_regions


@pytest.fixture(scope="module")
def results():
    panel = timed_regions(regions=8, seasons=8, step="month", km_per_week=50).panel
    panel = replace(panel, source="towns.csv")
    onsets = pd.Timestamp("2020-01-06") + pd.to_timedelta(np.arange(600) // 3, "D")
    reports = onsets + pd.to_timedelta(np.arange(600) % 11 + 1, "D")
    cases = pd.DataFrame({"region": ["A", "B"] * 300, "onset": onsets, "report": reports})
    driven, heat, _ = weather_and_cases(1, 0.4, regions=8, years=8)
    return {
        "drivers": er.drivers(driven, drivers=heat),
        "impact": er.impact(driven, at="2007-01"),
        "seasons": er.seasons(panel.select(only=panel.regions[:2]), jobs=1),
        "cycles": er.cycles(panel, jobs=1),
        "waves": er.waves(panel, surrogates=40, jobs=1),
        "spread": er.spread(panel, surrogates=20, resamples=40, seed=7, jobs=1),
        "outlook": er.outlook(panel, jobs=1),
        "outbreaks": er.outbreaks(panel),
        "incidence": er.incidence(panel),
        "moran": er.moran(panel, "latitude"),
        "delays": er.delays(er.read_cases(cases)),
        "seir": er.seir(r0=15, years=3),
    }


def measures(part):
    """Each view's channels that show a number, and whether they have a title."""
    for channel, how in part.get("encoding", {}).items():
        how = how.get("condition", how) if channel in ("x", "y", "color", "size") else {}
        if isinstance(how, dict) and how.get("type") == "quantitative":
            yield channel, bool(how.get("title")) or how.get("field") == "year"
    for inner in ("layer", "hconcat", "vconcat"):
        for one in part.get(inner, ()):
            yield from measures(one)
    if "spec" in part:
        yield from measures(part["spec"])


def texts(chart):
    return list(ElementTree.fromstring(vl_convert.vegalite_to_svg(as_dict(chart))).itertext())


@unchecked()
def test_every_picture_has_its_title_region_and_units(results):
    for result in results.values():
        for figure in result._figures(result.panel.regions[:2]):
            chart = result._picture(figure)
            drawn = as_dict(chart)
            assert drawn["title"]["text"] == figure.title != ""
            place = drawn["title"]["subtitle"][0]
            names = figure.regions[:1] or (*result.panel.regions, "8 regions")
            assert place.startswith(names), figure.name
            found = set(measures(drawn))
            assert figure.units or all((channel, True) in found for channel, _ in found), (
                figure.name
            )
            assert chart.config is alt.Undefined
            assert getattr(figure.chart.title, "text", None) != figure.title  # The page has it.


@unchecked()
def test_combined_charts_keep_their_regions_and_our_look(results):
    first, second = results["cycles"].panel.regions[:2]
    one, other = (results["cycles"].plot("spectrum", region=name) for name in (first, second))
    both = (one | other) & (one | results["incidence"].plot("incidence_map"))
    drawn = as_dict(pickle.loads(pickle.dumps(both)).configure_axis(labelFontSize=20))
    assert [parameter["value"] for parameter in drawn["params"]] == [first, second]
    for parameter, view in zip(drawn["params"], drawn["vconcat"][0]["hconcat"], strict=True):
        assert view["transform"] == [{"filter": f"datum.region === {parameter['name']}"}]
    assert drawn["config"]["axis"]["labelFontSize"] == 20
    assert drawn["config"]["mark"] == {"color": "#0072b2"}
    assert drawn["vconcat"][1]["resolve"]["scale"]["color"] == "independent"
    shown = texts(both)
    assert (shown.count("Spectrum"), shown.count("Map of incidence")) == (3, 1)
    assert as_dict(alt.hconcat(one, other).properties(title="Mine"))["title"] == "Mine"


def test_methods_give_the_data_sources_version_and_settings(results):
    for result in results.values():
        text = result.methods()
        assert f"epirhythm {er.__version__}" in text
        assert result._method() in text
        assert "\n" not in text
    text = results["spread"].methods()
    assert text.startswith("The data (towns.csv) were counts by month in 8 regions, from 2001-07")
    for said in ("Cáceres and others", "surrogates=20", "random numbers was 7"):
        assert said in text
    assert "Cleur, Manfredi and Williams (2003)" in results["seir"].methods()


def test_many_series_share_a_paragraph(results):
    table = results["outbreaks"].panel.to_frame(long=True)
    both = pd.concat([table.assign(disease="Mumps"), table.assign(disease="Pox")])
    text = er.outbreaks(er.read_each(both, "disease")).methods()
    assert "Each of 2 series by disease was analysed by itself." in text
    assert text.count("around=2") == 1


def test_two_commands_in_one_folder_keep_their_own_methods(results, tmp_path, monkeypatch):
    monkeypatch.setattr("epirhythm.output.files.chart_files", lambda _: {})
    for _ in range(2):
        for name in ("outbreaks", "incidence"):
            assert not write_result(results[name], tmp_path, excel=False).kept
    for file, name in (("methods.txt", "outbreaks"), ("incidence_methods.txt", "incidence")):
        assert (tmp_path / file).read_text("utf-8") == results[name].methods() + "\n"


def test_the_citation_is_of_this_version():
    text = (Path(__file__).parents[2] / "CITATION.cff").read_text("utf-8")
    fields = dict(re.findall(r"^([a-z-]+): ?(.*)$", text, re.MULTILINE))
    assert fields["version"] == er.__version__
    assert {"cff-version", "message", "title", "authors"} <= fields.keys()
