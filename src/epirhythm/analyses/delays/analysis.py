"""How long reports take, and the counts by onset once that is allowed for."""

from functools import partial

import numpy as np
import pandas as pd

from epirhythm.analyses.delays import flags
from epirhythm.analyses.delays.result import DelaysResult
from epirhythm.analyses.delays.tables import delay_table, distribution_table, nowcast_table
from epirhythm.core.checks import checked
from epirhythm.core.commands import DELAYS
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.linelist import LineList, whole_name
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods, When
from epirhythm.methods.reporting.correction import Corrector
from epirhythm.methods.reporting.dated import Dated
from epirhythm.record.snapshot import counting_calendar, onset_periods, snapshot, unwatched


@checked(DELAYS)
def delays(
    line_list: LineList,
    *,
    as_of: When | None = None,
    step: str | None = None,
    drop_miscoded: bool = False,
    seed: int = SEED,
) -> DelaysResult:
    """Describe the delay from onset to report, and correct the counts by onset for it.

    With dates by the week or month, `drop_miscoded` keeps a delay of 0. The list's `from_` and `to`
    choose the onsets to describe; the correction still learns from the others.

    Args:
        line_list: Cases with onset and report dates, from `epirhythm.read_cases`.
        as_of: The day on which the list was drawn; by default that of its last report. An earlier
            day leaves later reports out, and so shows what could have been known then.
        step: Of the corrected counts; weeks, unless the dates are coarser.
        drop_miscoded: Leave out the cases whose delay is under a day or over a year, as Lindbäck
            and Svensson (2001) do. Otherwise only negative delays are ignored.
        seed: Of the draws behind the corrected counts' intervals.
    """
    if not isinstance(line_list, LineList):
        raise UnsuitableDataError(
            "Delays need one row a case, with its onset and report dates.",
            "Read a line list with epirhythm.read_cases.",
        )
    known = snapshot(line_list, as_of, drop_miscoded)
    cases = known.cases
    _require(int(cases.sound.sum()))
    periods = onset_periods(line_list, known, counting_calendar(known, line_list, step))
    inside = (cases.onsets >= periods.starts[0]) & (cases.onsets <= periods.ends[-1])
    timed = cases[inside & (cases.delays >= 0)]
    _require(len(timed))
    regions = line_list.regions
    one = len(regions) == 1 and (cases.regions == 0).all()
    names = list(regions) if one else [whole_name(regions), *regions]
    parts = [] if one else cases.by_region(len(regions))
    corrector = Corrector(cases, parts, periods, known.as_of, partial(unwatched, line_list))
    rng = np.random.default_rng(seed)
    corrected = {
        name: corrector.correct(part, rng)
        for name, part in zip(names, [cases, *parts], strict=False)
    }
    nowcast = nowcast_table(corrected, corrector, periods)
    outside = int((~inside & ~np.isnat(cases.onsets)).sum())
    return DelaysResult(
        panel=_panel(line_list, periods, nowcast[-len(regions) * len(periods) :]),
        settings={
            "as_of": str(known.as_of),
            "step": periods.calendar.step,
            "drop_miscoded": drop_miscoded,
        },
        seed=seed,
        warnings=flags.warnings(known, inside, corrector, periods),
        _delays=delay_table(timed, names, known.as_of),
        _distribution=distribution_table(timed, known.as_of),
        _nowcast=nowcast,
        _excluded=known.excluded | ({"onset outside --from and --to": outside} if outside else {}),
        _recorded=known.recorded,
        _undated=_undated(cases, periods),
    )


def _require(usable: int) -> None:
    if usable < flags.FEWEST_SHOWN:
        raise UnsuitableDataError(
            f"Delays need {flags.FEWEST_SHOWN} cases reported on or within a year after their "
            f"onset, and there are {usable}.",
            "Check that --onset and --report name the right columns, in that order.",
        )


def _undated(cases: Dated, periods: Periods) -> int:
    during = (cases.reports >= periods.starts[0]) & (cases.reports <= periods.ends[-1])
    return int((np.isnat(cases.onsets) & during).sum())


def _panel(line_list: LineList, periods: Periods, by_region: pd.DataFrame) -> Panel:
    shape = len(line_list.regions), len(periods)
    return Panel(
        by_region["reported"].to_numpy(np.float64).reshape(shape).T,
        periods,
        line_list.regions,
        partial=by_region["flag"].str.startswith(flags.INCOMPLETE).to_numpy(bool).reshape(shape).T,
        excluded=unwatched(line_list, periods),
        attributes=line_list.attributes,
        boundaries=line_list.boundaries,
        neighbours=line_list.neighbours,
        outlines=line_list.outlines,
        source=line_list.source,
        notes=line_list.notes,
    )
