import pandas as pd
import pytest
import shapely

from epirhythm import InputError
from epirhythm.core.names import match_names
from epirhythm.reading.places.attributes import read_places


def squares(*properties, side=1):
    boxes = [shapely.box(x * side, 0, (x + 1) * side, side) for x in range(len(properties))]
    features = [
        {"type": "Feature", "properties": own, "geometry": box.__geo_interface__}
        for own, box in zip(properties, boxes, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


@pytest.mark.parametrize(
    ("name", "candidate"),
    [
        ("Örebro", "Orebro"),
        ("Thueringen", "THÜRINGEN"),
        ("Thüringen", "Thueringen"),
        ("St. Helens", "st helens"),
        ("01001", "1001"),
        ("1001.0", "01001"),
        ("Valle d’Aosta", "Valle d'Aosta/Vallée d'Aoste"),
    ],
)
def test_spellings_match(name, candidate):
    assert match_names([name], ["10010", "Other", candidate]).found == {name: 2}


def test_lookalikes_are_never_guessed():
    assert match_names(["HÅBO", "Habo"], ["Habo", "Håbo"]).found == {"HÅBO": 1, "Habo": 0}
    assert match_names(["Håbo", "Habo"], ["Habo"]).found == {"Habo": 0}
    assert match_names(["Hâbo"], ["Habo", "Håbo"]).ambiguous == ["Hâbo"]
    assert match_names(["Orange"], ["Orange", "Orange"]).ambiguous == ["Orange"]
    assert not match_names(["Frankfurt/Oder", "Halle/Saale"], ["Frankfurt/Main", "Hof/Saale"]).found
    assert not match_names(["Sachsen"], ["Sachsen-Anhalt"]).found


def test_columns_are_found_renamed_and_read_as_numbers():
    table = pd.DataFrame(
        {
            "Lat": ["59,3", "57.7", "1"],
            "LNG": [18.1, 348.0, 1],
            "pop_2020": ["1 717 000", "-", "1"],
            "pop_density": [1, 2, 3],
            "Län": ["STOCKHOLM", "Vastra Gotaland", "Elsewhere"],
        }
    )
    places = read_places(["Stockholm", "Västra Götaland", "Gotland"], table, None, "län.csv")
    assert places.attributes["latitude"] == {"Stockholm": 59.3, "Västra Götaland": 57.7}
    assert places.attributes["longitude"]["Västra Götaland"] == -12
    assert places.attributes["population"] == {"Stockholm": 1_717_000}
    assert "1 region could not be found in län.csv: Gotland." in places.notes


def test_two_populations_are_not_chosen_between():
    table = pd.DataFrame({"name": ["A"], "pop2010": [1], "pop2020": [2]})
    places = read_places(["A"], table)
    assert "population" not in places.attributes
    assert "pop2010 and pop2020" in places.notes[0]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"name": ["A"], "lat": [123]}, "latitude of A is '123'"),
        ({"name": ["A"], "population": [-5]}, "population of A"),
        ({"name": ["A"], "population": ["many"]}, "'many'"),
        ({"name": ["B"]}, "No column names"),
        ({"name": ["A", "A"], "year": [1, 2]}, "More than one row"),
    ],
)
def test_bad_tables(columns, cause):
    with pytest.raises(InputError, match=f"regions.csv: .*{cause}"):
        read_places(["A"], pd.DataFrame(columns), None, "regions.csv")


def test_a_map_is_reached_through_a_code_and_fills_in_coordinates():
    table = pd.DataFrame(
        {"name": list("ABC"), "iso": ["X-1", "X-2", "X-3"], "lat": [5, None, None]}
    )
    shapes = squares({"code": "X-1"}, {"code": "X-2"}, {"code": "X-3"})
    places = read_places(list("ABC"), table.assign(lon=[6, None, None]), shapes)
    assert places.neighbours == {"A": ("B",), "B": ("A", "C"), "C": ("B",)}
    assert places.attributes["longitude"] == {"A": 6, "B": 1.5, "C": 2.5}


def test_row_numbers_do_not_link_a_table_to_a_map():
    table = pd.DataFrame({"name": ["A", "B"], "rank": [1, 2]})
    assert not read_places(["A", "B"], table, squares({"fid": 1}, {"fid": 2})).boundaries
    assert len(read_places(["A", "B"], table, squares({"rank": 1}, {"rank": 2})).boundaries) == 2


def test_bad_maps(tmp_path):
    (tmp_path / "map.shp").write_bytes(b"\x00\x00\x27\x0a\x81\xff")
    for source, cause in (
        (squares({"name": "A"}, side=500_000), "not in degrees.*EPSG:4326"),
        ({"type": "Topology"}, "not a GeoJSON collection"),
        (squares(), "no shapes"),
        (tmp_path / "map.shp", "not GeoJSON"),
        (tmp_path / "absent.geojson", "cannot be opened"),
    ):
        with pytest.raises(InputError, match=cause):
            read_places(["A"], None, source)


def test_sweden(data, reference):
    table = pd.read_csv(reference / "sweden_counties.csv")
    places = read_places(list(table["county"]), table, data / "maps" / "sweden.geojson")
    assert len(places.boundaries) == 21
    assert places.attributes["population"]["Gotland"] == 58_000
    assert places.neighbours["Gotland"] == ()
    assert set(places.neighbours["Skåne"]) == {"Blekinge", "Halland", "Kronoberg"}


@pytest.mark.parametrize(
    ("file", "names", "bordering"),
    [
        ("germany", ["Berlin", "BRANDENBURG", "Thueringen"], ("BRANDENBURG",)),
        ("italy_regions", ["2", "1", "20"], ("1",)),
        ("us_states", ["MAINE", "NEW.HAMPSHIRE", "ALASKA"], ("NEW.HAMPSHIRE",)),
    ],
)
def test_real_maps(data, file, names, bordering):
    places = read_places(names, None, data / "maps" / f"{file}.geojson")
    assert list(places.boundaries) == names
    assert places.neighbours[names[0]] == bordering


def test_a_map_of_other_areas_is_a_backdrop(data):
    places = read_places(["Leeds"], None, data / "maps" / "england_wales.geojson")
    assert (len(places.boundaries), len(places.outlines)) == (0, 2)
