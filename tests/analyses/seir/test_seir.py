import numpy as np
import pandas as pd
import pytest
from scipy import signal

import epirhythm as er
from epirhythm.analyses.seir.analysis import seir


def test_the_equilibrium_matches_r():
    before, after, _ = (row for _, row in seir(vaccination=0.5, years=1).to_frame().iterrows())
    periods = ["formula_period_years", "jacobian_period_years"]
    assert [*before[periods], *after[periods]] == pytest.approx(
        [3.2132, 3.2149, 4.7659, 4.7670], abs=5e-5
    )
    assert [before["damping_years"], after["damping_years"]] == pytest.approx([16.12, 31.41], 3e-4)
    assert [before["age_at_infection"], after["age_at_infection"]] == pytest.approx([75 / 11, 15])
    assert after["approximate_age_at_infection"] == pytest.approx(13.6, abs=0.05)


def test_r0_follows_from_the_age_at_infection():
    assert seir(age_at_infection=5, years=1).to_frame()["r0"][0] == pytest.approx(16)
    row = seir(age_at_infection=5, birth_rate=30, years=1).to_frame().iloc[0]
    assert row["age_at_infection"] == pytest.approx(5)


def test_a_nudged_run_rings_as_the_jacobian_says():
    result = seir(vaccination={2000: 0, 2001: 0.02, 2002: 0}, years=40, step="day")
    swing = result.to_frame("seir_states")["infectious"][1500:] - result.to_frame()["infectious"][0]
    crests = signal.find_peaks(swing)[0]
    period = np.diff(crests).mean() / 365.2425
    assert period == pytest.approx(3.2149, abs=0.005)
    decay = -np.diff(np.log(swing.to_numpy()[crests])).mean()
    assert period / decay == pytest.approx(16.12, rel=0.02)


def test_vaccination_acts_like_fewer_births():
    one = seir(birth_rate=40, vaccination=0.5, forcing=0.05, years=5).to_frame("seir_states")
    other = seir(birth_rate=20, forcing=0.05, years=5).to_frame("seir_states")
    pd.testing.assert_frame_equal(one, other)


@pytest.mark.parametrize(("shape", "forcing"), [("sine", 0.08), ("terms", 0.2)])
def test_rising_births_turn_biennial_epidemics_annual(shape, forcing):
    births = {1950: 25, 1974: 25, 1980: 40, 2029: 40}
    run = seir(r0=17, birth_rate=births, forcing=forcing, forcing_shape=shape, reporting=0.5)
    # The middle era holds the change, and the ringing that follows it.
    table = er.cycles(run.panel, split=[1975, 2005], jobs=1).to_frame()
    assert list(table["dominant"][[0, 2]]) == ["long", "annual"]
    assert table["long_period_years"][0] == pytest.approx(2, abs=0.02)
    assert np.isnan(table["long_period_years"][2])


def test_reports_are_a_seeded_poisson_share_of_the_onsets():
    result = seir(reporting=0.1, population=1e6, years=20)
    counts, expected = result.panel.counts[:, 0], 0.1 * 1e6 / 75 * 11 / 12 * 7 / 365.2425
    assert counts.mean() == pytest.approx(expected, rel=0.02)
    assert counts.var() == pytest.approx(expected, rel=0.15)
    again, other = (seir(reporting=0.1, population=1e6, years=20, seed=n).panel for n in (1, 2))
    assert np.array_equal(again.counts, result.panel.counts)
    assert not np.array_equal(other.counts, result.panel.counts)


def test_enough_vaccination_ends_transmission():
    result = seir(vaccination=0.95, years=3)
    assert result.panel.total == 0
    assert "dies out" in result.summary()
    assert result.to_frame()["critical_vaccination"][0] == pytest.approx(11 / 12)


def test_troughs_below_one_person_are_warned_of():
    assert (
        "Fewer than one person"
        in seir(r0=17, birth_rate=25, forcing=0.2, population=1e4).warnings[0]
    )


def test_schedules_come_from_tables():
    births = pd.DataFrame(
        {"region": list("AABB"), "year": [1950, 1959] * 2, "births": [1, 1, 20, 30]}
    )
    result = seir(birth_rate=births, only="B", population=1000)
    assert list(result.to_frame()["birth_rate"]) == [20, 20, 30]
    assert result.panel.periods.years == pytest.approx(10, abs=0.02)
    with pytest.raises(er.InputError, match="`only=`"):
        seir(birth_rate=births)


@pytest.mark.parametrize(
    "options",
    [
        {"r0": 0},
        {"r0": 12, "age_at_infection": 5},
        {"vaccination": 85},
        {"vaccination": {2000: 85}},
        {"vaccination": pd.DataFrame({"year": [2000, 2000], "coverage": [0, 1]})},
        {"birth_rate": pd.DataFrame({"year": [2000], "babies": [1]})},
        {"forcing": float("nan")},
        {"years": 0},
        {"step": "hour"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(er.InputError):
        seir(**options)


def test_the_command_writes_cases_that_the_others_read(run, tmp_path):
    (tmp_path / "coverage.csv").write_text("year,coverage\n1960,0\n1969,0.5\n", encoding="utf-8")
    done = run(
        "seir", "--vaccination", tmp_path / "coverage.csv", "--step", "month", "-o", tmp_path
    )
    assert (done.status, "Simulated, not observed" in done.out) == (0, True)
    panel = er.read(tmp_path / "simulated_cases.csv")
    assert (panel.regions, panel.step, len(panel.periods)) == (("Simulated",), "month", 120)
    assert run("seir", "--vaccination", tmp_path / "absent.csv").status == 2


def test_births_above_deaths_are_said_to_raise_transmission():
    assert "acts as if R0 were 1.8." in seir(r0=0.8, birth_rate=30, years=1).summary()
    steady = seir(r0=0.8, birth_rate=30, life_expectancy=33.3, years=1).summary()
    assert "dies out" in steady
    assert "acts as if" not in steady


def test_the_threshold_is_never_rounded_down():
    assert "over 94.2% of" in seir(r0=17, years=1).summary()
    assert "over 90% of" in seir(r0=10, years=1).summary()
    assert "91.5% of newborns immunised" in seir(vaccination=0.915, years=1).summary()


def test_coverage_carried_back_before_its_schedule_is_warned_of():
    assert "0 for 1967" in seir(vaccination={1968: 0.6}, start=1960, years=2).warnings[0]
    assert not seir(vaccination={1967: 0, 1968: 0.6}, start=1960, years=2).warnings
