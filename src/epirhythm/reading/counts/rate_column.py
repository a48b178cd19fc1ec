"""The population that a column of rates beside the counts implies.

The values show whether a column is this count over a fixed number of people: a share of tests or a
seven-day figure of daily counts is not. They cannot show per how many, so the name must say that,
or be a plain word for incidence, which is given per 100,000.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.errors import InputError
from epirhythm.core.inhabitants import PER, Inhabitants
from epirhythm.core.panel import Panel
from epirhythm.reading.counts.grid import Layout, layout_again
from epirhythm.reading.counts.parsed_table import ParsedTable
from epirhythm.reading.options import Job
from epirhythm.reading.vocabulary import words

_PER_100_000 = re.compile(
    r"(?<!\d)(100[ ,._']?000(?![ ,._']?\d{3}|\d)|100 ?k|100 ?mil\b|10万|^inc100$)"
)
_INCIDENCE = words.Words("rate rates inciden* inzidenz taux tasa taxa")
_ANNUAL = words.Words("annual* anual* annuel* year years yearly py")
_SEVEN_DAYS = words.Words("7 d day days tage jours dias")
_FEWEST_PAIRS, _AGREEING = 5, 0.85
_SLACK, _ALIKE = 0.002, 1.02
_YEARS_BACK = 3
_MOST_PEOPLE = 1e10


def with_inhabitants(panel: Panel, tables: list[ParsedTable], job: Job) -> Panel:
    """The panel with the population that a column of rates implies. Later tables prevail."""
    parsed = tables[-1]
    if panel.rates or len(parsed.columns) > 1 or parsed.timing.columns or job.repeats == "sum":
        return panel
    known = job.guesses.known.get("rate_column")
    names = [name for name in parsed.table.names if _is_named_so(name) and known in (None, name)]
    names = [name for name in names if name != parsed.table.names[parsed.columns[0]]]
    chosen, people = "", None
    if names and (layout := layout_again(tables, job)):
        counts = _on_grid(layout, [one.values[:, 0] for one in tables])
        for name in names:
            rates = _on_grid(layout, [_numbers(one, name, job) for one in tables])
            low, high = _bounds(counts, rates)
            if _agree(counts, rates, low, high, 0 if known else _FEWEST_PAIRS):
                years, by_series = _by_year(low, high, layout)
                if not _contradicted(by_series, layout, tables, job):
                    chosen, people = (
                        name,
                        _inhabitants(years, by_series, counts, layout, parsed, job),
                    )
                    break
    job.settle("rate_column", lambda: chosen)
    if not job.guesses.binding:  # A series of unknown age has no rates, whatever the others have.
        job.guesses.found["rate_column"] = chosen
    if chosen:
        job.note(f"Took '{chosen}' for the cases per 100,000 people, and kept that population.")
    elif known and job.guesses.binding:
        job.doubt(f"'{known}' no longer gives the counts' rate, so the population is not known.")
    return replace(panel, _inhabitants=people) if people else panel


def _is_named_so(name: str) -> bool:
    if "%" in name or _ANNUAL.within(name):
        return False
    plain = _INCIDENCE.covers(name, words.CASES, words.DISEASE, words.OUTCOME, _SEVEN_DAYS)
    return bool(_PER_100_000.search(name.lower())) or (plain and not words.POSITIVE.within(name))


def _numbers(parsed: ParsedTable, name: str, job: Job) -> Floats:
    """The column's numbers; NaN if the table lacks it, or it holds text or percentages."""
    table, nothing = parsed.table, np.full(len(parsed.values), np.nan)
    if name not in table.names or len(parsed.columns) > 1:
        return nothing
    column = table.names.index(name)
    if table.lexicon.matching("%$")[table.codes[:, column]].any():
        return nothing
    try:
        return table.numbers([column], job.trial())[0][:, 0]
    except InputError:
        return nothing


def _on_grid(layout: Layout, columns: list[Floats]) -> Floats:
    grid = np.full(layout.size, np.nan)
    for cells, values in zip(layout.cells, columns, strict=True):
        grid[cells[: len(values)]] = values
    return grid.reshape(len(layout.rows), -1)[: len(layout.periods)]


