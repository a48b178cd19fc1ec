import pandas as pd
import pytest

from epirhythm.methods.transmission.equilibrium import formula_period
from epirhythm.methods.transmission.simulation import daily_forcing


def test_the_formula_gives_all_20_italian_periods(reference):
    table = pd.read_csv(reference / "italy_regions.csv")
    periods = formula_period(table["age_at_infection"], 14)
    assert len(table) == 20
    assert periods == pytest.approx(table["predicted_period"].to_numpy(), abs=0.05)


def test_forcing_keeps_the_mean_transmission():
    terms = daily_forcing("terms", 0.25)
    assert [terms.mean(), daily_forcing("sine", 0.25).mean()] == pytest.approx([1, 1])
    assert terms[220] / terms[50] == pytest.approx(0.75 / 1.25)
