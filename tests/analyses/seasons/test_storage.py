"""The posterior file, and resuming."""

import shutil
import signal
import subprocess
import sys
import time
import warnings
from dataclasses import replace
from functools import partial

import h5netcdf
import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.analyses.seasons.flags import flag_text
from epirhythm.analyses.seasons.posterior.stored_flags import restored, stored
from epirhythm.methods.epidemics.bump import fit as bump_fit
from epirhythm.methods.epidemics.flexible import fit as flexible_fit
from epirhythm.record.record import Record
from simulators.seasonal import Season

standard = partial(er.seasons, model="standard")
IRREGULAR = "one peak a year does not describe it"


@pytest.fixture(scope="module")
def panel(simulated):
    return simulated(years=3, A=Season(), B=Season(peak_week=3), C=Season(cases=0), D=Season())


@pytest.fixture
def fits(monkeypatch):
    """The names of the series that get fitted. Fitting one named in `fits.stop` is interrupted."""

    class Names(list):
        stop = None

    names = Names()

    def recording(real, study, column, *rest):
        if study.names[column] == names.stop:
            raise KeyboardInterrupt
        names.append(study.names[column])
        return real(study, column, *rest)

    for module in (bump_fit, flexible_fit):
        monkeypatch.setattr(module, "fit_series", partial(recording, module.fit_series))
    return names


def assert_same(one, other):
    ours, theirs = one._tables(), other._tables()
    assert list(ours) == list(theirs)
    for name in ours:
        pd.testing.assert_frame_equal(ours[name], theirs[name], check_exact=True)
    assert (repr(one), dict(one.settings)) == (repr(other), dict(other.settings))


@pytest.mark.parametrize("everything", [False, True])
def test_a_saved_result_loads_back_and_arviz_opens_it(panel, tmp_path, everything):
    options = {"model": "paper", "method": "nuts", "draws": 50}
    if everything:
        heat = np.random.default_rng(0).normal(size=len(panel.periods))
        panel = replace(panel, attributes={"population": dict.fromkeys(panel.regions, 1e5)})
        options = {
            "method": "laplace",
            "covariate": pd.DataFrame({"date": panel.periods.starts, "heat": heat}),
            "calendar_effect": "easter",
            "offset": "population",
            "onset_rule": "half-height",
        } | dict.fromkeys(("contagion", "joint", "compare"), True)
    result = standard(panel, jobs=1, **options)
    result.save(tmp_path / "fit.nc")
    loaded = er.load_seasons(tmp_path / "fit.nc")
    assert_same(loaded, result)
    pd.testing.assert_frame_equal(loaded.curve("B"), result.curve("B"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    amplitude = arviz.from_netcdf(tmp_path / "fit.nc").posterior["log_amplitude"].sel(region="A")
    assert np.exp(np.exp(float(amplitude.median()))) == pytest.approx(
        result.to_frame()["ratio"][0], 1e-3
    )


def test_version_1_still_opens(reference):
    result = er.load_seasons(reference / "seasons_version_1.nc")
    expected = pd.read_csv(reference / "seasons_version_1.csv")
    numbers = expected.select_dtypes("number").columns
    np.testing.assert_allclose(result.to_frame()[numbers], expected[numbers], atol=0.011)
    assert list(result.to_frame()["season"]) == list(expected["season"])
    assert np.isfinite(result.curve("North")["mean"][1:]).all()


def test_version_2_still_opens(reference):
    result = er.load_seasons(reference / "seasons_version_2.nc")
    expected = pd.read_csv(reference / "seasons_version_2.csv")
    for name in ("peak_week", "peak_height", "size", "onset_week"):
        np.testing.assert_allclose(result.to_frame()[name], expected[name], rtol=0.02, atol=1)
    assert list(result.to_frame()["season"]) == list(expected["season"])
    assert result.panel.suppressed.any()
    assert result.panel.excluded.any()


def test_version_3_still_opens(reference):
    table = er.load_seasons(reference / "seasons_version_3.nc").to_frame()
    expected = pd.read_csv(reference / "seasons_version_3.csv").fillna({"flag": ""})
    for name in ("peak_week", "peak_height", "size", "onset_week"):
        np.testing.assert_allclose(table[name], expected[name], rtol=0.01)
    for name in ("season", "flag"):
        assert list(table[name]) == list(expected[name])


def test_a_saved_result_keeps_its_seasons_when_the_record_changes(simulated, tmp_path, monkeypatch):
    result = er.seasons(simulated(years=3), draws=400, posterior=tmp_path / "fit.nc")
    monkeypatch.delattr(Record, "seasons_from")
    assert_same(er.load_seasons(tmp_path / "fit.nc"), result)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "not fitted: it has under two years of counts",
        "not fitted: it has no cases",
        "not fitted: its population is not known",
        "not fitted: none of its seasons has enough counts",
        "not fitted: the computation failed (matrix (2) is singular)",
        "no clear season",
        "too few draws: 20, where 400 are needed",
        "the approximation did not settle",
        "the approximation did not settle: use --method nuts",
        "sampling did not converge: R-hat 1.042, 87 effective draws",
        "sampling is unreliable: 1.3% of draws diverged",
        f"{IRREGULAR}: epidemics skip years, one season having 12 times the next",
        f"{IRREGULAR}: the average year has a peak or dip that the curve misses",
        f"{IRREGULAR}: the average year has a second peak",
        f"{IRREGULAR}: the peak moves by 9 weeks from year to year",
    ],
)
def test_every_flag_of_an_earlier_file_keeps_its_wording(text):
    assert flag_text(restored(stored(restored(text)))) == text


