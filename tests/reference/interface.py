"""Lists the public interface of whichever epirhythm is imported, by running it on simulated data.

tests/test_interface.py holds today's listing against each release's. To write that of a new
release, and the pickle beside it, run this file with a checkout of that release on the path:

    PYTHONPATH=CHECKOUT/src python tests/reference/interface.py COMMIT
"""

import inspect
import json
import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import typer
from typer.testing import CliRunner

import epirhythm as er
from epirhythm.cli.main import app

TOWNS = [f"Simulated {number}" for number in range(1, 9)]
PLACES = pd.DataFrame(
    {
        "region": TOWNS,
        "latitude": 50 + 0.3 * np.arange(8),
        "longitude": 8 + 0.2 * (np.arange(8) % 3),
        "population": 1e5 * np.arange(8, 0, -1),
    }
)


def counts(dates, means):
    drawn = np.random.default_rng(0).poisson(means)
    table = pd.DataFrame(drawn, dates.rename("date"), TOWNS[: drawn.shape[1]])
    return er.read(table.reset_index(), regions=PLACES)


def seasonal():
    dates = pd.date_range("2015-01-01", periods=48, freq="MS")
    years = np.arange(48)[:, None] / 12 - np.arange(5) / 60
    return counts(dates, 30 * np.exp(2 * np.cos(np.pi * (years - 0.5)) ** 4))


def cyclic():
    """Irregular epidemics about every two years, which reach each town a little later."""
    dates = pd.date_range("1950-01-01", periods=288, freq="MS")
    noise, wave = np.random.default_rng(1).normal(size=400), np.zeros(400)
    for at in range(2, 400):
        wave[at] = 1.9 * wave[at - 1] - 0.968 * wave[at - 2] + noise[at]
    logs = wave / wave.std() + 0.3 * noise + 0.3 * np.cos(np.pi * np.arange(400) / 6)
    later = np.column_stack([logs[100 - lag : 388 - lag] for lag in (0, 1, 1, 1, 2, 2, 3, 3)])
    return counts(dates, np.exp(later) * PLACES["population"].to_numpy() / 2000)


def cases(size):
    rng = np.random.default_rng(2)
    onsets = pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 730, size), "D")
    table = {
        "onset": onsets,
        "report": onsets + pd.to_timedelta(rng.integers(1, 20, size), "D"),
        "region": rng.choice(TOWNS[:2], size),
        "sex": rng.choice(["female", "male"], size),
        "age": rng.integers(0, 90, size),
    }
    return er.read_cases(pd.DataFrame(table), regions=PLACES, layout="cases")


def results():
    """Each analysis, with the options that bring its optional tables."""
    season, cycle, listed = seasonal(), cyclic(), cases(600)
    two = season.select(only=TOWNS[:2])
    rain = pd.DataFrame({"date": season.periods.starts, "rain": np.arange(48) % 5})
    ages = pd.DataFrame({"age": ["0-4", "5-14", "15+"], "cases": [500, 400, 100]})
    people = pd.DataFrame({"age": ["0-39", "40+"], "female": 3e4, "male": 3e4})
    people = people.merge(PLACES["region"][:2], how="cross")
    silent = er.read(cycle.to_frame().assign(Silent=0).reset_index(), regions=PLACES)
    quick = {"method": "laplace", "draws": 200, "jobs": 1}
    return {
        "seasons": er.seasons(two, jobs=1),
        "seasons correlate": er.seasons(season, correlate="latitude", **quick),
        "seasons joint": er.seasons(season, joint=True, region_covariate="latitude", **quick),
        "seasons covariate": er.seasons(two, covariate=rain, **quick),
        "seasons compare": er.seasons(season.select(only=TOWNS[0]), compare=True, **quick),
        "cycles": er.cycles(cycle, split=1962, ages=ages, moran="population", jobs=1),
        "moran": er.moran(cycle, "population"),
        "waves": er.waves(cycle, surrogates=99, jobs=1),
        "spread": er.spread(silent, surrogates=40, resamples=40, jobs=1),
        "seir": er.seir(years=5),
        "outlook": er.outlook(season, jobs=1),
        "incidence": er.incidence(listed, population=people),
        "delays": er.delays(listed),
        "outbreaks": er.outbreaks(two, replace="2016-03"),
    }


def parameters(function):
    """Each one's name and kind, its position if it has one, and which must be given."""
    found, needed = [], []
    for at, given in enumerate(inspect.signature(function).parameters.values()):
        if not given.name.startswith("_"):
            place = "" if given.kind is given.KEYWORD_ONLY else f" {at}"
            found.append(f"{given.name}: {given.kind.description}{place}")
            needed += [given.name] * (given.default is given.empty)
    return [*found, f"needs only ({', '.join(needed)})"]


