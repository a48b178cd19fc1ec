"""The tables of `impact`."""

from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.impact.findings import Findings, Place
from epirhythm.analyses.impact.flags import WORDING
from epirhythm.core.charts import stacked
from epirhythm.core.flags import worded
from epirhythm.core.panel import Panel
from epirhythm.methods.impact.effect import Comparison
from epirhythm.methods.significance import q_values

WEEKS_A_YEAR = 365.25 / 7
_NOTHING = (np.nan, np.nan, np.nan)


def _with_ends(name: str, values: Any) -> dict[str, Any]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def impact_table(found: Findings) -> pd.DataFrame:
    """A row for the total, and one for each region that had the intervention."""
    table = pd.DataFrame([_row(place, found.panel) for place in (found.total, *found.regions)])
    q = np.r_[np.nan, q_values(table["p_value"][1:])]
    table.insert(list(table).index("p_value") + 1, "q_value", q)
    return table


def _row(place: Place, panel: Panel) -> dict[str, Any]:
    effect = place.effect
    counted = None if panel.rates else effect
    return {
        "region": place.name,
        **_with_ends("ratio", effect.ratio if effect else _NOTHING),
        **_with_ends("averted", counted.averted if counted else _NOTHING),
        **_with_ends("peak_shift_weeks", np.multiply(place.peak.change, WEEKS_A_YEAR)),
        "p_value": effect.p_value if effect else np.nan,
        "start": panel.calendar.starts(np.array([panel.periods.first + place.start.first]))[0],
        "cases": counted.seen if counted else np.nan,
        "expected": counted.expected if counted else np.nan,
        "years_between_before": place.between.before,
        "years_between_after": place.between.after,
        **_with_ends("years_between_shift", place.between.change),
        "flag": worded(place.flags, WORDING),
    }


def year_table(found: Findings) -> pd.DataFrame:
    """Each year after the date against its expectation. With several starts, by region only."""
    parts = []
    for place in (found.total, *found.regions):
        if len(place.parts) == 1:
            made = place.parts[0]
            cases, weights = made.years.cases[made.after], made.years.weights[made.after]
            expected, low, high = made.yearly_band() * weights
            first, last = days_of_years(made, found.panel)
            parts.append(
                {"region": place.name, "first": first[made.after], "last": last[made.after]}
                | {"cases": cases * made.series.worth}
                | _with_ends("expected", np.array([expected, low, high]) * made.series.worth)
                | {"ratio": cases / expected}
            )
    return stacked(parts) if parts else pd.DataFrame({"region": []})


def days_of_years(made: Comparison, panel: Panel) -> tuple[Any, Any]:
    """The first and last day that was used of each year; any day for a year without one."""
    rows = np.flatnonzero(np.isfinite(made.years.shape))
    years, every = made.years.year_of[rows], np.arange(len(made.after))
    first = rows[np.minimum(np.searchsorted(years, every), len(rows) - 1)]
    last = rows[np.searchsorted(years, every, "right") - 1]
    return panel.periods.starts[first], panel.periods.ends[last]


def placebo_table(found: Findings) -> pd.DataFrame:
    """The total's ratio at each earlier date at which nothing is known to have happened."""
    made = list(found.placebos.values())
    return pd.DataFrame(
        {
            "region": [found.total.name] * len(made),
            "date": found.panel.periods.starts[list(found.placebos)],
            "years_after": np.array([one.duration for one in made]),
            **_with_ends("ratio", np.reshape([one.effect.ratio for one in made], (-1, 3)).T),
            "p_value": np.array([one.effect.p_value for one in made]),
        }
    )
