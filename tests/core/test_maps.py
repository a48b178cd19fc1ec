import re

import numpy as np
import pandas as pd
import pytest
import vl_convert

from epirhythm.core import maps
from epirhythm.core.calendars import calendar_named
from epirhythm.core.charts import colours
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods

SQUARE = [[0, 50], [1, 50], [1, 51], [0, 51], [0, 50]]
TWISTED = [[1, 50], [2, 50], [1.4, 51], [1.6, 51], [1, 50]]


@pytest.mark.parametrize("ring", [TWISTED, TWISTED[::-1]])
def test_a_border_that_crosses_itself_does_not_fill_the_globe(ring):
    names = ("Square", 'Twisted "\x00')
    axes = {"longitude": (0.5, 1.5), "latitude": (50.2, 50.8)}
    panel = Panel(
        np.ones((1, 2)),
        Periods.starting(calendar_named("week", "iso"), "2025-01-06", 1),
        names,
        attributes={axis: dict(zip(names, at, strict=True)) for axis, at in axes.items()},
        boundaries={
            name: {"type": "Polygon", "coordinates": [one]}
            for name, one in zip(names, (SQUARE, ring), strict=True)
        },
    )
    table = pd.DataFrame({"region": names, "kind": ["a", "b"]})
    chart = maps.region_map(panel, table, colours("kind", {"a": "red", "b": "blue"}), ["kind:N"])
    chart.layer = [layer for layer in chart.layer if layer.mark.type == "geoshape"]
    svg = vl_convert.vegalite_to_svg(chart.to_dict(validate=False), allowed_base_urls=[])
    widths = [
        np.ptp(np.array(re.findall(r"[ML]([-\d.e]+),", path), float))
        for path in re.findall(r'roledescription="geoshape"[^>]* d="([^"]+)"', svg)
    ]
    assert widths[-2] == pytest.approx(widths[-1], rel=0.01)
