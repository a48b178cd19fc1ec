"""Every command and option, declared once: keyword, value in `--help`, help, default and limits.

From an entry here follow the flag and its `--help` (`cli/parameters.py`), the check of the argument
(`core/checks.py`), and its spelling in messages (`core/errors.py`). The function of the command's
name takes the same keywords, and has any default that is a value from here:

    @analysis(WAVES)
    def waves(panel: Panel, *, level: float = WAVES.defaults["level"], ...
"""

from dataclasses import replace
from pathlib import Path

from epirhythm.core.defaults import FEWEST_RESAMPLES, FEWEST_SEASONS, FEWEST_SURROGATES, SEED, STEPS
from epirhythm.core.options import (
    Choice,
    Command,
    File,
    Number,
    NumberOrTable,
    Option,
    Several,
    Switch,
    Whole,
)

READING = Command(
    "read",
    "The options of `epirhythm.read_each`, which every command that reads files takes.",
    Several("each", "COL", "One series for each value of this column; repeatable."),
    File("recipe", "FILE", "Read as this recipe says, guessing nothing."),
    File("save_recipe", "FILE", "Write down every choice and guess of this reading."),
    Switch("strict", "Stop at a doubt about the count, the regions or the dates."),
    Several("accept", "DOUBT", "The guess with this name is right; repeatable.", takes_name=True),
    File("regions", "FILE", "Table of region attributes."),
    File("map", "GEOJSON", "Boundaries of the regions."),
    Several("only", "REGION", "Keep this region; repeatable."),
    Several("drop", "REGION", "Leave this region out; repeatable."),
    Option("from_", "WHEN", "First year, month, week or date to keep."),
    Option("to", "WHEN", "Last year, month, week or date to keep."),
    Several("exclude", "FROM/TO", "Treat these periods as not observed; repeatable."),
    Several("time", "COL", "The time column; twice for year, then week or month."),
    Option("region", "COL", "The column of regions."),
    Option("count", "COL", "The column of counts; in a line list, of the cases in each row."),
    Option("denominator", "COL", "The column of tests or visits, of which the count is a part."),
    Several("driver", "COL", "A column that is a driver, and no count or region; repeatable."),
    Option("suppressed", "RANGE", "The range of the counts that a mark like * hides, such as 1-4."),
    Several("where", "COL=VALUE", "Keep matching rows; repeatable."),
    Several("sum_over", "COL", "Add up strata such as age or sex; repeatable."),
    Option("sheet", "NAME", "Which sheet of a workbook, or file of a zip."),
    Option("encoding", "NAME", "Text encoding, such as cp1252."),
    Choice("weeks", "iso|mmwr|own", "Week system."),
    Choice("absent", "zero|missing", "What an absent row or an empty cell means."),
    Choice(
        "step", "STEP", "Sum to week, fortnight, four-week, month, quarter or year.", among=STEPS
    ),
    Several("merge", "NAME=A+B", "Sum merged, split or renamed regions as one; repeatable."),
    Option("parent", "COL", "Sum to the regions in this column of --regions."),
    Switch("partial_sums", "Let a sum with a missing part be the sum of the rest."),
    Choice("layout", "long|wide|cases", "One count column, one a region, or one row a case."),
    Choice("dates_mark", "first|last", "Which day of its week a date is."),
    Choice("date_order", "dmy|mdy|ymd", "Order in dates like 03/04/2020."),
    Choice("decimal", "MARK", "Decimal mark: a point or a comma.", among=(".", ",")),
    Option("year", "YEAR", "First year, if the file gives none or only two digits.", typed_as=int),
    Switch("cumulative", "Whether the values are running totals.", deniable=True),
    Switch("rates", "Whether the values are rates.", deniable=True),
    Switch("keep_totals", "Keep regions that are sums of others."),
    Choice("last", "complete|partial", "Whether the last period is complete."),
    Choice("negative", "subtract|missing", "What to do with negative counts."),
    Choice("repeats", "sum|last", "What to do with rows for the same region and period."),
    Option("as_of", "WHEN", "Which version of a table that holds several. [default: latest]"),
    Choice("revisions", "whole|changes", "Whether a version or delay holds all, or what is new."),
    Choice("by", "onset|report", "Line list: the date to count by."),
    Option("onset", "COL", "Line list: the column of onset dates."),
    Option("report", "COL", "Line list: the column of report dates."),
    Option("sex", "COL", "Line list: the column of sex."),
    Option("age", "COL", "Line list: the column of age."),
)

