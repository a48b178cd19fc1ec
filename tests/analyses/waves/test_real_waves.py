import epirhythm as er
from epirhythm.analyses.waves.analysis import waves


def test_places_near_london_lag_it_more_with_distance(data):
    panel = er.read(
        data / "as-published" / "ewMu4464.csv",
        regions=data / "clean" / "measles_954_places_regions.csv",
        from_=1950,
        to=1964,
    )
    result = waves(panel, reference="London", band=(1.5, 3), surrogates=199)
    near = result.to_frame("wave_speed").set_index("within_km").loc[50]
    assert near["lag_days_per_km_low"] > 0
    assert "a wave moving out" in result.summary()
