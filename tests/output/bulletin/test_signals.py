from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from simulators.signals import KINDS, as_diseases, quiet_feed, signals_of, with_thin_outbreak
from simulators.weekly import yearly_epidemics


def weekly(counts, names=("Ash",)):
    days = pd.date_range("2015-01-05", periods=len(counts), freq="7D")
    return er.Panel.from_frame(pd.DataFrame(counts, days, names, float), step="week")


def changed(panel, rows, columns, by):
    counts = panel.counts.copy()
    counts[rows, columns] = by(counts[rows, columns])
    return replace(panel, counts=counts)


@pytest.fixture(scope="module")
def feed():
    return quiet_feed(np.random.default_rng(5), 30, years=4, level=30, extra=0.15)


def test_quiet_feeds_give_about_one_signal_a_run():
    rng = np.random.default_rng(0)
    feeds = [quiet_feed(rng, 20, **{"years": 3} | options) for options in KINDS.values()]
    # A Poisson number with a mean of 1 passes 3 once in 50 runs.
    assert len(signals_of(as_diseases(feeds))) <= 3


def test_a_spike_is_high_and_new_then_continuing_and_then_over(feed):
    def signals(back):
        return signals_of(changed(feed.panel, -back, 3, lambda count: 6 * count), status=True)

    first, second = signals(1)[0], signals(2)[0]
    assert (first.kind, first.new, first.regions) == ("high", True, feed.panel.regions[3:4])
    assert first.cases == 6 * feed.panel.counts[-1, 3]
    assert first.expected == pytest.approx(feed.means[-1, 3], rel=0.2)
    assert (second.new, second.regions[0]) == (False, feed.panel.regions[3])
    later, without = ([one.by_chance for one in x] for x in (signals(5), signals_of(feed.panel)))
    assert later == pytest.approx(without, rel=0.5)


def test_a_thin_outbreak_is_one_cluster_and_needs_the_map(feed):
    planted, regions, length = with_thin_outbreak(feed, np.random.default_rng(1), 2.2)
    top, *others = signals_of(planted.panel)
    names = {planted.panel.regions[at] for at in regions}
    assert top.kind == "cluster"
    assert len(names & {*top.regions[: len(names)]}) >= len(names) - 1
    assert abs(len(top.periods) - length) <= 1
    assert not any({*one.regions} & {*top.regions} for one in others)
    unmapped = signals_of(replace(planted.panel, attributes={}))
    assert all(len(one.regions) <= 1 and one.by_chance > top.by_chance for one in unmapped)


def test_a_rise_everywhere_is_one_signal_that_hides_no_local_outbreak(feed):
    (found,) = signals_of(changed(feed.panel, -1, slice(None), lambda counts: 3 * counts))
    assert found.regions == ()
    panel = changed(
        changed(feed.panel, -1, slice(None), lambda counts: 3 * counts),
        -1,
        3,
        lambda count: 10 * count,
    )
    assert {one.regions for one in signals_of(panel)} == {(), panel.regions[3:4]}


def test_a_silent_region_is_low_and_one_signal_for_all_its_diseases(feed):
    largest = int(feed.means[-1].argmax())
    panel = changed(feed.panel, slice(-2, None), largest, lambda counts: counts * np.nan)
    found = signals_of(er.Panels(["disease"], {(name,): panel for name in "ABC"}))
    (low,) = (one for one in found if one.kind == "low")
    assert (low.regions, low.cases, len(low.also_in)) == ((panel.regions[largest],), 0, 2)


def test_an_ordinary_winter_does_not_fill_the_list():
    panel = yearly_epidemics(np.random.default_rng(4), regions=12, years=7).panel
    peak = len(panel.periods) - 52 + int(panel.counts[-52:].sum(axis=1).argmax())
    days = panel.periods.ends[peak - 6 : peak + 5 : 2]
    assert sum(len(signals_of(panel, str(day))) for day in days) <= 2


def test_a_summer_wave_of_a_winter_disease_is_a_signal():
    panel = yearly_epidemics(np.random.default_rng(4), regions=6, years=7).panel
    for growth in ([2, 4, 8], [5, 15, 50]):
        wave = changed(panel, slice(-3, None), slice(None), np.array(growth)[:, None].__mul__)
        assert [one.regions for one in signals_of(wave)][:1] == [()]