# Options of several commands.
OUT = File("out", "DIR", "Write tables and charts in this folder.", short="-o")
EXCEL = Switch("excel", "Also write all tables in one workbook.")
SEED_OPTION = Whole("seed", "N", "Seed of the random numbers.", SEED, least=0)
JOBS = Whole("jobs", "N", "Cores to use. [default: all]", least=1)
SCHEDULER = Option("scheduler", "ADDRESS", "Work on the Dask cluster that has this scheduler.")
_TRANSFORM = Choice("transform", "log|sqrt", "How to even out the variance.", "log")
_LATENT_DAYS = Number("latent_days", "DAYS", "Mean latent time.", 8, above=0)
_INFECTIOUS_DAYS = Number("infectious_days", "DAYS", "Mean infectious time.", 6, above=0)
_WRITING = (OUT, EXCEL)
_WORKING = (SEED_OPTION, JOBS, SCHEDULER)

READ = Command(
    "read",
    "What is in these files? Says what it understood, and can write it as a tidy table.",
    File("out", "FILE", "Write the counts here, as .csv or .xlsx.", short="-o"),
    Switch("json", "Print what was read as JSON."),
)

SEASONS = Command(
    "seasons",
    "When is the season? Peak, height and onset in each region and year.",
    *_WRITING,
    Choice("method", "nuts|laplace|auto", "How to fit the paper's seasonal curve.", "auto"),
    Choice(
        "model",
        "flexible|standard|paper",
        "A seasonal curve that follows the counts, or the paper's bump. [default: flexible]",
    ),
    Choice("likelihood", "negative-binomial|poisson", "How counts vary. [default: the model's]"),
    Switch("skew", "Let rise and fall differ in speed.", deniable=True),
    Switch("widen", "Widen intervals for autocorrelation.", deniable=True),
    Whole(
        "season_start",
        "WEEK",
        "Week in which seasons begin. [default: the trough]",
        least=1,
        most=52,
    ),
    # The settings of a result that had an onset threshold say "threshold".
    Choice(
        "onset_rule",
        "double|half-height",
        "Twice the baseline, or half way to the peak. [default: by shape]",
        also=("threshold",),
    ),
    NumberOrTable(
        "onset_threshold",
        "X|FILE",
        "A season begins at this level; or a table by region and season.",
        above=0,
    ),
    Several("calendar_effect", "WHEN", "new-year, easter, W51/W01 or 12-24/01-01; repeatable."),
    Switch("contagion", "Add spread from the previous period's cases."),
    Several(
        "covariate",
        "FILE",
        "Values over time that act on the mean; repeatable.",
        typed_as=list[Path],
    ),
    Whole("covariate_lag", "N", "Periods until covariates act.", 0, least=0, most=1000),
    Option("offset", "COL|FILE", "Population: a region attribute, or a table over time."),
    Switch("joint", "Let regions borrow from their neighbours."),
    File("neighbours", "FILE", "Pairs of neighbours, for a joint fit."),
    Several("region_covariate", "COL", "Attribute that acts on the season, jointly; repeatable."),
    Several("correlate", "COL", "Attribute to correlate with. [default: latitude]"),
    Switch("compare", "Compare variants by leave-one-out."),
    Whole("draws", "N", "Draws in each chain.", 1000, least=10, most=100_000),
    File("posterior", "FILE", "Save the posterior here, and resume from it."),
    *_WORKING,
)

