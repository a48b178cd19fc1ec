import numpy as np
import pandas as pd

from epirhythm.core.charts import chart_data, stacked


def test_a_charts_data_is_short_and_keeps_text_and_gaps():
    frame = pd.DataFrame(
        {
            "region": ["01001", 'a,"b"', None],
            "date": pd.to_datetime(["2020-01-06", None, "1944-12-31"]),
            "cases": [1 / 3, np.nan, 2e-30],
            "lag": pd.array([1, None, -2], "Int16"),
            "link": pd.array([True, False, None], "boolean"),
        }
    )
    assert chart_data(frame).values.splitlines() == [
        "region,date,cases,lag,link",
        "01001,2020-01-06,0.3333333,1,1",
        '"a,""b""",,,,0',
        ",1944-12-31,2e-30,-2,",
    ]


def test_parts_are_stacked_with_their_single_values_repeated():
    table = stacked([{"region": "A", "x": [1, 2]}, {"region": "Longer", "x": [3]}])
    assert table.to_dict("list") == {"region": ["A", "A", "Longer"], "x": [1, 2, 3]}
