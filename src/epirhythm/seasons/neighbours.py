"""Which regions border on which: from a list, a map or coordinates."""

import numpy as np
from scipy.spatial import KDTree

from epirhythm.core.arrays import Ints
from epirhythm.core.errors import InputError
from epirhythm.core.geography import coordinates, has_map
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, name_key
from epirhythm.seasons.covariates import Table, side_table

_NEAREST = 4


def neighbour_pairs(panel: Panel, source: Table | None) -> tuple[Ints, list[str]]:
    """Each pair of neighbours once, as positions in the panel, and any warnings."""
    warnings = []
    position = {region: i for i, region in enumerate(panel.regions)}
    if source is not None:
        pairs, unknown = _listed(panel, source)
        if unknown:
            warnings.append(f"The list of neighbours names {listing(unknown)}, not in the data.")
    elif any(panel.neighbours.values()):
        pairs = [
            (position[a], position[b]) for a, others in panel.neighbours.items() for b in others
        ]
    elif has_map(panel):
        pairs = _nearest(panel)
    else:
        pairs = []
        warnings.append(
            "No region has a known neighbour, so each borrows from all others alike. Give --map, "
            "--neighbours, or coordinates with --regions."
        )
    once = sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]})
    return np.array(once, dtype=np.int64).reshape(-1, 2), warnings


def _listed(panel: Panel, source: Table) -> tuple[list[tuple[int, int]], list[str]]:
    frame, file = side_table(source)
    keys = {name_key(region): i for i, region in enumerate(panel.regions)}
    rows = frame.iloc[:, :2].dropna().astype(str).to_numpy().tolist()
    rows.append([str(name) for name in frame.columns[:2]])  # In case the file has no header.
    found = [[keys[key] for name in row if (key := name_key(name)) in keys] for row in rows]
    pairs = [(pair[0], pair[1]) for pair in found if len(pair) == 2]
    if not pairs:
        raise InputError(
            "The list of neighbours joins no two regions of the data.",
            "Give two columns, with a region and one of its neighbours on each row.",
            file,
        )
    names = dict.fromkeys(name for row in rows[:-1] for name in row if name)
    return pairs, [name for name in names if name_key(name) not in keys]


def _nearest(panel: Panel) -> list[tuple[int, int]]:
    places = np.radians(coordinates(panel))
    known = np.flatnonzero(np.isfinite(places).all(axis=1))
    east, north = places[known].T
    points = np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    nearest = np.asarray(KDTree(points).query(points, min(_NEAREST + 1, len(known)))[1])
    return [
        (int(a), int(b)) for a, others in zip(known, known[nearest], strict=True) for b in others
    ]
