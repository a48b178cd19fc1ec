import numpy as np
import pytest

from epirhythm.methods.spatial.distances import distances_km
from epirhythm.methods.spatial.neighbours import nearest_neighbours


def test_distance_from_the_equator_to_the_pole():
    assert distances_km(np.array([10, 0]), np.array([-70, 90])) == pytest.approx(10007.56, abs=0.01)


def test_neighbours_are_the_four_nearest_even_across_the_date_line():
    places = np.random.default_rng(0).uniform([170, 50], [190, 70], (30, 2))
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    order = distances_km(places[:, None], places).argsort(axis=1)[:, 1:5]
    assert nearest_neighbours(places) == [(a, b) for a, row in enumerate(order) for b in row]


def test_a_place_without_coordinates_is_nobodys_neighbour():
    places = np.array([[0, 0], [np.nan, 1], [2, 2]])
    assert nearest_neighbours(places) == [(0, 2), (2, 0)]
    assert nearest_neighbours(places[:2]) == []
