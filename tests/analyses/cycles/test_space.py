import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.analyses.cycles.analysis import moran


@pytest.fixture
def spdep(reference):
    return json.loads((reference / "peers" / "cycles_moran.json").read_text(encoding="utf-8"))


@pytest.fixture
def panel(spdep, simulate, place):
    return place(simulate(np.full(30, 3)), spdep["longitude"], spdep["latitude"])


@pytest.mark.parametrize("weights", ["nearest", "borders"])
def test_morans_i_matches_spdep(spdep, panel, weights):
    if weights == "borders":
        names = [tuple(panel.regions[n - 1] for n in row) for row in spdep["neighbours"]]
        panel = replace(panel, neighbours=dict(zip(panel.regions, names, strict=True)))
    row = moran(panel, pd.Series(spdep["value"], panel.regions)).to_frame().iloc[0]
    assert row["moran_i"] == pytest.approx(spdep[weights]["i"], abs=1e-10)
    assert row["z"] == pytest.approx(spdep[weights]["z"], rel=0.1)
    assert (row["p_value"] <= 0.05) == (spdep[weights]["p"] <= 0.05)


def test_morans_i_ignores_unit_and_order_and_names_what_is_missing(spdep, panel, draw):
    values = pd.Series(spdep["value"], panel.regions)[1:]
    one, other = moran(panel, values), moran(panel, (7 - 3 * values[::-1]).to_dict())
    assert one.to_frame()["moran_i"][0] == pytest.approx(other.to_frame()["moran_i"][0])
    assert one.warnings == ("1 region without a value or a neighbour left out: Simulated 1.",)
    assert draw(one) == {"moran"}


def test_morans_test_seldom_rejects_scattered_values(rng, panel):
    features = [pd.Series(row, panel.regions) for row in rng.exponential(size=(100, 30))]
    assert sum(moran(panel, f).to_frame()["p_value"][0] <= 0.05 for f in features) <= 10


def test_morans_i_refuses_what_it_cannot_use(panel):
    with pytest.raises(er.UnsuitableDataError, match="`regions=`"):
        moran(replace(panel, attributes={}), dict.fromkeys(panel.regions, 1))
    with pytest.raises(er.UnsuitableDataError, match="the same"):
        moran(panel, dict.fromkeys(panel.regions, 1))
    with pytest.raises(er.InputError, match="is 'tall'"):
        moran(panel, {"Simulated 1": "tall"})
    with pytest.raises(er.InputError, match="more than one"):
        moran(panel, pd.Series([1, 2], ["Simulated 1"] * 2))


def test_cycles_marks_neighbours_predicts_periods_and_draws_everything(panel, draw):
    panel = panel.select(only=panel.regions[:8])
    borders = dict.fromkeys(panel.regions, ()) | {
        "Simulated 1": ("Simulated 2",),
        "Simulated 2": ("Simulated 1",),
    }
    ages = pd.DataFrame({"region": "simulated 1", "age": ["0-4", "5-9"], "cases": [24, 76]})
    result = er.cycles(replace(panel, neighbours=borders), ages=ages, moran="latitude")
    marked = result.to_frame("coherency").query("neighbours")
    assert set(marked["source"] + marked["target"]) == {"Simulated 1Simulated 2"}
    row = result.to_frame("predicted_periods").iloc[0]
    assert row["age_at_infection"] == pytest.approx(6.3)
    assert row["predicted_period_years"] == pytest.approx(3.1, abs=0.05)
    assert "No age at infection for 7 regions" in result.warnings[0]
    assert "alike in latitude" in result.summary()
    assert draw(result) == {
        *("periods", "spectrum", "autocorrelation", "preparations", "variance_shares"),
        *("predicted_periods", "coherency_map", "synchrony", "shared_spectrum", "season_sizes"),
    }