def members(label, value):
    names = [name for name in dir(value) if not name.startswith("_")]
    methods = [name for name in names if inspect.ismethod(getattr(value, name))]
    calls = {f"{label}.{name}()": parameters(getattr(value, name)) for name in methods}
    return {f"{label} members": names, **calls}


def choices(choose):
    """The names of a result's tables or charts, as its refusal of another lists them."""
    try:
        choose("?")
    except er.InputError as error:
        return error.remedy.removeprefix("Choose one of ").removesuffix(".").split(", ")


def of_result(label, result):
    found = {f"{label} settings": list(result.settings), f"{label} charts": choices(result.plot)}
    found[f"{label} main table"] = list(result.to_frame())
    for table in choices(result.to_frame):
        found[f"{label} table {table}"] = list(result.to_frame(table))
    return found


def of_commands(folder):
    group = typer.main.get_command(app)
    found = {
        f"epirhythm {name}".strip(): [
            flag
            for given in command.params
            for flag in (*given.opts, *given.secondary_opts)
            if flag.startswith("-")
        ]
        for name, command in {"": group, **group.commands}.items()
    }
    seasonal().to_frame().to_csv(folder / "wide.csv")
    read = ["read", str(folder / "wide.csv"), "--json", "-o", str(folder / "long.csv")]
    found["read --json"] = list(json.loads(CliRunner().invoke(app, read).stdout))
    found["read -o"] = list(pd.read_csv(folder / "long.csv"))
    return found


def listing(folder):
    """Lists of names by what they belong to. `folder` takes the files written on the way."""
    found = {"epirhythm names": [name for name in dir(er) if hasattr(er, name)]}
    for name in er.__all__:
        if inspect.isfunction(value := getattr(er, name)) or name in ("Panel", "LineList"):
            found[f"{name}()"] = parameters(value)
        elif issubclass(value, er.EpirhythmError):
            found[f"{name}()"] = parameters(value)
            found[f"{name} members"] = list(vars(value("A cause.")))
            found[f"{name} bases"] = [base.__name__ for base in value.__mro__]
    panel = seasonal()
    found |= members("Panel", panel) | members("LineList", cases(40))
    found["Panel.periods"] = [
        name for name in ("__len__", "starts", "ends", "middles") if hasattr(panel.periods, name)
    ]
    analysed = results()
    for label, result in analysed.items():
        found |= of_result(label, result)
        if " " not in label:
            found |= members(f"{label} result", result)
    found["seasons result.curve() columns"] = list(analysed["seasons"].curve(TOWNS[0]))
    report = er.report(panel.select(only=TOWNS[0], to=2015), folder / "report", jobs=1)
    found |= members("Report", report)
    for table in sorted((folder / "report" / "tables").glob("*.csv")):
        found[f"report table {table.stem}"] = list(pd.read_csv(table))
    return found | of_commands(folder)


def stored():
    """What a user might have pickled: a Panel with a gap and a partial week, and a LineList."""
    squares = {
        town: [[at, 50], [at + 1, 50], [at + 1, 51], [at, 51], [at, 50]]
        for at, town in enumerate(TOWNS[:2])
    }
    features = [
        {"properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for name, ring in squares.items()
    ]
    places = {"regions": PLACES, "map": {"type": "FeatureCollection", "features": features}}
    weeks = pd.date_range("2021-01-04", periods=4, freq="7D")
    wide = pd.DataFrame({"date": weeks, TOWNS[0]: [3, None, 0, 8], TOWNS[1]: [1, 2, 5, 4]})
    panel = er.read(wide, absent="missing", last="partial", **places)
    rows = {
        "onset": ["2021-01-05", "2021-01-06", None, "2021-01-21", "2021-01-30"],
        "report": ["2021-01-08", "2021-01-12", "2021-01-14", "2021-01-23", "2021-02-02"],
        "region": [TOWNS[0], TOWNS[1], TOWNS[0], TOWNS[0], TOWNS[2]],
        "sex": ["female", "male", "male", None, "female"],
        "age": [4, 31, 67, 12, 50],
    }
    options = {"layout": "cases", "drop": TOWNS[2], "from_": "2021-01", "weeks": "mmwr"}
    return panel, er.read_cases(pd.DataFrame(rows), **options, **places)


if __name__ == "__main__":
    target = Path(__file__).with_name(f"interface_{sys.argv[1]}.json")
    if target.exists():
        raise SystemExit("A release's listing is never written again.")
    with tempfile.TemporaryDirectory() as scratch:
        lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in listing(Path(scratch)).items()]
    target.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    target.with_suffix(".pickle").write_bytes(pickle.dumps(stored(), protocol=4))