@pytest.mark.parametrize("rates", [False, True])
def test_a_flexible_result_loads_back_whole_and_resumes(panel, tmp_path, fits, rates):
    hidden = np.where(panel.counts < 5, 1, np.nan)
    tests = None if rates else np.full(panel.counts.shape, 500)
    panel = replace(
        panel, rates=rates, denominator=tests, suppressed_low=0 * hidden, suppressed_high=4 * hidden
    )
    panel = panel.select(drop="C", exclude="2016-W10/2016-W14")
    options = {"jobs": 1, "posterior": tmp_path / "fit.nc", "onset_threshold": 25 if rates else 5}
    fits.stop = "D"
    with pytest.raises(KeyboardInterrupt):
        er.seasons(panel, **options)
    fits.stop = None
    result, loaded = er.seasons(panel, **options), er.load_seasons(tmp_path / "fit.nc")
    assert fits == ["A", "B", "D", "All regions"]
    assert_same(loaded, result)
    pd.testing.assert_frame_equal(loaded.curve("B"), result.curve("B"))
    for name in ("counts", "rates", "denominator", "suppressed_low", "suppressed_high", "excluded"):
        np.testing.assert_array_equal(getattr(loaded.panel, name), getattr(panel, name))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    peak = arviz.from_netcdf(tmp_path / "fit.nc").posterior["peak"].sel(region="A")
    assert float(peak.median()) % 1 * 52.18 == pytest.approx(
        result.to_frame()["peak_week"][0], abs=2
    )


def test_a_saved_fit_of_the_papers_curve_is_resumed_without_naming_the_model(panel, tmp_path, fits):
    options = {"method": "laplace", "draws": 400, "jobs": 1, "posterior": tmp_path / "fit.nc"}
    first = standard(panel, **options)
    fits.clear()
    again = er.seasons(panel, **options)
    pd.testing.assert_frame_equal(again.to_frame(), first.to_frame())
    assert (fits, again.settings["model"]) == ([], "standard")


def test_newer_foreign_damaged_and_absent_files_are_refused(reference, tmp_path):
    newer = shutil.copyfile(reference / "seasons_version_1.nc", tmp_path / "newer.nc")
    (tmp_path / "cut.nc").write_bytes(newer.read_bytes()[:3000])
    with h5netcdf.File(newer, "a") as file:
        file.attrs["format_version"] = 99
    h5netcdf.File(tmp_path / "foreign.nc", "w").close()
    for name, words in {
        "newer": "version 99.*Upgrade",
        "foreign": "not a posterior",
        "cut": "damaged",
        "absent": "no such file",
    }.items():
        with pytest.raises(er.InputError, match=words):
            er.load_seasons(tmp_path / f"{name}.nc")


