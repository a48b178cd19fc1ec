"""Every command and option, declared once.

From an entry here follow the flag and its `--help` (`cli/parameters.py`), the check of the argument
(`core/checks.py`), and its spelling in messages (`core/errors.py`). The function of the command's
name takes the same keywords, and has any default that is a value from here:

    @checked(WAVES)
    def waves(panel: Panel, *, level: float = WAVES.defaults["level"], ...
"""

from dataclasses import replace
from pathlib import Path

from epirhythm.core.defaults import SEED, STEPS
from epirhythm.core.options import (
    Choice,
    Command,
    Number,
    NumberOrTable,
    Option,
    Switch,
    Value,
    Whole,
)

_COLUMN = Value("COL")
_WHEN = Value("WHEN")
_REGION = Value("REGION")
_FILE = Value("FILE", Path)
_FOLDER = Value("DIR", Path)
_BAND = Value("YEARS YEARS", tuple[float, float])
_DAYS = Number("DAYS", above=0)
_SIMULATED_DAYS = Number("DAYS", least=0.01, most=10_000)

READING = Command(
    "read",
    "The options of `epirhythm.read`, which every command that reads files takes.",
    Option("regions", _FILE, "Table of region attributes."),
    Option("map", Value("GEOJSON", Path), "Boundaries of the regions."),
    Option("only", _REGION, "Keep this region; repeatable.", repeatable=True),
    Option("drop", _REGION, "Leave this region out; repeatable.", repeatable=True),
    Option("from_", _WHEN, "First year, month, week or date to keep."),
    Option("to", _WHEN, "Last year, month, week or date to keep."),
    Option(
        "exclude",
        Value("FROM/TO"),
        "Treat these periods as not observed; repeatable.",
        repeatable=True,
    ),
    Option(
        "time", _COLUMN, "The time column; twice for year, then week or month.", repeatable=True
    ),
    Option("region", _COLUMN, "The column of regions."),
    Option("count", _COLUMN, "The column of counts; in a line list, of the cases in each row."),
    Option("denominator", _COLUMN, "The column of tests or visits, of which the count is a part."),
    Option(
        "suppressed",
        Value("RANGE"),
        "The range of the counts that a mark like * hides, such as 1-4.",
    ),
    Option("where", Value("COL=VALUE"), "Keep matching rows; repeatable.", repeatable=True),
    Option("sum_over", _COLUMN, "Add up strata such as age or sex; repeatable.", repeatable=True),
    Option("sheet", Value("NAME"), "Which sheet of a workbook, or file of a zip."),
    Option("encoding", Value("NAME"), "Text encoding, such as cp1252."),
    Option("weeks", Choice.of("iso", "mmwr", "own"), "Week system."),
    Option("absent", Choice.of("zero", "missing"), "What an absent row or an empty cell means."),
    Option(
        "step",
        Choice.of(*STEPS, metavar="STEP"),
        "Sum to week, fortnight, four-week, month, quarter or year.",
    ),
    Option("parent", _COLUMN, "Sum to the regions in this column of --regions."),
    Option("partial_sums", Switch(), "Let a sum with a missing part be the sum of the rest."),
    Option(
        "layout",
        Choice.of("long", "wide", "cases"),
        "One count column, one a region, or one row a case.",
    ),
    Option("date_order", Choice.of("dmy", "mdy", "ymd"), "Order in dates like 03/04/2020."),
    Option("decimal", Choice.of(".", ",", metavar="MARK"), "Decimal mark: a point or a comma."),
    Option("year", Value("YEAR", int), "First year, if the file gives none or only two digits."),
    Option("cumulative", Switch(deniable=True), "Whether the values are running totals."),
    Option("rates", Switch(deniable=True), "Whether the values are rates."),
    Option("keep_totals", Switch(), "Keep regions that are sums of others."),
    Option("last", Choice.of("complete", "partial"), "Whether the last period is complete."),
    Option("negative", Choice.of("subtract", "missing"), "What to do with negative counts."),
    Option(
        "repeats", Choice.of("sum", "last"), "What to do with rows for the same region and period."
    ),
    Option("as_of", _WHEN, "Which version of a table that holds several. [default: latest]"),
    Option("by", Choice.of("onset", "report"), "Line list: the date to count by."),
    Option("onset", _COLUMN, "Line list: the column of onset dates."),
    Option("report", _COLUMN, "Line list: the column of report dates."),
    Option("sex", _COLUMN, "Line list: the column of sex."),
    Option("age", _COLUMN, "Line list: the column of age."),
)

