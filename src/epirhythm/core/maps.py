"""Maps, from boundaries where there are any and from coordinates otherwise.

The projection is Mercator's, which keeps angles, so an arrowhead can be turned by its bearing.
"""

import json
import pickle
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import chain, repeat
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from rich.cells import cell_len

from epirhythm.core.charts import GREY, INK, chart_of, drawable, tooltips
from epirhythm.core.geography import coordinates, eastwards, unbroken
from epirhythm.core.panel import Panel

_SIDE = 440
_NAMED = 10
_ROOM = (70, 34)  # pixels across and down between two dots that are named


def located(
    panel: Panel, table: pd.DataFrame, column: str = "region", prefix: str = ""
) -> pd.DataFrame:
    """The rows whose region has coordinates, with `longitude` and `latitude` added."""
    names = [f"{prefix}longitude", f"{prefix}latitude"]
    places = pd.DataFrame(coordinates(panel), index=pd.Index(panel.regions), columns=names).dropna()
    return table.drop(columns=names, errors="ignore").join(places, on=column, how="inner")


def region_map(
    panel: Panel,
    table: pd.DataFrame,
    color: Any,
    tooltip: list[Any],
    *,
    highest: str | None = None,
    side: int = _SIDE,
    edge: str = "white",
) -> Any:
    """Colour each region by its row of `table`, which has a column `region`.

    `color` and `tooltip` are Altair encodings of the table's columns. Regions are filled if the map
    has boundaries for most of them, and drawn as dots otherwise. Dots that are high in the column
    `highest` lie on top, and are named first. `edge` is the colour of the borders.
    """
    leading, filled = [], []
    if highest is not None:
        table = table.sort_values(highest, na_position="first", kind="stable")
        leading = list(table["region"])[::-1]
    if 2 * len(panel.boundaries) > len(panel.regions):
        rows = json.loads(table.to_json(orient="records", date_format="iso"))
        rows = [row for row in rows if row["region"] in panel.boundaries]
        filled = [row["region"] for row in rows]
        marks = _features((panel.boundaries[name] for name in filled), side, rows).mark_geoshape(
            stroke=edge, strokeWidth=0.6 * side / _SIDE
        )
    else:
        marks = _placed(located(panel, table)).mark_circle(
            size=dot_size(panel, side), opacity=1, stroke=INK, strokeWidth=0.4
        )
    marks = marks.encode(color=color, tooltip=tooltips(*tooltip))
    return on_map(panel, marks, side=side, leading=leading, filled=filled)


def dot_size(panel: Panel, side: int = _SIDE) -> float:
    """An area in square pixels at which the regions' dots stay apart."""
    return float(np.clip(9000 / len(panel.regions), 14, 150)) * side / _SIDE


def on_map(
    panel: Panel,
    *layers: Any,
    side: int = _SIDE,
    leading: Sequence[str] = (),
    filled: Sequence[str] = (),
) -> Any:
    """Lay charts that encode `longitude` and `latitude` over the regions' outlines or dots.

    The map is at most `side` pixels high. Dots are named in the order of `leading`, or else by
    their cases. The regions that the layers have `filled` need no outline below.
    """
    places = located(panel, pd.DataFrame({"region": panel.regions}))
    dots = _placed(places).mark_circle(
        size=dot_size(panel, side) / 4, color=GREY, opacity=0 if panel.boundaries else 0.7
    )
    ground = [dots.encode(tooltip=alt.Tooltip("region:N"))]
    bare = (shape for region, shape in panel.boundaries.items() if region not in filled)
    if land := [*panel.outlines, *bare]:
        outlines = _features(land, side)
        ground.insert(0, outlines.mark_geoshape(fill="#e8ebee", stroke="white", strokeWidth=0.6))
    # Centring on the regions keeps a country whole when it straddles the 180th meridian.
    turns = np.exp(1j * np.radians(places["longitude"].to_numpy()))
    centre = np.angle(turns.mean())
    across = np.ptp(np.angle(turns * np.exp(-1j * centre)))
    down = np.ptp(np.arcsinh(np.tan(np.radians(places["latitude"].clip(-85, 85)))))
    shape = float(np.clip((across + 1e-9) / (down + 1e-9), 0.5, 2.4))
    width = min(_SIDE * shape, 700 if shape > 1.7 else 420) * side / _SIDE
    names = []
    if not panel.boundaries:
        by_cases = np.argsort(-np.nansum(panel.counts, axis=0), kind="stable")
        ranked = pd.DataFrame({"region": leading or [panel.regions[at] for at in by_cases]})
        radius = np.sqrt(dot_size(panel, side)) / 2
        scale = width / max(across, down * shape, 1e-9)
        landmarks = _landmarks(located(panel, ranked), scale, radius, sparing=bool(leading))
        labels = _placed(landmarks).encode(text=alt.Text("region:N"))
        text: dict[str, Any] = {key: alt.ExprRef(f"datum.{key}") for key in ("dx", "dy", "align")}
        halo = labels.mark_text(
            stroke="white", strokeWidth=2.5, strokeJoin="round", fontSize=10, **text
        )
        names = [halo, labels.mark_text(color=INK, fontSize=10, **text)]
    chart = alt.layer(*ground, *layers, *names, width=round(width), height=round(width / shape))
    return chart.project("mercator", rotate=[-round(float(np.degrees(centre)), 3), 0, 0])


