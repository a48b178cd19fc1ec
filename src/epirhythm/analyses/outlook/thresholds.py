"""An agency's own thresholds: which level serves which series, and in what unit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epirhythm.analyses.outlook.assessment import Assessment, judged_values
from epirhythm.analyses.outlook.inputs import UNIT_WORDS, Observations
from epirhythm.core.arrays import Floats
from epirhythm.core.commands import OUTLOOK
from epirhythm.core.inhabitants import PER
from epirhythm.core.text import listing, verbatim
from epirhythm.methods.outlook import mem
from epirhythm.methods.outlook.phase import Status, with_given
from epirhythm.reading.files.sources import Source
from epirhythm.reading.side_tables.levels import Levels, levels_in
from epirhythm.reading.side_tables.table import SideTable
from epirhythm.reading.side_tables.thresholds import Thresholds, as_threshold
from epirhythm.record.record import record_of

_NAMES = mem.Thresholds._fields
_RISING = [_NAMES.index(name) for name in ("epidemic", "medium", "high", "very_high")]
_SAY_UNIT = "a column unit with cases, per 100,000 or percent says otherwise"
_MOST_ABOVE = 0.75


def given_levels(
    given: Source | float, observed: Observations, people: Floats, warnings: list[str]
) -> Floats:
    """By series, the fields of `mem.Thresholds` for this season in the unit of its values.

    A level that is not given is NaN. Doubts are added to `warnings`.
    """
    if isinstance(number := as_threshold(given, OUTLOOK.options["thresholds"]), float):
        row = pd.DataFrame({"region": [""], "season": "", "level": number})
        levels = Levels({"epidemic": Thresholds(row, None)})
    else:
        levels = levels_in(SideTable.read(number))
    found = _this_season(levels, observed, warnings)
    first = next(iter(levels.tables.values()))
    falls = found[:, _RISING] < np.fmax.accumulate(found[:, _RISING], axis=1)
    if falls.any():
        raise first.error(
            f"The levels of {verbatim(observed.names[falls.any(axis=1).argmax()])} do not rise.",
            "Put them in the order epidemic, medium, high, very_high.",
        )
    if levels.unused:
        warnings.append(f"Did not use the thresholds' columns {listing(levels.unused)}.")
    if levels.unit == "rate" and observed.whole:
        if np.isnan(found * people[:, None]).all() and not np.isnan(found).all():
            raise first.error(
                "The thresholds are per 100,000, and the population is not known.",
                "Give --population, or the thresholds in cases.",
            )
        if (lacking := np.isnan(people) & ~np.isnan(found).all(axis=1)).any():
            names = listing(np.array(observed.names)[lacking], 3)
            warnings.append(f"Without a population, your thresholds cannot serve {names}.")
        return found * people[:, None] / PER
    # Values that were read as rates may be percentages.
    if levels.unit not in ("", observed.unit, "percent" if observed.unit == "rate" else ""):
        raise first.error(
            f"The thresholds are {UNIT_WORDS[levels.unit]}, and the values "
            f"{UNIT_WORDS[observed.unit]}.",
            "Give them in the unit of the data; --denominator makes counts percentages.",
        )
    if not levels.unit:
        warnings += _unit_doubts(found[:, 0], observed, people)
    return found


def by_given_levels(assessment: Assessment, levels: Floats, warnings: list[str]) -> Assessment:
    """The assessment with the phase that the `given_levels` make."""
    observed, timeline = assessment.observed, assessment.plan.timeline
    series = judged_values(observed.values, assessment.doubted, assessment.plan)
    statuses = [
        with_given(status, mem.Thresholds(*levels[at]), series[at], timeline.weeks)
        for at, status in enumerate(assessment.statuses)
    ]
    unused = [
        name
        for name, status, own in zip(observed.names, statuses, levels, strict=True)
        if status.obstacle and not np.isnan(own).all()
    ]
    if unused:
        warnings.append(
            f"Your levels for {listing(unused, 3)} need an epidemic threshold, and we have none. "
            "Add the column epidemic."
        )
    return replace(assessment, statuses=statuses)


def source_of(status: Status) -> str:
    """Whose the thresholds are: given, estimated, both, or empty if there are none."""
    given, known = (np.count_nonzero(~np.isnan(one)) for one in (status.given, status.limits))
    return "" if not known else "estimated" if not given else "given" if given == known else "both"


def _this_season(levels: Levels, observed: Observations, warnings: list[str]) -> Floats:
    # The last name stands for the total, which rates do not have.
    names = observed.names + ("",) * (observed.regions > 1 and not observed.has_total)
    # A region's number of cases is no threshold for their sum, though its rate is.
    shared_by = observed.regions if (levels.unit or observed.unit) == "cases" else len(names)
    now, seasons = observed.periods.middles[-1:], record_of(observed.panel).total_seasons
    found, tables = np.full((len(names), len(_NAMES)), np.nan), list(levels.tables.values())
    for name, table in levels.tables.items():
        if seasons.seasonal:
            table.check_season_names(seasons.start)
        general = table.frame["region"] == ""
        for rows in (general, ~general):  # A region's own row prevails.
            own = replace(table, frame=table.frame[rows]).levels(now, names, shared_by=shared_by)[0]
            found[~np.isnan(own), _NAMES.index(name)] = own[~np.isnan(own)]
    found = found[: len(observed.names)]
    every = Thresholds(pd.concat([table.frame for table in tables]), tables[0].file)
    matched, total = every.match(names)
    if "" not in every.regions and not any(at < len(found) for at in matched.values()):
        raise every.none_for(listing(observed.names, 3))
    if total and len(observed.names) == 1:
        warnings.append(f"The thresholds of '{total}' are used for {verbatim(names[0])}.")
    lacking = np.isnan(found).all(axis=1)
    if lacking.all():
        when = observed.periods.label(len(observed.periods) - 1)
        warnings.append(f"Your thresholds are not for the season of {when}, so ours are used.")
    elif lacking.any():
        unknown = [name for name in every.regions if name and name not in matched]
        warnings.append(
            f"You give no thresholds for {listing(np.array(observed.names)[lacking], 3)}, so "
            "ours are used there."
            + f" The table names {listing(unknown, 3)}, not in the data."
            * bool(unknown)
        )
    return found


def _unit_doubts(epidemic: Floats, observed: Observations, people: Floats) -> list[str]:
    """Say which unit was taken, where another is at hand or the thresholds do not suit the data."""
    known = ~np.isnan(observed.values + epidemic)
    if not known.any():
        return []
    above, taken = (observed.values > epidemic)[known].mean(), UNIT_WORDS[observed.unit]
    long = len(observed.periods) >= observed.periods.calendar.per_year
    if long and (above == 0 or above > _MOST_ABOVE):
        how = f"passed in {above:.0%} of the periods" if above else "never passed"
        return [f"Taken as {taken}, your epidemic threshold is {how}; {_SAY_UNIT}."]
    either = observed.whole and not np.isnan(people).all()
    return [f"Took your thresholds as {taken}; {_SAY_UNIT}."] * either