# Options of several commands.
OUT = Option("out", _FOLDER, "Write tables and charts in this folder.", short="-o")
EXCEL = Option("excel", Switch(), "Also write all tables in one workbook.")
SEED_OPTION = Option("seed", Whole(least=0), "Seed of the random numbers.", SEED)
JOBS = Option("jobs", Whole(least=1), "Cores to use. [default: all]")
SCHEDULER = Option(
    "scheduler", Value("ADDRESS"), "Work on the Dask cluster that has this scheduler."
)
_TRANSFORM = Option("transform", Choice.of("log", "sqrt"), "How to even out the variance.", "log")
_LATENT_DAYS = Option("latent_days", _DAYS, "Mean latent time.", 8)
_INFECTIOUS_DAYS = Option("infectious_days", _DAYS, "Mean infectious time.", 6)
_WRITING = (OUT, EXCEL)
_WORKING = (SEED_OPTION, JOBS, SCHEDULER)

READ = Command(
    "read",
    "What is in these files? Says what it understood, and can write it as a tidy table.",
    Option("out", _FILE, "Write the counts here, as .csv or .xlsx.", short="-o"),
    Option("json", Switch(), "Print what was read as JSON."),
)

SEASONS = Command(
    "seasons",
    "When is the season? Peak, height and onset in each region and year.",
    *_WRITING,
    Option(
        "method",
        Choice.of("nuts", "laplace", "auto"),
        "How to fit the paper's seasonal curve.",
        "auto",
    ),
    Option(
        "model",
        Choice.of("flexible", "standard", "paper"),
        "A seasonal curve that follows the counts, or the paper's bump. [default: flexible]",
    ),
    Option(
        "likelihood",
        Choice.of("negative-binomial", "poisson"),
        "How counts vary. [default: the model's]",
    ),
    Option("skew", Switch(deniable=True), "Let rise and fall differ in speed."),
    Option("widen", Switch(deniable=True), "Widen intervals for autocorrelation."),
    Option(
        "season_start",
        Whole(metavar="WEEK", least=1, most=52),
        "Week in which seasons begin. [default: the trough]",
    ),
    Option(
        "onset_rule",
        Choice.of("double", "half-height"),
        "Twice the baseline, or half way to the peak. [default: by shape]",
        also=("threshold",),  # As a result's settings have it, beside `onset_threshold`.
    ),
    Option(
        "onset_threshold",
        NumberOrTable("X|FILE", above=0),
        "A season begins at this level; or a table by region and season.",
    ),
    Option(
        "calendar_effect",
        _WHEN,
        "new-year, easter, W51/W01 or 12-24/01-01; repeatable.",
        repeatable=True,
    ),
    Option("contagion", Switch(), "Add spread from the previous period's cases."),
    Option(
        "covariate", _FILE, "Values over time that act on the mean; repeatable.", repeatable=True
    ),
    Option("covariate_lag", Whole(least=0, most=1000), "Periods until covariates act.", 0),
    Option("offset", Value("COL|FILE"), "Population: a region attribute, or a table over time."),
    Option("joint", Switch(), "Let regions borrow from their neighbours."),
    Option("neighbours", _FILE, "Pairs of neighbours, for a joint fit."),
    Option(
        "region_covariate",
        _COLUMN,
        "Attribute that acts on the season, jointly; repeatable.",
        repeatable=True,
    ),
    Option(
        "correlate", _COLUMN, "Attribute to correlate with. [default: latitude]", repeatable=True
    ),
    Option("compare", Switch(), "Compare variants by leave-one-out."),
    Option("draws", Whole(least=10, most=100_000), "Draws in each chain.", 1000),
    Option("posterior", _FILE, "Save the posterior here, and resume from it."),
    *_WORKING,
)

