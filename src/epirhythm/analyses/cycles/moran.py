"""Moran's I: whether regions that are close have similar values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from epirhythm.core.arrays import Floats
from epirhythm.core.charts import GREY, Figure, chart_data
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.geography import coordinates
from epirhythm.core.panel import Panel, check_panel, find_regions
from epirhythm.core.result import Result
from epirhythm.core.text import listing, plural
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.spatial.neighbours import NEAREST, nearest_neighbours

COLUMNS = ["feature", "regions", "weights", "moran_i", "expected", "z", "p_value"]

_FEWEST_REGIONS = 8
_PERMUTATIONS = 999


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MoranResult(Result):
    """Moran's I of one regional feature. Its tables are `moran` and `moran_regions`."""

    _frames: Mapping[str, pd.DataFrame]

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._frames

    def _findings(self) -> list[str]:
        return [moran_sentence(self._frames["moran"].iloc[0])]

    def _method(self) -> str:
        return (
            "Moran's I was computed with row-standardised weights on "
            f"{self._frames['moran']['weights'].iloc[0]}, and tested on both sides against "
            f"{_PERMUTATIONS} permutations of the values among the regions."
        )

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        import altair as alt

        base = alt.Chart(chart_data(self._frames["moran_regions"])).encode(
            x=alt.X("value:Q", title="The region's value", scale=alt.Scale(zero=False)),
            y=alt.Y(
                "neighbour_mean:Q", title="Mean of its neighbours", scale=alt.Scale(zero=False)
            ),
        )
        line = base.transform_regression("value", "neighbour_mean").mark_line(color=GREY)
        dots = base.mark_circle(size=45).encode(tooltip=["region:N", "value:Q", "neighbour_mean:Q"])
        chart = (line + dots).properties(width=420, height=360)
        caption = "The slope of the line is Moran's I: it rises when neighbours are alike."
        return [Figure("moran", "Each region against its neighbours", caption, chart)]


def moran(
    panel: Panel, feature: "str | Mapping[str, float] | pd.Series[Any]", *, seed: int = SEED
) -> MoranResult:
    """Test whether neighbouring regions have similar values of a feature.

    Args:
        panel: Gives the neighbours: shared borders if it was read with a map, otherwise each
            region's four nearest by coordinates.
        feature: The name of a region attribute, or values by region. Regions without one are
            left out.
        seed: Seeds the permutations behind the two-sided p-value.

    I is near 0 for values scattered at random, and up to about 1 when neighbours are alike.
    """
    check_panel(panel)
    name, values = _values(panel, feature)
    rows = np.flatnonzero(np.isfinite(values))
    weights, kind, rows = _weights(panel, rows)
    values = values[rows]
    if np.ptp(values) == 0:
        raise UnsuitableDataError(f"Every region has the same {name}.", "Choose one that varies.")
    observed = morans_i(values, weights)
    rng = seeded(seed, "moran")
    shuffled = np.array([morans_i(rng.permutation(values), weights) for _ in range(_PERMUTATIONS)])
    beyond = min((shuffled >= observed - 1e-12).sum(), (shuffled <= observed + 1e-12).sum())
    expected = -1 / (rows.size - 1)
    z = (observed - expected) / max(shuffled.std(), 1e-12)
    p_value = min(2 * (beyond + 1) / (_PERMUTATIONS + 1), 1)
    names = [panel.regions[row] for row in rows]
    left_out = sorted(set(panel.regions) - set(names))
    warning = f"{plural(len(left_out), 'region')} without a value or a neighbour left out: "
    return MoranResult(
        panel=panel,
        settings={"feature": name},
        seed=seed,
        warnings=(f"{warning}{listing(left_out)}.",) if left_out else (),
        _frames={
            "moran": pd.DataFrame(
                [[name, rows.size, kind, observed, expected, z, p_value]], columns=COLUMNS
            ),
            "moran_regions": pd.DataFrame(
                {"region": names, "value": values, "neighbour_mean": weights @ values}
            ),
        },
    )


def morans_i(values: Floats, weights: Any) -> float:
    """I for a sparse matrix of weights whose rows sum to 1."""
    centred = values - values.mean()
    return float(centred @ (weights @ centred) / (centred @ centred))


def moran_sentence(row: "pd.Series[Any]") -> str:
    numbers = (
        f"Moran's I {row['moran_i']:.2f}, p = {row['p_value']:.2g}, {row['regions']:,} regions"
    )
    if row["p_value"] > 0.05:
        return f"There is no clear sign that neighbours are alike in {row['feature']} ({numbers})."
    how = "more alike" if row["z"] > 0 else "less alike"
    return f"Neighbours are {how} in {row['feature']} than chance would make them ({numbers})."


def _values(panel: Panel, feature: Any) -> tuple[str, Floats]:
    name = feature if isinstance(feature, str) else str(getattr(feature, "name", None) or "value")
    if isinstance(feature, str):
        if feature not in panel.attributes:
            raise InputError(
                f"The regions have no attribute '{feature}'.",
                f"Add it to the --regions file; there is {listing(panel.attributes) or 'none'}.",
            )
        feature = panel.attributes[feature]
    if not isinstance(feature, Mapping | pd.Series):
        raise InputError(
            "The feature does not give one value for each region by name.",
            "Give a dict or a Series, such as pd.Series(values, panel.regions).",
        )
    columns = {region: column for column, region in enumerate(panel.regions)}
    values, seen = np.full(len(columns), np.nan), set()
    for key, value in feature.items():
        region = str(key)
        column = columns[region] if region in columns else find_regions([region], panel.regions)[0]
        if column in seen:
            raise InputError(f"{region} has more than one {name}.", "Keep one era or season.")
        seen.add(column)
        try:
            values[column] = np.nan if pd.isna(value) else float(value)
        except (TypeError, ValueError):
            raise InputError(
                f"The {name} of {region} is '{value}'.", "Choose a feature that is a number."
            ) from None
    return name, values


def _weights(panel: Panel, rows: np.ndarray) -> tuple[Any, str, np.ndarray]:
    """Row-standardised weights, their description, and the rows that have any neighbour."""
    index = {panel.regions[row]: row for row in rows}
    links = [
        (row, index[n])
        for r, row in index.items()
        for n in panel.neighbours.get(r, ())
        if n in index
    ]
    kind = "shared borders"
    if len({row for row, _ in links}) < max(rows.size / 2, 1):
        kind = f"the {NEAREST} nearest regions"
        links = [(rows[a], rows[b]) for a, b in nearest_neighbours(coordinates(panel)[rows])]
    rows, ends = np.unique(np.array(links, int), return_inverse=True)
    if rows.size < _FEWEST_REGIONS:
        raise UnsuitableDataError(
            f"Moran's I needs {_FEWEST_REGIONS} regions with a value and a place, not {rows.size}.",
            "Give coordinates with --regions, or boundaries with --map.",
        )
    source, target = ends.reshape(-1, 2).T
    shares = 1 / np.bincount(source)[source]
    return sparse.csr_array((shares, (source, target)), shape=(rows.size, rows.size)), kind, rows