CYCLES = Command(
    "cycles",
    "How often do epidemics return?",
    *_WRITING,
    Several("split", "DATE", "Begin a new era here, for cycles; repeatable."),
    _TRANSFORM,
    Choice("trend", "quadratic|linear|difference", "How to remove the trend.", "quadratic"),
    Choice("season", "harmonics|difference", "How to remove the season.", "harmonics"),
    Choice("test", "red-noise|fisher", "What decides if there is a cycle.", "red-noise"),
    Option(
        "band",
        "YEARS YEARS",
        "Shortest and longest period to look for.",
        (1.4, 8.0),
        typed_as=tuple[float, float],
    ),
    Several(
        "truncation", "YEARS", "Truncation point of the spectra; repeatable.", typed_as=list[float]
    ),
    File("ages", "FILE", "Cases by age group, to predict the period."),
    _LATENT_DAYS,
    _INFECTIOUS_DAYS,
    Several("moran", "COL", "Test this region attribute for clustering; repeatable."),
    Whole("detail", "N", "Give pairs and spectra for the N largest regions.", 400, least=1),
    Switch("keep_collapses", "For cycles, do not set aside a collapse like 2020-22."),
    *_WORKING,
)

WAVES = Command(
    "waves",
    "How do rhythms change over time, and do they travel?",
    *_WRITING,
    Option("reference", "NAME", "The region or driver to compare with. [default: the largest]"),
    Several("driver", "COL", "Compare the regions with this column, beside the counts."),
    File("drivers", "FILE", "Compare the regions with a driver in this table over time."),
    Option(
        "band",
        "YEARS YEARS",
        "Periods in which to measure leads. [default: around the reference's cycle]",
        typed_as=tuple[float, float],
    ),
    _TRANSFORM,
    Number(
        "level", "P", "Confidence level of local power and coherence.", 0.95, above=0, most=0.9999
    ),
    Whole(
        "surrogates",
        "N",
        "Red-noise series to test coherence against.",
        499,
        least=39,
        most=100_000,
    ),
    Whole("detail", "N", "Write whole wavelet tables for the N largest regions.", 10, least=1),
    *_WORKING,
)

SEIR = Command(
    "seir",
    "What period does the SEIR model expect? Also simulates cases.",
    *_WRITING,
    Number("r0", "R", "Basic reproduction number. [default: 12]", above=0, most=1000),
    Number(
        "age_at_infection", "YEARS", "Average age before vaccination, in place of --r0.", least=0.1
    ),
    replace(_LATENT_DAYS, least=0.01, most=10_000),
    replace(_INFECTIOUS_DAYS, least=0.01, most=10_000),
    Number("life_expectancy", "YEARS", "Mean lifetime.", 75, least=1, most=1000),
    NumberOrTable(
        "birth_rate",
        "RATE|FILE",
        "Births a year per 1,000. [default: as many as deaths]",
        above=0,
        most=1000,
    ),
    NumberOrTable("vaccination", "SHARE|FILE", "Share of newborns immunised.", 0, most=1),
    Option("only", "REGION", "Whose rows of those files to use."),
    Number("forcing", "SHARE", "Amplitude of seasonal transmission, 0 to 1.", 0, most=1),
    Choice("forcing_shape", "sine|terms", "A sine, or English school terms.", "sine"),
    Number("population", "N", "Number of people.", 5_000_000, least=1, most=1e12),
    Number("reporting", "SHARE", "Share of cases reported.", 1, above=0, most=1),
    Whole("start", "YEAR", "First year. [default: the files', or 2000]", least=1000, most=8000),
    Whole("years", "N", "Years to run. [default: the files', or 30]", least=1, most=1000),
    Option("step", "STEP", "Step of the simulated cases.", "week"),
    SEED_OPTION,
    reads=False,
)

