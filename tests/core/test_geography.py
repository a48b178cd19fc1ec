"""Longitude 180: the same islands give the same answers wherever on the globe they lie."""

import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
import vl_convert

import epirhythm as er
from epirhythm.cli.demo_towns import demo_panel
from epirhythm.core import maps
from epirhythm.core.parents import to_parents
from epirhythm.reading.places.attributes import read_places

# West and east edges, in degrees from the meridian that they are put on. Each is a degree high.
ISLANDS = {"A": (-3, -1, 0), "B": (-1, 2, 0), "C": (2, 3, 0), "D": (-2, 0, 3), "E": (0, 2, 3)}
NEIGHBOURS = {"A": ("B",), "B": ("A", "C"), "C": ("B",), "D": ("E",), "E": ("D",)}


def wrapped(longitude):
    return (longitude + 180) % 360 - 180


def drawn(style, west, east, south):
    def box(west, east):
        return shapely.box(west, south - 18, east, south - 17)

    if style == "at Greenwich":
        return box(west, east)
    if style == "0 to 360":
        return box(180 + west, 180 + east)
    if style == "jumping":
        return box(wrapped(180 + west), wrapped(180 + east))
    edge = 180 - 1e-6 * (style == "cut short")
    parts = [box(180 + west, min(180 + east, edge))] * (west < 0)
    return shapely.MultiPolygon(parts + [box(max(west - 180, -edge), east - 180)] * (east > 0))


def places(shapes):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in shapes.items()
    ]
    return read_places(list(shapes), None, {"type": "FeatureCollection", "features": features})


def islands(style):
    found = places({name: drawn(style, *edges) for name, edges in ISLANDS.items()})
    towns = demo_panel().select(to=2007)
    known = {name: getattr(found, name) for name in ("attributes", "boundaries", "neighbours")}
    return er.Panel(towns.counts[:, :5], towns.periods, tuple(ISLANDS), **known)


def extents(panel):
    """The left and right edges of each area on the map, in pixels."""
    svg = vl_convert.vegalite_to_svg(maps.on_map(panel).to_dict(), allowed_base_urls=[])
    paths = re.findall(r' d="([^"]+)" fill="#e8ebee"', svg)
    xs = [np.array(re.findall(r"[ML]([-\d.e]+),", path), float) for path in paths]
    assert len(xs) == len(panel.regions)
    return [(x.min(), x.max()) for x in xs]


@pytest.mark.parametrize("style", ["cut", "cut short", "jumping", "0 to 360"])
def test_neighbours_centres_and_the_map(style):
    panel = islands(style)
    assert dict(panel.neighbours) == NEIGHBOURS
    middles = [wrapped(180 + (west + east) / 2) for west, east, _ in ISLANDS.values()]
    assert list(panel.attributes["longitude"].values()) == pytest.approx(middles, abs=1e-3)
    np.testing.assert_allclose(extents(panel), extents(islands("at Greenwich")), atol=0.5)


def test_a_parent_across_the_meridian_is_one_area():
    def parents(style):
        panel, groups = islands(style), dict(zip(ISLANDS, "XXXYY", strict=True))
        return to_parents(replace(panel, attributes={**panel.attributes, "up": groups}), "up")

    np.testing.assert_allclose(extents(parents("cut")), extents(parents("at Greenwich")), atol=0.5)


def test_areas_that_do_go_round_the_world_are_left_alone():
    coast = [(x, -70) for x in range(-180, 181, 30)]
    shapes = {
        "Antarctica": shapely.Polygon([*coast, (180, -90), (-180, -90)]),
        "Band": shapely.box(-180, -70, 180, -60),
        "Wide": shapely.segmentize(shapely.box(-100, 0, 120, 10), 20),
    }
    found = places(shapes)
    for name, shape in shapes.items():
        assert shapely.geometry.shape(found.boundaries[name]).equals(shape)


def test_distances_sweeps_and_correlations_do_not_depend_on_the_meridian():
    towns = demo_panel().select(to=2013)
    east = dict(towns.attributes["longitude"])
    turn = 180 - np.median(list(east.values()))
    moved = {"longitude": {town: wrapped(x + turn) for town, x in east.items()}}
    moved = replace(towns, attributes={**towns.attributes, **moved})
    for analysis, options in (
        (er.seasons, {"correlate": "longitude"}),
        (er.spread, {"surrogates": 0, "resamples": 0}),
        (er.waves, {}),
    ):
        here, there = (analysis(panel, jobs=1, **options) for panel in (towns, moved))
        assert here.summary() == there.summary()
        for name, table in here._tables().items():
            numbers = [column for column in table.select_dtypes(float) if column != "longitude"]
            np.testing.assert_allclose(there.to_frame(name)[numbers], table[numbers], 1e-6, 1e-9)


def test_names_on_a_map_do_not_overlap_across_the_meridian():
    towns = demo_panel().select(only=["Alder", "Birch", "Elm"], to=2007)
    axes = {"longitude": (179.99, -179.99, -175), "latitude": (52, 52, 53)}
    attributes = {k: dict(zip(towns.regions, v, strict=True)) for k, v in axes.items()}
    chart = maps.on_map(replace(towns, attributes=attributes))
    names = set(re.findall(r">(\w+)</text>", vl_convert.vegalite_to_svg(chart.to_dict())))
    assert len(names) == 2
