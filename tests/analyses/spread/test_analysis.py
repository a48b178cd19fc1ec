"""`spread` as a user meets it: options, awkward data, tables, charts and the command."""

import json
import pickle
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from epirhythm.analyses.spread import analysis
from epirhythm.analyses.spread.analysis import spread
from epirhythm.core.calendars import calendar_named
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from simulators.towns import chain_of_towns, unlinked_towns

QUICK = {"surrogates": 20, "resamples": 40, "jobs": 1}


@pytest.fixture(scope="module")
def chain():
    return chain_of_towns()


@pytest.fixture(scope="module")
def result(chain):
    return spread(chain, **QUICK)


def by_pair(result):
    pairs = result.to_frame("pairs").astype({"source": str, "target": str})
    return pairs.set_index(["source", "target"]).sort_index()


@pytest.mark.parametrize("estimator", ["polynomial", "piecewise", "kernel"])
def test_x_leads_y_by_four_and_swapping_flips_only_the_sign(estimator):
    base = unlinked_towns(towns=1)
    x = base.counts[:, 0]
    panel = Panel(np.c_[x[4:], x[:-4]], base.periods[4:], ("x", "y"))
    result = spread(panel, estimator=estimator, **QUICK)
    forward, back = (row for _, row in by_pair(result).iterrows())
    for column in ("lag", "lag_low", "lag_high", "adjusted_lag"):
        assert (forward[column], back[column]) == (4, -4)
    assert forward["h"] == pytest.approx(back["h"])
    assert (forward["ahead"], back["ahead"]) == (True, False)
    assert list(result.to_frame()["role"]) == ["forerunner", "follower"]
    assert "x leads: beyond the shared season it is ahead of y by 4 fortnights" in result.summary()
    assert "Leading is not causing" in result.summary()


def test_identical_series_have_no_lead():
    base = unlinked_towns(towns=1)
    result = spread(Panel(base.counts[:, [0, 0]], base.periods, ("a", "b")), **QUICK)
    assert list(result.to_frame("pairs")["lag"]) == [0, 0]
    assert set(result.to_frame()["role"]) == {"isolated"}
    assert result.summary().startswith("No place is shown to lead")


def test_the_order_of_regions_changes_nothing(chain, result):
    turned = replace(chain, counts=chain.counts[:, ::-1], regions=chain.regions[::-1])
    pd.testing.assert_frame_equal(by_pair(spread(turned, **QUICK)), by_pair(result), atol=1e-4)


def test_tables_are_the_same_for_any_jobs_and_when_work_is_pickled(monkeypatch):
    panel = unlinked_towns(towns=135, years=6, shared=0.5)
    options = QUICK | {"max_lag": 2, "resamples": 60}
    alone = spread(panel, **options)._tables()
    threads = spread(panel, **options | {"jobs": 2})._tables()

    def elsewhere(function, items, **_):
        return map(pickle.loads(pickle.dumps(function)), items)

    monkeypatch.setattr(analysis, "parallel_results", elsewhere)
    for other in (threads, spread(panel, **options)._tables()):
        for name, table in alone.items():
            pd.testing.assert_frame_equal(other[name], table, check_exact=True)


def test_settings_repeat_the_run_and_another_seed_does_not(chain, result):
    again = spread(chain, **result.settings, seed=result.seed)
    assert again.to_frame("pairs").equals(result.to_frame("pairs"))
    other = spread(chain, **result.settings, seed=2).to_frame("pairs")
    assert other["h"].equals(again.to_frame("pairs")["h"])
    assert not other["p_value"].equals(again.to_frame("pairs")["p_value"])


def test_unusable_regions_are_left_out_by_name(chain, result):
    extra = np.zeros((len(chain.periods), 3))
    extra[:, 0], extra[[5, 90, 200], 1], extra[10:, 2] = 7, 1, np.nan
    names = ("Flat", "Quiet", "Brief")
    panel = Panel(np.c_[extra, chain.counts], chain.periods, names + chain.regions)
    found = spread(panel, **QUICK)
    assert "Flat (constant), Quiet (nearly empty) and Brief (too few values)" in found.warnings[0]
    assert tuple(found.to_frame("left_out")["region"]) == names
    assert found.to_frame().equals(result.to_frame())
    with pytest.raises(InputError, match="Flat is left out"):
        found.focus("flat")


def test_partial_periods_are_gaps(chain):
    partial = np.zeros(chain.counts.shape, bool)
    partial[-1] = partial[50, 1] = True
    masked = spread(replace(chain, partial=partial), **QUICK)
    missing = spread(replace(chain, counts=np.where(partial, np.nan, chain.counts)), **QUICK)
    assert masked.to_frame("pairs").equals(missing.to_frame("pairs"))


def test_records_that_never_overlap_have_no_result(chain):
    counts = chain.counts[:, :2].copy()
    counts[140:, 0] = counts[:170, 1] = np.nan
    result = spread(Panel(counts, chain.periods, ("a", "b")), **QUICK)
    pairs = result.to_frame("pairs")
    assert pairs[["lag", "h", "p_value", "associated"]].isna().all(axis=None)
    assert set(pairs["flag"]) == {"too few shared periods"}
    assert result.summary().startswith("The data cannot say")
    assert result.plot().to_dict()


@pytest.mark.parametrize(("years", "tested"), [(1, False), (2, False), (4, True)])
def test_short_records_keep_the_papers_result_and_name_no_leader(years, tested):
    panel = chain_of_towns((2,), years=years + 1, per_year=52)
    result = spread(panel.select(from_="2000-07", to=f"{2000 + years}-06"), jobs=1)
    pairs = result.to_frame("pairs")
    assert pairs["lag"][0] == 2
    assert pairs["p_value"].notna().all() == tested
    # Four seasons are enough to call a place habitually early, and that then comes first.
    lines = result.summary().splitlines()
    assert lines[0].startswith("Town 1 is habitually early") == tested
    assert lines[tested].startswith("The data cannot say")
    assert "Give a longer record" in " ".join(result.warnings)


