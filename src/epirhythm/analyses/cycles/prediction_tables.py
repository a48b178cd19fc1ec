"""The period that the SEIR model predicts from the age at infection, beside the observed one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epirhythm.analyses.cycles.tables import PERIOD_COLUMNS
from epirhythm.analyses.rhythms.eras import Era
from epirhythm.core.errors import InputError
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, name_key
from epirhythm.methods.rates.age_groups import mean_age
from epirhythm.methods.transmission.equilibrium import formula_period
from epirhythm.reading.side_tables.cases_by_age import AgeTable

ATTRIBUTE = "age_at_infection"


def prediction_table(
    panel: Panel, eras: Sequence[Era], table: pd.DataFrame, ages: AgeTable | None, days: float
) -> pd.DataFrame:
    """The paper's Table 1, a row for each region and era.

    Ages come from the years of `ages` that lie in the era. Ages without years, and the region
    attribute `age_at_infection`, belong to the first era. `days` are latent plus infectious.
    """
    known: dict[tuple[str, str], float] = {}
    if ages is None:
        given = pd.to_numeric(pd.Series(dict(panel.attributes[ATTRIBUTE])), errors="coerce")
        known = {(name_key(str(r)), eras[0].name): age for r, age in given.items() if age > 0}
    else:
        for era in eras if ages.dated else eras[:1]:
            years, steps = np.unique(np.floor(era.periods.middles), return_counts=True)
            for region, groups in ages.totals(years[steps > panel.calendar.per_year / 2]).items():
                for name in [region] if region else panel.regions:
                    known[name_key(name), era.name] = mean_age(*groups)
    rows = table[["region", "era", *PERIOD_COLUMNS, "flags"]].copy()
    keys = zip(rows["region"].map(name_key), rows["era"], strict=True)
    mean = np.array([known.get(key, np.nan) for key in keys])
    if np.isnan(mean).all():
        raise InputError(
            "No age at infection matches a region and year of the counts.",
            f"Give ages for {listing(panel.regions, 3)}, within {panel.periods}.",
        )
    rows.insert(2, ATTRIBUTE, mean)
    rows.insert(3, "predicted_period_years", formula_period(mean, days))
    return rows
