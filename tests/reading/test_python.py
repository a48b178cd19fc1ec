"""Tables, maps and options as they come in a notebook."""

import gzip
import io
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import epirhythm as er

DAYS = pd.date_range("2019-01-07", periods=728, name="date")


@pytest.fixture
def daily(rng):
    return pd.DataFrame(rng.poisson([9, 7], (728, 2)), DAYS, ["Oak", "Elm"])


@pytest.fixture
def long(daily):
    return daily.rename_axis(columns="region").stack().rename("cases").reset_index()


class Foreign:
    """A table of another library: it can be iterated over, and gives its stream only once."""

    def __init__(self, table):
        self.reader = table.to_reader(100)

    def __iter__(self):
        return iter(self.reader.schema.names)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.reader.__arrow_c_stream__(requested_schema)


def square(name, x):
    ring = [(x, 0), (x + 1, 0), (x + 1, 1), (x, 1), (x, 0)]
    shape = {"type": "Polygon", "coordinates": (ring,)}
    return {"type": "Feature", "properties": {"name": name}, "geometry": shape}


@pytest.mark.parametrize(
    ("rule", "first"), [("W", "2019-01-07"), ("W-SAT", "2019-01-06"), ("2W", "2018-12-31")]
)
def test_resampled_weeks_are_labelled_by_their_last_day(daily, long, rule, first):
    weekly = daily.resample(rule).sum()
    grouped = long.groupby(["region", pd.Grouper(key="date", freq=rule)]).cases.sum()
    for table in (weekly, weekly.T, grouped):
        panel = er.read(table)
        assert (str(panel.periods.starts[0]), panel.total) == (first, daily.sum().sum())


def test_weeks_from_date_range_can_begin_on_their_dates(counts):
    for rule, options in (("W-MON", {}), ("W-SUN", {"weeks": "mmwr"})):
        days = pd.date_range("2021-01-01", periods=24, freq=rule)
        panel = er.read(pd.DataFrame(counts, days, list("ABC")), **options)
        assert panel.periods.starts[0] == days[0].date()


@pytest.mark.parametrize("rule", ["Q-MAR", "Q-JAN", "Y-JUN", "Q-DEC", "W-SAT", "M"])
def test_periods_keep_their_own_start_dates(counts, rule):
    periods = pd.period_range("2001-01-01", periods=24, freq=rule)
    wide = pd.DataFrame(counts, periods, ["Oak", "Elm", "Yew"])
    for table in (wide, wide.T, wide.rename_axis("when").reset_index()):
        panel = er.read(table)
        assert list(panel.to_frame().index) == list(periods.start_time)
        assert list(panel.periods.ends) == list(periods.end_time.date)
        assert not any("Sunday" in doubt for doubt in panel.doubts)


@pytest.mark.parametrize(
    ("parts", "step"),
    [
        ("year month", "month"),
        ("month year", "month"),
        ("year quarter", "quarter"),
        ("year month day", "day"),
    ],
)
@pytest.mark.parametrize("name", ["date", None])
def test_groups_by_parts_of_the_date(daily, parts, step, name):
    daily = daily.rename_axis(name)
    grouped = daily.groupby([getattr(daily.index, part) for part in parts.split()]).sum()
    panel = er.read(grouped)
    np.testing.assert_array_equal(panel.counts, er.read(daily, step=step).counts)
    assert panel.periods == er.read(daily, step=step).periods