def test_a_sparse_disease_needs_no_rows_of_zeros():
    counts = np.random.default_rng(1).poisson(0.05, (150, 6)).astype(float)
    counts[-1] = [0, 0, 9, 0, 0, 0]
    (found,) = signals_of(weekly(np.where(counts > 0, counts, np.nan), tuple("ABCDEF")))
    assert (found.regions, found.cases) == (("C",), 9)


def test_an_outbreak_year_of_dengue_is_a_signal(data):
    cases = er.read_cases(data / "line-lists" / "dengue_puerto_rico.csv")
    assert [one.kind for one in signals_of(cases, "2010-07-19")] == ["cluster"]


@pytest.mark.parametrize(
    ("counts", "kind"),
    [
        ([0, 1, 214], "high"),
        ([0] * 30 + [1, 214], "high"),
        ([2] + [0] * 160 + [1], "single"),
        ([0] * 100 + [1] + [0] * 60 + [1], None),
        ([100, 150, 300], None),
        ([1, 0, 1, 2, 1, 4, 9, 15, 22, 38, 55, 90, 120, 170, 200, 260], "cluster"),
        ([0] * 45 + [10, 12, 21, 18, 31, 26, 27] + [0] * 20, None),
    ],
)
def test_rare_and_emerging_diseases(counts, kind):
    assert [one.kind for one in signals_of(weekly(counts))] == [kind] * bool(kind)


def test_one_case_of_a_named_disease_is_a_signal():
    panel = weekly(np.random.default_rng(0).poisson(0.3, (120, 3)), ("Ash", "Birch", "Cedar"))
    panel = changed(panel, slice(-2, None), slice(None), lambda _: [[0, 0, 0], [0, 1, 0]])
    assert not signals_of(panel)
    (found,) = signals_of(panel, named={()}, status=True)
    assert (found.kind, found.regions, found.cases, found.new) == ("single", ("Birch",), 1, True)


def test_age_groups_share_one_signal_and_name_those_that_carry_it():
    rng = np.random.default_rng(2)
    counts = rng.poisson(8, (3, 130, 2))
    counts[:2, -1, 0] += 30
    ages = {
        (age,): weekly(one, ("Ash", "Birch"))
        for age, one in zip(["0-4", "5-14", "15+"], counts, strict=True)
    }
    (found,) = signals_of(er.Panels(["age"], ages))
    assert found.regions == ("Ash",)
    assert dict(found.ages) == {"0-4": counts[0, -1, 0], "5-14": counts[1, -1, 0]}


def test_more_tests_are_no_signal_but_a_higher_share_is():
    rng = np.random.default_rng(3)
    tests = np.full((130, 2), 500.0)
    tests[-1] = 2500
    panel = replace(weekly(rng.binomial(tests.astype(int), 0.05), ("A", "B")), denominator=tests)
    assert not signals_of(panel)
    (found,) = signals_of(changed(panel, -1, 0, lambda _: 400))
    assert (found.regions, found.cases, found.unit) == (("A",), 16, "percent")


def test_twelve_cases_over_a_weekend_are_a_cluster(reference):
    (found,) = signals_of(er.read(reference / "faults" / "cluster_over_weekend.csv"))
    assert (found.kind, found.area, found.cases, len(found.periods)) == ("cluster", "Ash", 12, 4)
    assert found.expected == pytest.approx(1.2, abs=0.3)


def test_the_sprout_outbreak_is_one_signal(data):
    panel = er.read(
        data / "outlook/salmonella_newport_16_states.csv", map=data / "maps/germany.geojson"
    )
    (found,) = signals_of(panel, "2011-W45")
    assert found.regions == ()
    assert "Berlin" in found.most_in


def test_a_disease_whose_rows_stop_is_told_first(feed, tmp_path):
    panel = feed.panel.select(
        only=feed.panel.regions[:3], from_=str(feed.panel.periods.starts[-30])
    )
    stopped = panel.select(to=str(panel.periods.ends[-2]))
    panels = er.Panels(["disease"], {("A",): panel, ("B",): panel, ("C",): stopped})
    first = er.bulletin(panels, tmp_path, excel=True, jobs=1).to_frame().iloc[0]
    assert pd.read_excel(tmp_path / "bulletin.xlsx", "signals", engine="calamine").disease[0] == "C"
    assert list(first[["disease", "kind", "status", "cases"]]) == ["C", "low", "new", 0]