@pytest.mark.parametrize("joint", [False, True])
def test_an_interrupted_run_resumes_without_refitting(panel, tmp_path, fits, joint):
    options = {"method": "laplace", "draws": 400, "jobs": 1, "joint": joint}
    whole = standard(panel, **options)
    options["posterior"], fits.stop = tmp_path / "fit.nc", "D"
    with pytest.raises(KeyboardInterrupt):
        standard(panel, **options)
    assert not options["posterior"].exists()
    fits.stop = None
    fits.clear()
    assert_same(standard(panel, **options), whole)
    assert fits == ["D", "All regions"]
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]
    assert_same(standard(panel, **options), whole)
    assert len(fits) == 2


def test_a_damaged_part_is_fitted_again(panel, tmp_path, fits):
    options, fits.stop = (
        {"method": "laplace", "draws": 400, "jobs": 1, "posterior": tmp_path / "fit.nc"},
        "B",
    )
    with pytest.raises(KeyboardInterrupt):
        standard(panel, **options)
    (part,) = (tmp_path / "fit.nc.partial").iterdir()
    part.write_bytes(part.read_bytes()[:500])
    fits.stop = None
    standard(panel, **options)
    assert fits[:2] == ["A", "A"]


@pytest.mark.parametrize("finished", [False, True])
def test_resuming_refuses_other_data_settings_or_seed(panel, tmp_path, fits, finished):
    options = {"method": "laplace", "draws": 400, "jobs": 1, "posterior": tmp_path / "fit.nc"}
    if finished:
        standard(panel, **options)
    else:
        fits.stop = "B"
        with pytest.raises(KeyboardInterrupt):
            standard(panel, **options)
    counts = panel.counts.copy()
    counts[5, 0] += 1
    for data, more in (
        (replace(panel, counts=counts), {}),
        (panel, {"skew": False}),
        (panel, {"seed": 9}),
        (panel, {"joint": True}),
    ):
        with pytest.raises(er.InputError, match="other data, or with other settings"):
            standard(data, **options, **more)


def test_data_that_cannot_be_fitted_leaves_nothing_behind(panel, tmp_path):
    for region, joint in (("C", False), ("A", True)):
        with pytest.raises(er.UnsuitableDataError):
            standard(panel.select(only=region), joint=joint, posterior=tmp_path / "fit.nc")
        assert not list(tmp_path.iterdir())


def test_another_file_is_never_overwritten(panel, tmp_path):
    (tmp_path / "notes.nc").write_text("mine", encoding="utf-8")
    with pytest.raises(er.InputError, match="not a posterior"):
        standard(panel, posterior=tmp_path / "notes.nc")
    assert (tmp_path / "notes.nc").read_text(encoding="utf-8") == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_while_sampling_exits_cleanly_and_keeps_only_whole_fits(simulated, tmp_path):
    panel = simulated(**{f"r{i}": Season() for i in range(40)})
    panel.to_frame().to_csv(tmp_path / "cases.csv")
    # A test run in the background inherits an ignored SIGINT.
    start = "import signal as s; s.signal(s.SIGINT, s.default_int_handler); "
    start += "from epirhythm.cli.main import main; main()"
    arguments = [
        "seasons",
        "cases.csv",
        "--model",
        "standard",
        "--jobs",
        "2",
        "--posterior",
        "fit.nc",
    ]
    with subprocess.Popen([sys.executable, "-c", start, *arguments], cwd=tmp_path) as command:
        while command.poll() is None and not list(tmp_path.glob("*/*.npz")):
            time.sleep(0.02)
        command.send_signal(signal.SIGINT)
    assert command.returncode == 130
    for part in tmp_path.glob("*/*.npz"):
        with np.load(part) as stored:
            assert stored["draws"].shape[:2] == (4, 1000)


def test_fits_with_an_earlier_releases_sixteen_points_are_resumed(panel, tmp_path, fits):
    options, fits.stop = {"jobs": 1, "posterior": tmp_path / "fit.nc"}, "B"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("epirhythm.methods.epidemics.flexible.fit.POINTS", 16)
        with pytest.raises(KeyboardInterrupt):
            er.seasons(panel, **options)
    fits.stop = None
    assert_same(er.seasons(panel, **options), er.load_seasons(options["posterior"]))
    assert fits.count("A") == 1