def test_any_table_with_arrows_interface_and_any_open_file(long, tmp_path):
    table = pa.Table.from_pandas(long.assign(date=long.date.dt.date), preserve_index=False)
    coded = table["region"].cast(pa.dictionary(pa.uint32(), pa.large_string()))
    text = long.to_csv(index=False)
    sources = [table, Foreign(table.set_column(1, "region", coded)), io.StringIO(text)]
    sources += [io.BytesIO(gzip.compress(text.encode("utf-16"))), [table[:600], table[600:]]]
    for source in sources:
        pd.testing.assert_frame_equal(er.read(source).to_frame(), er.read(long).to_frame())
    with pytest.raises(er.InputError, match="opened as text"):
        er.read(io.StringIO(text), encoding="cp1252")
    # Finding the later choices reads a stream again.
    rows = pd.concat([long.assign(sex=sex, deaths=1 + long.cases // 4) for sex in "FM"])
    with pytest.raises(er.InputError, match=r"(?s)could be the count.*Also: .*'sex'"):
        er.read(io.StringIO(rows.to_csv(index=False)))
    people = pa.table({"region": ["Oak", "Elm"], "population": [1e5, 2e5]})
    assert er.read(long, regions=Foreign(people)).attributes["population"]["Elm"] == 2e5
    assert len(er.incidence(er.read(long), population=Foreign(people)).to_frame()) == 3


@pytest.mark.parametrize("source", [7, b"date,cases", [], {"a": 1}, pa.chunked_array([[1]])])
def test_what_is_no_table_gets_a_clear_error(source):
    with pytest.raises(er.InputError, match="Give a path"):
        er.read(source)


def test_any_map_with_the_geo_interface(daily):
    shapes = {"type": "FeatureCollection", "features": [square("Oak", 0), square("Elm", 1)]}
    for given in (
        type("Map", (), {"__geo_interface__": shapes})(),
        io.StringIO(json.dumps(shapes)),
    ):
        assert er.read(daily, map=given).neighbours["Oak"] == ("Elm",)
    with pytest.raises(er.InputError, match="A DataFrame is no map"):
        er.read(daily, map=daily)


def test_a_panel_is_summed_and_selected_as_its_file_would_be(daily):
    options = {"step": "month", "only": "Elm", "to": 2020, "exclude": "2019-06"}
    again, once = er.read(er.read(daily), **options), er.read(daily, **options)
    pd.testing.assert_frame_equal(again.to_frame(marks=True), once.to_frame(marks=True))
    assert (again.account, again.step) == (once.account, "month")
    with pytest.raises(er.InputError, match="`count=` does not apply"):
        er.read(once, count="Oak")


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_populations_by_region(daily, form):
    result = er.incidence(er.read(daily), population=form({"Oak": 1e5, "Elm": 2e5}))
    rates = result.to_frame().set_index("region")["rate"]
    assert rates["Elm"] == pytest.approx(daily.Elm.sum() / 2 / (728 / 365.25), rel=2e-3)


@pytest.mark.parametrize(
    "options", [{"step": "month"}, {"exclude": "2020-12/2021"}, {"rates": True}]
)
def test_marks_go_there_and_back(long, options):
    rows = long.assign(tests=long.cases + 20, cases=long.cases.astype(str).replace("3", "1-4"))
    extra = {} if "rates" in options else {"denominator": "tests"}
    panel = er.read(rows, count="cases", **extra, **options)
    back = er.read(panel.to_frame(marks=True))
    pd.testing.assert_frame_equal(back.to_frame(marks=True), panel.to_frame(marks=True))
    assert back.partial.any() == ("step" in options)


def test_no_region_is_an_error_and_a_number_is_a_name(daily):
    table = daily.set_axis([1, 2], axis=1)
    panel = er.read(table)
    cases = er.read_cases(pd.DataFrame({"onset": DAYS[:40], "region": [1, 2] * 20}))
    for select in (panel.select, cases.select, lambda **options: er.read(table, **options)):
        assert select(only=1).regions == select(drop=np.int64(2)).regions == ("1",)
        assert select(drop=[]).regions == ("1", "2")
        for nothing in ([], set(), pd.Index([])):
            with pytest.raises(er.InputError, match="`only=` names no region"):
                select(only=nothing)


def test_a_posterior_is_not_saved_under_a_tables_name(tmp_path, rng):
    months = pd.date_range("2015-01-01", periods=48, freq="MS")
    panel = er.read(
        pd.Series(rng.poisson(40 + 30 * np.sin(np.arange(48) / 1.91)), months, name="Oak")
    )
    with pytest.raises(er.InputError, match=r"to_frame\(\)\.to_csv"):
        er.seasons(panel, jobs=1).save(tmp_path / "res.csv")
    with pytest.raises(er.InputError, match="NetCDF"):
        er.seasons(panel, posterior=tmp_path / "res.XLSX")
    assert not list(tmp_path.iterdir())
