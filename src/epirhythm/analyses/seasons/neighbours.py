"""What ties regions in a joint fit: attributes, and neighbours from a list, map or coordinates."""

from collections.abc import Iterable

import numpy as np

from epirhythm.core.arrays import Ints
from epirhythm.core.errors import InputError
from epirhythm.core.geography import coordinates, has_map
from epirhythm.core.names import as_name, match_names
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, verbatim
from epirhythm.methods.epidemics.bump.joint import Ties
from epirhythm.methods.spatial.neighbours import nearest_neighbours
from epirhythm.reading.files.sources import Source
from epirhythm.reading.places.attributes import numeric_attribute
from epirhythm.reading.side_tables.table import SideTable


def ties_of(
    panel: Panel, neighbours: Source | None, names: Iterable[str], warnings: list[str]
) -> Ties:
    """What joins the regions in a joint fit: their neighbours and the attributes `names`."""
    pairs = neighbour_pairs(panel, neighbours, warnings)
    covariates = {}
    for name in names:
        values = numeric_attribute(panel, name)
        if unknown := [panel.regions[i] for i in np.flatnonzero(np.isnan(values))]:
            raise InputError(
                f"The {verbatim(name)} of {listing(unknown)} is not known.",
                "Add it to the table of regions, or leave them out with --drop.",
            )
        covariates[name] = values
    return Ties(pairs, covariates)


def neighbour_pairs(panel: Panel, source: Source | None, warnings: list[str]) -> Ints:
    """Each pair of neighbours once, as positions in the panel. Doubts are added to `warnings`."""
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
        pairs = nearest_neighbours(coordinates(panel))
    else:
        pairs = []
        warnings.append(
            "No region has a known neighbour, so each borrows from all others alike. Give --map, "
            "--neighbours, or coordinates with --regions."
        )
    once = sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]})
    return np.array(once, dtype=np.int64).reshape(-1, 2)


def _listed(panel: Panel, source: Source) -> tuple[list[tuple[int, int]], list[str]]:
    table = SideTable.read(source)
    frame = table.frame
    rows = [[as_name(cell) for cell in row] for row in frame.iloc[:, :2].dropna().to_numpy()]
    names = dict.fromkeys(name for row in rows for name in row if name)
    rows.append([as_name(name) for name in frame.columns[:2]])  # In case there is no header.
    found = match_names([*names, *rows[-1]], panel.regions).found
    known = [[found[name] for name in row if name in found] for row in rows]
    pairs = [(pair[0], pair[1]) for pair in known if len(pair) == 2]
    if not pairs:
        raise table.error(
            "The list of neighbours joins no two regions of the data.",
            "Give two columns, with a region and one of its neighbours on each row.",
        )
    return pairs, [name for name in names if name not in found]