def test_without_tests_no_leader_is_named(chain):
    result = spread(chain, surrogates=0, resamples=0)
    surprises = result.summary().splitlines()[1]
    assert surprises.startswith("Whether any place's surprises")
    assert "come first was not tested" in surprises
    assert result.to_frame()["leader"].isna().all()
    assert result.seed is None


def test_a_lag_on_the_edge_is_flagged_and_the_default_range_reaches_past_it():
    panel = chain_of_towns((7,))
    short = spread(panel, max_lag=5, **QUICK)
    assert set(short.to_frame("pairs")["flag"]) == {"lag at the edge"}
    assert "edge of the range" in short.warnings[0]
    default = spread(panel, **QUICK)
    assert default.to_frame("pairs")["lag"][0] == 7
    assert default.warnings == ()


def test_rates_give_the_same_result_as_counts(chain, result):
    rates = spread(replace(chain, counts=chain.counts / 1e3, rates=True), **QUICK)
    np.testing.assert_allclose(by_pair(rates)["h"], by_pair(result)["h"], atol=1e-6)
    assert rates.summary().startswith("Town 1 leads")


def test_unsuitable_data(chain):
    yearly = Periods.starting(calendar_named("year"), "1700-01-01", len(chain.periods))
    for panel, cause in [
        (chain.select(only="Town 1"), "only one"),
        (chain.select(to="2000-06"), "only 13 fortnights"),
        (replace(chain, periods=yearly), "Yearly"),
        (replace(chain, counts=chain.counts * [1, 0, 0, 0, 0]), "Town 2 .constant"),
    ]:
        with pytest.raises(UnsuitableDataError, match=cause):
            spread(panel)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_lag": 0}, "`max_lag=` is 0"),
        ({"max_lag": 2.5}, "whole number"),
        ({"max_lag": 300}, "at most 156"),
        ({"estimator": "spline"}, "no estimator"),
        ({"estimator": "kernel", "degree": 2}, "no meaning"),
        ({"degree": 0}, "`degree=`"),
        ({"threshold": float("nan")}, "`threshold=`"),
        ({"cycle": 0.5}, "`cycle=`"),
        ({"surrogates": 5}, "from 20 up"),
        ({"resamples": -1}, "from 40 up"),
        ({"window": 30}, "cannot slide"),
        ({"source": "Tovn 1"}, "no region"),
        ({"target": "Town 1"}, "needs a source"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options(chain, options, message):
    with pytest.raises(InputError, match=message):
        spread(chain, **options)


def test_focus_changes_the_detail_and_nothing_else(result):
    focused = result.focus("town 2", "town 4")
    row = by_pair(result).loc[("Town 2", "Town 4")]
    curve = focused.to_frame("pair_curve").query("source == 'Town 2'")
    assert curve["h"].max() == pytest.approx(row["h"], abs=1e-6)
    assert set(focused.to_frame("pair_coefficients")["lag"]) == {row["lag"]}
    assert set(focused.to_frame("followers")["source"]) == {"Town 2"}
    assert focused.to_frame().equals(result.to_frame())
    assert result.plot("follower_map", region="Town 3").to_dict()["params"][0]["value"] == "Town 3"


def test_awkward_names_stay_text_in_graphml_and_charts(chain):
    names = ('<a href="x">&', "datum.x'); \\", "01001", "Örebro\x01\nlän", "source")
    result = spread(Panel(chain.counts, chain.periods, names), **QUICK)
    graph = ElementTree.fromstring(result.to_graphml()).find("{*}graph")
    nodes = {node.get("id") for node in graph.findall("{*}node")}
    assert nodes == {name.replace("\x01", "\\x01") for name in names}
    edges, links = graph.findall("{*}edge"), result.to_frame("links")
    assert len(edges) == len(links)
    assert (edges[0].get("source"), edges[0].get("target")) == names[:2]
    assert edges[0].find("{*}data[@key='edge_lag']").text == str(links["lag"][0])
    for figure in result._figures(names):
        json.dumps(figure.themed().to_dict(validate=False), allow_nan=False)


def test_the_command_writes_tables_charts_and_the_network(chain, run, tmp_path):
    chain.to_frame(long=True).to_csv(tmp_path / "cases.csv", index=False)
    chain.attribute_frame().to_csv(tmp_path / "places.csv")
    out = tmp_path / "out"
    done = run(
        "spread", tmp_path / "cases.csv", "--regions", tmp_path / "places.csv", "-o", out,
        "--source", "Town 2", "--max-lag", 9, "--surrogates", 20, "--jobs", 1,
    )  # fmt: skip
    assert done.status == 0
    assert done.out.startswith("Town 1 leads")
    assert "By that rule Town 2 leads" in done.out
    pairs = pd.read_csv(out / "pairs.csv", dtype={"strong": str})
    assert {"source", "target", "lag", "h", "r", "p_value", "q_value"} <= set(pairs)
    assert len(pairs) == 20
    assert set(pairs["strong"]) <= {"true", "false"}
    assert list(pd.read_csv(out / "roles.csv"))[:4] == ["region", "leads", "follows", "role"]
    assert (out / "links.graphml").exists()
    assert len(list(out.glob("*.svg"))) == 12
    assert "Followers of Town 2: 3" in (out / "follower_map.svg").read_text(encoding="utf-8")
    assert run("spread", tmp_path / "cases.csv", "--max-lag", 0).status == 2
