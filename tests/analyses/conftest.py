from dataclasses import replace

import numpy as np
import pytest

import epirhythm as er
from simulators.cyclic import cyclic_panel, filtered_noise, sine_cycles


@pytest.fixture(scope="session")
def cities(data):
    clean = data / "clean"
    return er.read(clean / "measles_60_cities.csv", regions=clean / "measles_60_cities_regions.csv")


@pytest.fixture
def simulate(rng):
    """26 years of months with a season and red noise: a region for each period and lead."""

    def simulate(periods, leads=0.0, amplitude=0.8, noise=0.3, **options):
        cycle = sine_cycles((np.arange(312) + 0.5) / 12, periods, leads, amplitude)
        return cyclic_panel(rng, cycle + filtered_noise(rng, *cycle.shape, 0.7, noise), **options)

    return simulate


@pytest.fixture
def tested(rng):
    """A panel's counts as positives among tests, whose number is multiplied by `effort`."""

    def tested(panel, effort):
        usual = 2 * panel.counts.max()
        tests = np.round(usual * effort * np.ones(panel.counts.shape)).astype(int)
        return replace(panel, counts=rng.binomial(tests, panel.counts / usual), denominator=tests)

    return tested


@pytest.fixture
def suppress():
    """Withhold the counts from 1 to 4."""

    def suppress(panel):
        ones = np.where((panel.counts > 0) & (panel.counts < 5), 1, np.nan)
        return replace(panel, suppressed_low=ones, suppressed_high=4 * ones)

    return suppress


@pytest.fixture
def place():
    """Give a panel's regions longitudes and latitudes."""

    def place(panel, longitude, latitude):
        axes = {"longitude": longitude, "latitude": latitude}
        attributes = {name: dict(zip(panel.regions, v, strict=True)) for name, v in axes.items()}
        return replace(panel, attributes=attributes)

    return place


@pytest.fixture
def draw():
    """Render every chart of a result, and return their names."""

    def draw(result):
        import vl_convert

        figures = result._figures(result.panel.regions[:2])
        for figure in figures:
            assert "<path" in vl_convert.vegalite_to_svg(figure.themed().to_dict())
        return {figure.name for figure in figures}

    return draw