def _bounds(counts: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """The fewest and the most people that round to each rate; NaN where it says nothing."""
    usable = (counts > 0) & (rates > 0)
    distinct = np.unique(rates[usable])
    scaled = (distinct * 10**digits for digits in range(7))
    exact = (np.abs(one - np.rint(one)).max(initial=0) < 1e-4 for one in scaled)
    half = 0.5 * 10.0 ** -next((at for at, found in enumerate(exact) if found), 6)
    rates = np.where(usable & (rates > half), rates, np.nan)
    return PER * counts / (rates + half), PER * counts / (rates - half)


def _agree(counts: Floats, rates: Floats, low: Floats, high: Floats, fewest: int) -> bool:
    """Whether each count implies the population of the one before it, and no case no rate."""
    before = [pd.DataFrame(one).ffill().shift().to_numpy() for one in (low, high, counts + 0 * low)]
    telling = (counts != before[2]) & ~np.isnan(low + before[0])
    alike = np.fmax(low, before[0]) <= np.fmin(high, before[1]) * (1 + _SLACK)
    astray = np.count_nonzero((counts == 0) & (rates > 0))
    possible = not ((high < counts) | (low > _MOST_PEOPLE)).any()
    enough = telling.sum() >= fewest and not np.isnan(rates).all()
    return bool(
        possible and enough and alike[telling].sum() >= _AGREEING * (telling.sum() + astray)
    )


def _by_year(low: Floats, high: Floats, layout: Layout) -> tuple[Ints, Floats]:
    """Each series' people at each year's end, from the last run of rates that agree on them."""
    of_row = np.floor(layout.periods.middles).astype(np.int64)
    years, found = np.unique(of_row), []
    for year in years:
        rows = np.flatnonzero((of_row <= year) & (of_row > year - _YEARS_BACK))[::-1]
        least, most = np.fmax.accumulate(low[rows]), np.fmin.accumulate(high[rows])
        last = np.maximum((~(least > most)).sum(axis=0) - 1, 0)[None]
        ends = [np.take_along_axis(one, last, 0)[0] for one in (least, most)]
        found.append(2 / (1 / ends[0] + 1 / ends[1]))
    return years, pd.DataFrame(found).ffill().bfill().to_numpy()


def _contradicted(people: Floats, layout: Layout, tables: list[ParsedTable], job: Job) -> bool:
    """Whether the table has a column of population, and the rate is not per 100,000 of that."""
    for name in filter(words.PEOPLE.covers, tables[-1].table.names):
        stated = _on_grid(layout, [_numbers(one, name, job) for one in tables])
        stated = pd.DataFrame(np.where(stated > 0, stated, np.nan)).ffill().to_numpy()[-1]
        return bool(pd.Series(np.abs(np.log(people[-1] / stated))).median() > np.log(2))
    return False


def _inhabitants(
    years: Ints, people: Floats, counts: Floats, layout: Layout, parsed: ParsedTable, job: Job
) -> Inhabitants | None:
    """Those of the regions and of their total, from those of each region's strata."""
    totals = set(job.guesses.found.get("totals") or ())
    index = pd.MultiIndex.from_tuples(layout.series)
    table, cases = pd.DataFrame(people.T, index), pd.Series(np.nansum(counts, axis=0), index)
    for level in range(index.nlevels - 1, 0, -1):
        labels, others = table.index.get_level_values(level), list(range(level))
        whole = labels.isin(totals)
        parts = table[~whole].groupby(level=others)
        name = parsed.strata[level - 1].name if level <= len(parsed.strata) else ""
        if any(kind.within(name) for kind in (words.AGE, words.SEX, words.REGION)):
            joined = parts.sum(min_count=labels[~whole].nunique())
        else:  # Such as types of virus, which all have the same people.
            joined = parts.median().where(parts.max() <= _ALIKE * parts.min())
        table = table[whole].groupby(level=others).max().combine_first(joined)
        summed = (
            cases[~cases.index.get_level_values(level).isin(totals)].groupby(level=others).sum()
        )
        cases = summed.combine_first(cases.groupby(level=others).max())
    names = [str(name) for name in table.index.get_level_values(0)]
    by_region = dict(zip(names, table.to_numpy(np.float64), strict=True))
    sizes = dict(zip(cases.index.get_level_values(0), cases, strict=True))
    covered = frozenset(names) - totals
    total, nothing = sum(sizes[name] for name in covered), np.full(len(years), np.nan)
    sums = [n for n in names if n in totals and total / _ALIKE <= sizes[n] <= total * _ALIKE]
    if table.isna().all(axis=None):
        return None
    return Inhabitants(years, by_region, by_region[sums[0]] if sums else nothing, covered)
