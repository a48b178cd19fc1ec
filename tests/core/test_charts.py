from xml.etree import ElementTree

import altair as alt
import numpy as np
import pandas as pd
import pytest
import vl_convert

from epirhythm.core.charts import chart_data, chart_of, colours, region_figure, stacked, tooltips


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


def named(name):
    """A figure with the name in its data, its title, its legend and its picker."""
    chart = chart_of(pd.DataFrame({"region": [name], "x": [1]}), picked=True, title=name)
    marks = chart.mark_text().encode(
        x="x:Q",
        text="region:N",
        color=colours("region", {name: "red"}),
        tooltip=tooltips("region:N", format="d", x="Cases"),
    )
    return region_figure("one", "", "", alt.layer(marks), [name])


def test_every_character_can_be_drawn_and_controls_are_shown():
    codes = [*range(0x250), *range(0x2000, 0x2070), 0xFDD0, 0xFEFF, 0xFFFE, 0xFFFF, 0x10FFFF]
    figure = named("".join(map(chr, codes)))
    for specification in (figure.specification(), figure.themed().to_dict()):
        drawn = ElementTree.fromstring(vl_convert.vegalite_to_svg(specification))
        texts = [text for text in drawn.itertext() if text.startswith(r"\x00\x01")]
        assert len(texts) == 3
        assert r"\x1b" in max(texts, key=len)


@pytest.mark.parametrize("transformer", ["vegafusion", "json", "csv"])
def test_a_users_altair_settings_change_no_file_and_stay_set(transformer):
    expected = named("A").specification()
    with alt.data_transformers.enable(transformer), alt.theme.enable("dark"):
        assert named("A").specification() == expected
        assert (alt.data_transformers.active, alt.theme.active) == (transformer, "dark")