CYCLES = Command(
    "cycles",
    "How often do epidemics return?",
    *_WRITING,
    Option(
        "split", Value("DATE"), "Begin a new era here, for cycles; repeatable.", repeatable=True
    ),
    _TRANSFORM,
    Option(
        "trend",
        Choice.of("quadratic", "linear", "difference"),
        "How to remove the trend.",
        "quadratic",
    ),
    Option(
        "season", Choice.of("harmonics", "difference"), "How to remove the season.", "harmonics"
    ),
    Option(
        "test", Choice.of("red-noise", "fisher"), "What decides if there is a cycle.", "red-noise"
    ),
    Option("band", _BAND, "Shortest and longest period to look for.", (1.4, 8.0)),
    Option(
        "truncation",
        Value("YEARS", float),
        "Truncation point of the spectra; repeatable.",
        repeatable=True,
    ),
    Option("ages", _FILE, "Cases by age group, to predict the period."),
    _LATENT_DAYS,
    _INFECTIOUS_DAYS,
    Option(
        "moran", _COLUMN, "Test this region attribute for clustering; repeatable.", repeatable=True
    ),
    Option("detail", Whole(least=1), "Give pairs and spectra for the N largest regions.", 400),
    Option("keep_collapses", Switch(), "For cycles, do not set aside a collapse like 2020-22."),
    *_WORKING,
)

WAVES = Command(
    "waves",
    "How do rhythms change over time, and do they travel?",
    *_WRITING,
    Option("reference", _REGION, "Compare the others with it. [default: the largest]"),
    Option(
        "band", _BAND, "Periods in which to measure leads. [default: around the reference's cycle]"
    ),
    _TRANSFORM,
    Option(
        "level",
        Number("P", above=0, most=0.9999),
        "Confidence level of local power and coherence.",
        0.95,
    ),
    Option(
        "surrogates",
        Whole(least=39, most=100_000),
        "Red-noise series to test coherence against.",
        499,
    ),
    Option("detail", Whole(least=1), "Write whole wavelet tables for the N largest regions.", 10),
    *_WORKING,
)

SEIR = Command(
    "seir",
    "What period does the SEIR model expect? Also simulates cases.",
    *_WRITING,
    Option("r0", Number("R", above=0, most=1000), "Basic reproduction number. [default: 12]"),
    Option(
        "age_at_infection",
        Number("YEARS", least=0.1),
        "Average age before vaccination, in place of --r0.",
    ),
    replace(_LATENT_DAYS, kind=_SIMULATED_DAYS),
    replace(_INFECTIOUS_DAYS, kind=_SIMULATED_DAYS),
    Option("life_expectancy", Number("YEARS", least=1, most=1000), "Mean lifetime.", 75),
    Option(
        "birth_rate",
        NumberOrTable("RATE|FILE", above=0, most=1000),
        "Births a year per 1,000. [default: as many as deaths]",
    ),
    Option("vaccination", NumberOrTable("SHARE|FILE", most=1), "Share of newborns immunised.", 0),
    Option("only", _REGION, "Whose rows of those files to use."),
    Option("forcing", Number("SHARE", most=1), "Amplitude of seasonal transmission, 0 to 1.", 0),
    Option("forcing_shape", Choice.of("sine", "terms"), "A sine, or English school terms.", "sine"),
    Option("population", Number("N", least=1, most=1e12), "Number of people.", 5_000_000),
    Option("reporting", Number("SHARE", above=0, most=1), "Share of cases reported.", 1),
    Option(
        "start",
        Whole(metavar="YEAR", least=1000, most=8000),
        "First year. [default: the files', or 2000]",
    ),
    Option("years", Whole(least=1, most=1000), "Years to run. [default: the files', or 30]"),
    Option("step", Value("STEP"), "Step of the simulated cases.", "week"),
    SEED_OPTION,
    reads=False,
)

