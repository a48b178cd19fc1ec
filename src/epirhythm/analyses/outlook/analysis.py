"""Has the epidemic phase begun, is this period unusual, and what comes next."""

from collections.abc import Iterable

from epirhythm.analyses.outlook import flags, tables
from epirhythm.analyses.outlook.assessment import assess, plan_of
from epirhythm.analyses.outlook.feed import caught_up
from epirhythm.analyses.outlook.inputs import observe
from epirhythm.analyses.outlook.rates import people_of
from epirhythm.analyses.outlook.result import OutlookResult
from epirhythm.analyses.outlook.submission import request_of, submission_of
from epirhythm.analyses.outlook.thresholds import by_given_levels, given_levels
from epirhythm.analyses.outlook.with_drivers import with_drivers
from epirhythm.core.commands import LAST_COMPLETE, OUTLOOK
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import OptionError
from epirhythm.core.linelist import LineList
from epirhythm.core.names import as_names
from epirhythm.core.panel import Panel
from epirhythm.core.periods import When
from epirhythm.each.analysis import analysis
from epirhythm.reading.files.sources import Source
from epirhythm.reading.side_tables.drivers import alignment_notes, drivers_of
from epirhythm.reading.side_tables.hub import Config, read_hub
from epirhythm.reading.side_tables.population import People, as_number, setting_of


@analysis(OUTLOOK, LAST_COMPLETE)
def outlook(
    data: Panel | LineList,
    *,
    as_of: When | None = None,
    alarms: str = OUTLOOK.defaults["alarms"],
    alpha: float = OUTLOOK.defaults["alpha"],
    seasons: int = OUTLOOK.defaults["seasons"],
    since: When | None = None,
    population: People | float | None = None,
    thresholds: Source | float | None = None,
    hub: Config | None = None,
    target: str | None = None,
    last: str | None = None,
    step: str | None = None,
    seed: int = SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    driver: str | Iterable[str] = (),
    drivers: Source | None = None,
) -> OutlookResult:
    """Say where each region and the total stand now, and forecast the next four periods.

    Args:
        data: Counts or rates from `epirhythm.read`, or a line list from `epirhythm.read_cases`.
            Given dates of onset and report, its recent counts are corrected as in `delays`.
        as_of: Rerun the past: use only the periods that had ended, or the cases that had been
            reported, by this day, and the version of that day if there are several.
            A week, month or year stands for its last day.
        alarms: "calibrated", or "farrington" for the bounds of R's `farringtonFlexible`.
        alpha: The share of ordinary periods that are to raise an alarm, and to be unusually low.
        seasons: The most earlier seasons behind the epidemic thresholds.
        since: Where the table of alarms and the back-test begin; by default one and two years back.
        population: For rates per 100,000, as in `incidence`. By default that which a column of
            rates beside the counts implies, or else the regions' `population`.
        thresholds: Your own levels in place of ours: a table with the columns `region` and
            `epidemic`, and any of `medium`, `high`, `very_high`, `post_epidemic`, `season` and
            `unit` (cases, per 100,000 or percent).
        hub: The tasks.json of a hubverse hub. It adds the table `submission`.
        target: The hub's name for what is forecast. The values of further columns may follow,
            as in "inc hosp,age_group=65+".
        last: "complete" takes the last values as they are, however sharply they fall.
        step: For a line list, the step of the counts; weeks unless the dates are coarser.
        seed: Of the correction of a line list. Nothing else is random.
        driver: Columns beside the counts, or of `drivers`, such as temperature. The forecasts use
            them only if that clearly lowers their error in a back-test.
        drivers: A table of drivers over time, national or by region.
    """
    if target is not None and hub is None:
        raise OptionError("--target names the target of a hub.", "Give --hub its tasks.json.")
    request = None if hub is None else request_of(read_hub(hub), target)
    observed = caught_up(observe(data, as_of, step, last == "complete", seed))
    population, doubts = as_number(population), list[str]()
    people = people_of(observed, data, population, doubts)
    levels = None if thresholds is None else given_levels(thresholds, observed, people, doubts)
    driver, trial = as_names(driver), None
    asked = bool(driver) or drivers is not None
    # A filled gap would draw on later values, which no forecast can know.
    found = drivers_of(observed.panel, driver, drivers, fill=False) if asked else ()
    doubt_falls = last is None and not observed.by_onset
    plan = plan_of(observed, alarms, alpha, seasons, since, doubt_falls, last == "complete")
    assessment = assess(observed, plan, people, jobs=jobs, scheduler=scheduler, progress=progress)
    if found:
        assessment, trial = with_drivers(assessment, found, people)
    if levels is not None:
        assessment = by_given_levels(assessment, levels, doubts)
    frames = tables.all_tables(assessment, people)
    submission = submission_of(request, assessment, people) if request else None
    if submission:
        frames["submission"] = submission.table
        doubts += submission.warnings
    return OutlookResult(
        panel=observed.panel,
        settings={
            "as_of": None if as_of is None else str(as_of),
            "alarms": alarms,
            "alpha": alpha,
            "seasons": seasons,
            "since": None if since is None else str(since),
            "population": setting_of(population, "population"),
            "thresholds": setting_of(thresholds, "thresholds"),
            "hub": None if hub is None else setting_of(hub, "hub"),
            "target": target,
            "last": last,
        }
        | ({"driver": driver, "drivers": setting_of(drivers, "drivers")} if found else {}),
        seed=seed if observed.by_onset else None,
        warnings=(*flags.warnings(assessment, as_of), *doubts),
        _assessment=assessment,
        _frames=frames,
        _submission=submission,
        _trial=trial,
        _aligned=alignment_notes(found, observed.panel) if found else (),
    )