def _placed(places: pd.DataFrame) -> Any:
    return chart_of(places).encode(alt.Longitude("longitude:Q"), alt.Latitude("latitude:Q"))


def _landmarks(places: pd.DataFrame, scale: float, radius: float, sparing: bool) -> pd.DataFrame:
    """The first places whose names do not overlap. Without them, dots are not a map.

    Each name takes the side of its dot where it covers the fewest others; if `sparing`, none.
    `scale` is in pixels for a radian, and `radius` is a dot's.
    """
    east = np.radians(eastwards(places["longitude"].to_numpy()))
    north = np.arcsinh(np.tan(np.radians(places["latitude"].clip(-85, 85).to_numpy())))
    points, gap = np.c_[east, -north] * scale, radius + 3
    sides = pd.DataFrame({"dx": [0, gap, -gap, 0], "dy": [-gap - 4, 0, 0, gap + 5]})
    sides["align"] = ["center", "left", "right", "center"]
    offsets = sides[["dx", "dy"]].to_numpy()
    kept: dict[int, int] = {}
    for row, name in enumerate(places["region"]):
        if len(kept) == _NAMED:
            break
        if (np.abs(points[list(kept)] - points[row]) < _ROOM).all(axis=1).any():
            continue
        half = np.array([2.9 * cell_len(name), 5])
        middles = points[row] + offsets + np.sign(offsets) * [half[0], 0]
        covered = (np.abs(points - middles[:, None]) < half + radius).all(axis=2).sum(axis=1)
        if not (sparing and covered.min()):
            kept[row] = int(covered.argmin())
    named = places.iloc[list(kept)]
    return named.join(sides.iloc[list(kept.values())].set_axis(named.index))


def _features(
    geometries: Iterable[Mapping[str, Any]], side: int, rows: Iterable[dict[str, Any]] = ()
) -> Any:
    """A chart of boundaries, each with its row. They are one text, which Altair need not walk."""
    shapes = _shapes(pickle.dumps([dict(one) for one in geometries]), side)
    features = [
        json.dumps(drawable(row) | {"type": "Feature"})[:-1] + f', "geometry": {shape}}}'
        for shape, row in zip(shapes, chain(rows, repeat({})), strict=False)
    ]
    return alt.Chart(alt.InlineData(values=f"[{','.join(features)}]", format={"type": "json"}))


@lru_cache(maxsize=4)
def _shapes(pickled: bytes, side: int) -> list[str]:
    """Boundaries in GeoJSON: simplified to what a page can show, and wound as Vega needs.

    One ring that is wound wrongly fills the whole globe. So borders that cross themselves are
    untangled, and the specks and slivers, whose winding is in doubt, are left out. The
    geometries are `pickled` to be a key of the cache, as one map is drawn for many diseases.
    """
    import shapely

    shapes = [unbroken(shapely.geometry.shape(one)) for one in pickle.loads(pickled)]
    if not shapes:
        return []
    _, south, _, north = shapely.total_bounds(shapes)
    half_a_pixel = (north - south) / (2 * side)
    simple = shapely.simplify(shapes, half_a_pixel)
    rounded = shapely.transform(simple, lambda points: points.round(5))
    valid = shapely.make_valid(rounded, method="structure", keep_collapsed=False)
    for at in np.flatnonzero(shapely.get_type_id(valid) == shapely.GeometryType.MULTIPOLYGON):
        parts = shapely.get_parts(valid[at])
        widths = shapely.area(parts) / shapely.length(parts)
        valid[at] = shapely.multipolygons(
            parts[widths >= min(half_a_pixel / 10, widths.max(initial=0))]
        )
    return list(shapely.to_geojson(shapely.orient_polygons(valid, exterior_cw=True)))