SPREAD = Command(
    "spread",
    "Which places lead: who is early season after season, and whose surprises come first.",
    *_WRITING,
    Option(
        "max_lag",
        Whole(least=1),
        "Longest lag to search for spread, in periods. [default: from the data]",
    ),
    Option(
        "estimator",
        Choice.of("polynomial", "piecewise", "kernel", metavar="NAME"),
        "polynomial, piecewise or kernel.",
        "polynomial",
        cause="There is no estimator {value!r}.",
        remedy="The choices are polynomial, piecewise and kernel.",
    ),
    Option("degree", Whole(least=1), "Degree of the polynomial.", 3),
    Option("threshold", Number("H", above=0, below=1), "A pair is strong above this h.", 0.55),
    Option(
        "cycle",
        Number("YEARS", above=1),
        "Fixed cycle that the tests allow for; 0 for none. [default: found]",
        also=(0,),
        remedy="Give a period of over 1 year, or 0 for none.",
    ),
    Option(
        "surrogates",
        Whole(least=20),
        "Random copies for the p-values; 0 for none. [default: by size]",
        also=(0,),
    ),
    Option(
        "resamples",
        Whole(least=40),
        "Resamples for the intervals; 0 for none. [default: by size]",
        also=(0,),
    ),
    Option(
        "window",
        Whole(metavar="YEARS", least=2),
        "Sliding windows; 0 for none. [default: half the record]",
        also=(0,),
    ),
    Option("source", _REGION, "Show this place and its followers."),
    Option("target", _REGION, "With --source: show this pair."),
    *_WORKING,
)

OUTLOOK = Command(
    "outlook",
    "Where are we now? Epidemic thresholds, alarms, and the next four periods.",
    *_WRITING,
    Option("as_of", _WHEN, "Use only what was known by then."),
    Option(
        "alarms", Choice.of("calibrated", "farrington"), "How to find unusual counts.", "calibrated"
    ),
    Option(
        "alpha",
        Number("P", least=1e-6, most=0.25),
        "Share of ordinary periods that raise an alarm.",
        0.01,
    ),
    Option("seasons", Whole(least=3), "Most earlier seasons behind the thresholds.", 10),
    Option("since", _WHEN, "Start of alarms and back-test. [default: 1 and 2 years back]"),
    *_WORKING,
)
LAST_COMPLETE = replace(READING.options["last"], kind=Choice.of("complete"))
"""The part of the reader's --last that `epirhythm.outlook` takes."""

INCIDENCE = Command(
    "incidence",
    "How common is it? Rates per 100,000 person-years by region, sex and age.",
    *_WRITING,
    Option("population", Value("FILE|N", Path), "Population by region, sex and age, or in all."),
    Option(
        "standard", Value("own|who|european|FILE"), "Age structure to standardise rates to.", "own"
    ),
    Option("age_groups", Value("0,5,15,65"), "First age of each group. [default: finest]"),
)

DELAYS = Command(
    "delays",
    "How late are reports? Delays, and recent counts corrected for them.",
    *_WRITING,
    Option("as_of", _WHEN, "Day the list was drawn. [default: its last report]"),
    Option("drop_miscoded", Switch(), "Leave out delays under a day or over a year."),
    SEED_OPTION,
)

OUTBREAKS = Command(
    "outbreaks",
    "Suggest outbreaks, and write the counts without the named ones as cleaned.csv.",
    *_WRITING,
    Option(
        "replace",
        Value("REGION:FROM..TO"),
        "Replace by the neighbours' mean; or 'suggested'. Repeatable.",
        repeatable=True,
    ),
    Option(
        "mask",
        Value("REGION:FROM..TO"),
        "Make missing; or 'suggested'. Repeatable.",
        repeatable=True,
    ),
    Option("around", Whole(least=1), "Periods on each side for the mean.", 2),
)

_PAGE_OUT = replace(OUT, help="Write report.html and tables/ in this folder.")

REPORT = Command(
    "report",
    "Answer all four questions in one HTML page that opens with no network.",
    replace(_PAGE_OUT, default=Path("report")),
    EXCEL,
    Option("title", Value("TEXT"), "The page's heading."),
    INCIDENCE.options["population"],
    CYCLES.options["split"],
    CYCLES.options["keep_collapses"],
    SPREAD.options["max_lag"],
    SEASONS.options["method"],
    SEASONS.options["model"],
    SEASONS.options["onset_threshold"],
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
    INCIDENCE,
    DELAYS,
    OUTBREAKS,
)


def options_named(flag: str) -> list[Option]:
    """The options that have this flag, in any command."""
    every = (option for command in (READING, *COMMANDS) for option in command.options.values())
    return [option for option in every if flag in option.spellings]
