"""What a reader must know before quoting a result of `cycles`."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from epirhythm.core.eras.cutting import Era
from epirhythm.core.text import listing, plural
from epirhythm.methods.spectral.find_cycle import Method
from epirhythm.methods.spectral.level_changes import shared_change

BY_CHANCE = "could be chance among this many regions"


def shift_warnings(era: Era, cyclic: Collection[str]) -> list[str]:
    """Say what to try if the level changes alike in a quarter of the regions, `cyclic` aside."""
    others = (series for region, series in era.series.items() if region not in cyclic)
    if (shared := shared_change(others, len(era.series))) is None:
        return []
    (year, size, lasting), count = shared
    where = f" in {count:,} of {len(era.series):,} regions" * (len(era.series) > 1)
    how, remedy = "dip for a while from about", "to see the years before alone"
    if lasting:
        how = f"{'fall' if size < 0 else 'rise'} abruptly around"
        remedy = "or the year in which vaccination or reporting changed"
    return [
        f"Cases {how} {year}{where}, about {np.exp(abs(size)):,.0f}-fold, and such a change "
        f"hides cycles. Try --split {year}, {remedy}."
    ]


def age_warnings(regions: Sequence[str], predictions: pd.DataFrame) -> list[str]:
    aged = set(predictions.dropna(subset="age_at_infection")["region"])
    if not (lacking := [region for region in regions if region not in aged]):
        return []
    return [
        f"No age at infection for {plural(len(lacking), 'region')} ({listing(lacking, 3)}), "
        "so no predicted period. Check the names and years."
    ]


def option_warnings(method: Method, detail: int, regions: int) -> list[str]:
    warnings = []
    if method.test == "fisher":
        warnings.append(
            "Fisher's test assumes white noise, and finds a long cycle in most series that merely "
            "drift. Quote the default, --test red-noise."
        )
    if "difference" in (method.preparation.trend, method.preparation.season):
        unaffected = " The long period and its test do not use them." * (method.test != "fisher")
        warnings.append(
            f"Differences reshape the spectrum: see the chart of preparations.{unaffected}"
        )
    if regions > detail:
        warnings.append(
            f"Pairs, synchrony, spectra, autocorrelations and unit-root tests cover the {detail:,} "
            f"largest of {regions:,} regions. Raise --detail for more."
        )
    return warnings


def moran_warnings(regions: Sequence[str], tested: pd.DataFrame) -> list[str]:
    if not (left_out := sorted(set(regions) - set(tested["region"]))):
        return []
    return [
        f"{plural(len(left_out), 'region')} without a value or a neighbour left out: "
        f"{listing(left_out)}."
    ]
