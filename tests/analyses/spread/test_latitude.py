import re

import pytest

import epirhythm as er
from simulators.sweeps import timed_regions


def summary(panel):
    return er.spread(panel, surrogates=0, resamples=0, max_lag=1, jobs=1).summary()


@pytest.mark.parametrize(("bearing", "way"), [(0, "north"), (180, "south")])
def test_a_planted_gradient_is_named_with_its_size(bearing, way):
    text = summary(timed_regions(regions=12, seasons=8, km_per_week=100, bearing=bearing).panel)
    weeks = re.search(rf"latitude: epidemics come (\S+) weeks later .* further {way}", text)
    assert float(weeks[1]) == pytest.approx(1.11, rel=0.25)  # A degree is 111 km.


def test_none_is_named_where_there_is_none():
    assert "latitude" not in summary(timed_regions(regions=12, seasons=8).panel)


def test_polio_came_later_to_the_north(data):
    boundaries = data / "maps" / "us_states.geojson"
    panel = er.read(data / "drivers" / "us_polio.csv", map=boundaries, repeats="sum")
    assert "later for each degree further north" in summary(panel).splitlines()[0]