SPREAD = Command(
    "spread",
    "Which places lead: who is early season after season, and whose surprises come first.",
    *_WRITING,
    Whole(
        "max_lag",
        "N",
        "Longest lag to search for spread, in periods. [default: from the data]",
        least=1,
    ),
    Choice(
        "estimator",
        "NAME",
        "polynomial, piecewise or kernel.",
        "polynomial",
        among=("polynomial", "piecewise", "kernel"),
        cause="There is no estimator {value!r}.",
        remedy="The choices are polynomial, piecewise and kernel.",
    ),
    Whole("degree", "N", "Degree of the polynomial.", 3, least=1),
    Number("threshold", "H", "A pair is strong above this h.", 0.55, above=0, below=1),
    Number(
        "cycle",
        "YEARS",
        "Fixed cycle that the tests allow for; 0 for none. [default: found]",
        above=1,
        also=(0,),
        remedy="Give a period of over 1 year, or 0 for none.",
    ),
    Whole(
        "surrogates",
        "N",
        "Random copies for the p-values; 0 for none. [default: by size]",
        least=FEWEST_SURROGATES,
        also=(0,),
    ),
    Whole(
        "resamples",
        "N",
        "Resamples for the intervals; 0 for none. [default: by size]",
        least=FEWEST_RESAMPLES,
        also=(0,),
    ),
    Whole(
        "window",
        "YEARS",
        "Sliding windows; 0 for none. [default: half the record]",
        least=2,
        also=(0,),
    ),
    Option("source", "REGION", "Show this place and its followers."),
    Option("target", "REGION", "With --source: show this pair."),
    *_WORKING,
)

OUTLOOK = Command(
    "outlook",
    "Where are we now? Epidemic thresholds, alarms, and the next four periods.",
    *_WRITING,
    Option("as_of", "WHEN", "Use only what was known by then."),
    Choice("alarms", "calibrated|farrington", "How to find unusual counts.", "calibrated"),
    Number(
        "alpha", "P", "Share of ordinary periods that raise an alarm.", 0.01, least=1e-6, most=0.25
    ),
    Whole("seasons", "N", "Most earlier seasons behind the thresholds.", 10, least=FEWEST_SEASONS),
    Option("since", "WHEN", "Start of alarms and back-test. [default: 1 and 2 years back]"),
    File("population", "FILE|N", "Population by region, or in all, for rates per 100,000."),
    NumberOrTable(
        "thresholds", "FILE", "Your own epidemic and intensity levels, by region.", above=0
    ),
    File("hub", "TASKS_JSON", "Also write submission.csv for this forecast hub."),
    Option("target", "NAME", "With --hub: the hub's name for what is forecast."),
    Several("driver", "COL", "A column that the forecasts use if it helps them; repeatable."),
    File("drivers", "FILE", "A table of such drivers over time, national or by region."),
    *_WORKING,
)
LAST_COMPLETE = Choice("last", "complete", "What `epirhythm.outlook` takes of the reader's --last.")

DRIVERS = Command(
    "drivers",
    "What goes with the cases? Weather or another series, over lags and season by season.",
    *_WRITING,
    Several("driver", "COL", "A column beside the counts, or of --drivers; repeatable."),
    File("drivers", "FILE", "A table of drivers over time, national or by region."),
    Several("lags", "[COL=]N", "Longest lag, in periods. [default: 6 months, 16 weeks or 21 days]"),
    Several("lag_shape", "[COL=]SHAPE", "spline:DF, polynomial:DEGREE or strata:LAG,LAG."),
    Several("value_df", "[COL=]N", "Degrees of freedom over the values. [default: 1, a line]"),
    Switch("quasi_poisson", "Fit the textbook model, which takes periods as independent."),
    Number("time_df", "N", "Its degrees of freedom a year. [default: 7]", above=0, most=52),
    Switch("keep_gaps", "Do not fill short gaps in the drivers."),
    Switch("keep_collapses", "Do not set aside a collapse like 2020-22."),
)

INCIDENCE = Command(
    "incidence",
    "How common is it? Rates per 100,000 person-years by region, sex and age.",
    *_WRITING,
    File("population", "FILE|N", "Population by region, sex and age, or in all."),
    Option("standard", "own|who|european|FILE", "Age structure to standardise rates to.", "own"),
    Option("age_groups", "0,5,15,65", "First age of each group. [default: finest]"),
)

DELAYS = Command(
    "delays",
    "How late are reports? Delays, and recent counts corrected for them.",
    *_WRITING,
    Option("as_of", "WHEN", "Day the list was drawn. [default: its last report]"),
    Switch("drop_miscoded", "Leave out delays under a day or over a year."),
    SEED_OPTION,
)

OUTBREAKS = Command(
    "outbreaks",
    "Suggest outbreaks, and write the counts without the named ones as cleaned.csv.",
    *_WRITING,
    Several(
        "replace", "REGION:FROM..TO", "Replace by the neighbours' mean; or 'suggested'. Repeatable."
    ),
    Several("mask", "REGION:FROM..TO", "Make missing; or 'suggested'. Repeatable."),
    Whole("around", "N", "Periods on each side for the mean.", 2, least=1),
)

IMPACT = Command(
    "impact",
    "What changed after an intervention? The cases against those expected without it.",
    *_WRITING,
    Several("at", "WHEN", "When it began; or REGION=WHEN, repeatable; or a table of starts."),
    Option("transition", "LENGTH", "Leave out the time it took to act: '2 years', or its end."),
    Several("control", "REGION|FILE", "An untouched region, or a file of series; repeatable."),
    Switch("keep_collapses", "Count a collapse like 2020-22 as a part of the change."),
)

_PAGE_OUT = replace(OUT, help="Write report.html and tables/ in this folder.")

REPORT = Command(
    "report",
    "Answer all the questions in one HTML page that opens with no network.",
    replace(_PAGE_OUT, default=Path("report")),
    EXCEL,
    Option("title", "TEXT", "The page's heading."),
    INCIDENCE.options["population"],
    CYCLES.options["split"],
    replace(CYCLES.options["keep_collapses"], help="For cycles and drivers, keep a collapse."),
    SPREAD.options["max_lag"],
    SEASONS.options["method"],
    SEASONS.options["model"],
    SEASONS.options["onset_threshold"],
    OUTLOOK.options["thresholds"],
    DRIVERS.options["driver"],
    DRIVERS.options["drivers"],
    *_WORKING,
)

BULLETIN = Command(
    "bulletin",
    "What must I look at this week? Ranked signals, and a document that can be sent.",
    replace(
        OUT, help="Write the bulletin and its tables in this folder.", default=Path("bulletin")
    ),
    EXCEL,
    Option("language", "CODE", "en, es, fr, de or pt, with any country: pt-BR. [default: en]"),
    Switch("season_review", "Look back on the last finished season."),
    Option("season", "NAME", "Review the season of this name, such as 2023/24."),
    Option("title", "TEXT", "The bulletin's heading."),
    Several("watch", "DISEASE", "One case of this disease is a signal; repeatable."),
    Number("false_signals", "N", "False signals in a run, on average. [default: 1]", above=0),
    Whole("hide_below", "N", "Hide counts under N, and what would give them away.", least=3),
    OUTLOOK.options["population"],
    OUTLOOK.options["thresholds"],
    OUTLOOK.options["as_of"],
    *_WORKING,
)

DEMO = Command(
    "demo",
    "Write simulated_cases.csv and simulated_towns.csv, and run `report` on them.",
    replace(_PAGE_OUT, default=Path("demo")),
    EXCEL,
    *_WORKING,
    reads=False,
)

COMMANDS = (
    REPORT,
    DEMO,
    READ,
    SEASONS,
    CYCLES,
    WAVES,
    SEIR,
    SPREAD,
    OUTLOOK,
    BULLETIN,
    DRIVERS,
    IMPACT,
    INCIDENCE,
    DELAYS,
    OUTBREAKS,
)


def options_named(flag: str) -> list[Option]:
    """The options that have this flag, in any command."""
    every = (option for command in (READING, *COMMANDS) for option in command.options.values())
    return [option for option in every if flag in option.spellings]
