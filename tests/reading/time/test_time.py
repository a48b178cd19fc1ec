import numpy as np
import pandas as pd
import pytest

from epirhythm import InputError
from epirhythm.core.calendars import FixedCalendar, weeks_in_year


def series(labels, header="time"):
    return [f"{header},cases", *(f"{label},{5 + n * 7 % 11}" for n, label in enumerate(labels))]


def by_week(years, last):
    labels = [f"{year},{week}" for year in years for week in range(1, last(year) + 1)]
    return series(labels, "year,week")


@pytest.mark.parametrize(
    ("day", "iso", "mmwr"),
    [("2026-01-01", "2026-W01", "2025-W53"), ("2021-01-03", "2020-W53", "2021-W01")],
)
def test_a_day_falls_in_the_week_of_its_system(parse, day, iso, mmwr):
    for weeks, label in (("iso", iso), ("mmwr", mmwr)):
        assert parse(series([day]), step="week", weeks=weeks).periods.label(0) == label


def test_week_53_is_kept(parse):
    panel = parse("week,cases\n2020-W52,1\n2020-W53,2\n2021-W01,3\n")
    assert panel.counts[:, 0].tolist() == [1, 2, 3]
    assert panel.calendar.weeks == "iso"


@pytest.mark.parametrize("options", [{}, {"weeks": "iso"}])
def test_a_week_that_does_not_exist_is_named(parse, options):
    with pytest.raises(InputError, match="line 3: 2021-W53 does not exist"):
        parse("week,cases\n2021-W52,1\n2021-W53,2\n2022-W01,3\n", **options)


def test_week_53_of_2014_means_mmwr(parse):
    panel = parse("year,week,cases\n2014,52,1\n2014,53,2\n2015,1,3\n")
    assert (panel.calendar.weeks, panel.total, len(panel.periods)) == ("mmwr", 6, 3)
    assert any("MMWR" in note for note in panel.notes)


@pytest.mark.parametrize("step", [1, 2, 4])
def test_the_same_number_of_rows_every_year_is_a_calendar(parse, step):
    labels = [f"{year},{week}" for year in range(1950, 1990) for week in range(step, 53, step)]
    panel = parse(series(labels, "year,week"))
    assert (panel.calendar, panel.missing) == (FixedCalendar(52 // step), 0)
    assert str(panel.periods.starts[-52 // step]) == "1989-01-01"


@pytest.mark.parametrize(
    "last",
    [lambda year: 53, lambda year: 52 + (year % 6 == 1), lambda year: 52 + (year == 2011)],
)
def test_own_week_numbering_loses_no_case(parse, last):
    lines = by_week(range(2000, 2020), last)
    panel = parse(lines)
    assert panel.total == sum(int(line.split(",")[2]) for line in lines[1:])
    assert panel.missing == 0
    assert abs(panel.periods.ends[-1] - np.datetime64("2019-12-31")) < np.timedelta64(14, "D")


def test_week_zero_joins_the_last_week_of_the_year_before(parse):
    days = pd.date_range("2019-01-07", "2021-12-26")
    sizes = pd.Series(1, days).groupby(days.strftime("%Y,%W")).sum()
    panel = parse(["year,week,cases", *(f"{label},{n}" for label, n in sizes.items())])
    assert (panel.counts == 7).all()
    assert str(panel.periods.starts[0]) == "2019-01-07"


def test_a_grid_of_weeks_by_years_has_no_phantom_week_53(parse):
    years = range(2014, 2018)
    lines = ["week," + ",".join(map(str, years))] + [
        f"{week}," + ",".join(str(week % 5 + 1) * (week <= weeks_in_year(y, "iso")) for y in years)
        for week in range(1, 54)
    ]
    panel = parse(lines)
    assert (len(panel.periods), panel.missing, panel.calendar.weeks) == (209, 0, "iso")


def test_day_and_month_are_told_apart_by_regular_steps(parse):
    months = pd.date_range("2020-01-01", periods=24, freq="MS")
    for form in ("%d/%m/%Y", "%m/%d/%Y"):
        assert str(parse(series(months.strftime(form))).periods) == "2020-01 to 2021-12"


def test_when_both_orders_are_regular_the_user_is_asked(parse):
    lines = series(["03/04/2020", "03/05/2020", "03/06/2020"])
    with pytest.raises(InputError, match='`date_order="dmy"` or `date_order="mdy"`'):
        parse(lines)
    assert parse(lines, date_order="dmy").step == "month"
    assert parse(lines, date_order="mdy").step == "day"


def test_ten_days_make_a_week_and_a_partial_one(parse):
    days = pd.date_range("2024-01-01", periods=10).strftime("%F")
    panel = parse(["date,cases", *(f"{day},1" for day in days)], step="week")
    assert (panel.counts[:, 0].tolist(), panel.partial[:, 0].tolist()) == ([7, 3], [False, True])
    assert np.isnan(panel.complete[1, 0])


def test_months_know_their_lengths(parse):
    months = pd.period_range("2019-01", periods=36, freq="M")
    panel = parse(["month,cases", *(f"{month},{10 * month.days_in_month}" for month in months)])
    assert np.ptp(panel.counts[:, 0] / panel.periods.lengths) < 1e-9


WEEKS = pd.date_range("2019-12-02", periods=30, freq="7D")


@pytest.mark.parametrize(
    ("header", "form"),
    [
        *(("date", form) for form in ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%Y/%m/%d"]),
        *(("date", form) for form in ["%Y%m%d", "%d %b %Y", "%d-%b-%y", '"%B %d, %Y"', "%d%b%Y"]),
        *(("when", form) for form in ["%FT00:00:00Z", "%F 00:00:00+01:00", "%Y年%m月%d日"]),
        *(("x", form) for form in ["%a %d %b %Y", "%m/%d/%Y 12:00:00 AM", "w/c %d/%m/%Y"]),
        *(
            ("week", form)
            for form in ["%G-W%V", "%GW%V", "%G%V", "%G-%V", "%V/%G", "%G.%V", "%gW%V"]
        ),
        *(("t", form) for form in ["KW %V %G", "Semana %V de %G", "%G年第%V週", "%G-S%V"]),
        ("week", "%G-W%V-1"),
        ("week", "%G week %V (%d/%m)"),
        ("year,week", "%G,Week %V"),
        ("Meldewoche,Meldejahr", "%V,%G"),
        ("year,month,day", "%Y,%m,%d"),
        ("year,month,day", "%Y,%b,%d"),
        ("year,month,week", "%G,%m,%V"),
        ("year,week,date", "%Y,%V,%F"),
    ],
)
def test_weeks_as_users_write_them(parse, header, form):
    panel = parse(series(WEEKS.strftime(form), header))
    assert str(panel.periods) == "2019-W49 to 2020-W26"
    assert panel.counts[:, 0].tolist() == [5 + n * 7 % 11 for n in range(30)]


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("date", (WEEKS - pd.Timestamp("1899-12-30")).days),
        ("timestamp", WEEKS.as_unit("s").astype("int64")),
        ("week ending", (WEEKS + pd.Timedelta(days=6)).strftime("%F")),
        ("week", (WEEKS + pd.Timedelta(days=6)).strftime("Week ending %d %B %Y")),
        ("start,end", [f"{day:%F},{day + pd.Timedelta(days=6):%F}" for day in WEEKS]),
        ("time", [f"{d.year + (d.day_of_year - 1) / (365 + d.is_leap_year):.4f}" for d in WEEKS]),
        ("date", [f"{day + pd.Timedelta(days=int(n == 4)):%F}" for n, day in enumerate(WEEKS)]),
    ],
)
def test_serials_last_days_decimal_years_and_holidays(parse, header, labels):
    assert str(parse(series(labels, header)).periods) == "2019-W49 to 2020-W26"


MONTHS = pd.date_range("2019-03-01", periods=20, freq="MS")


@pytest.mark.parametrize(
    "labels",
    [
        *(MONTHS.strftime(f) for f in ["%Y-%m", "%Y%m", "%m/%Y", "%b-%y", "%B %Y", "%YM%m"]),
        *(MONTHS.strftime(f) for f in ["%Y-%m-15", "%Y年%m月", "%Y %b", "%Y.%m"]),
        (MONTHS + pd.offsets.MonthEnd()).strftime("%F"),
        [f"{month.year + (month.month - 1) / 12:.3f}" for month in MONTHS],
        [f"{month.year + (month.month - 0.5) / 12:.2f}" for month in MONTHS],
    ],
)
def test_months_as_users_write_them(parse, labels):
    assert str(parse(series(labels)).periods) == "2019-03 to 2020-10"


@pytest.mark.parametrize(
    "names",
    [
        "Jänner Februar März April Mai Juni Juli August September Oktober November Dezember",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "ene feb mar abr may jun jul ago sep oct nov dic",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "Jan Fev Mar Abr Mai Jun Jul Ago Set Out Nov Dez",
        "jan feb mrt apr mei jun jul aug sep okt nov dec",
        "sty lut mar kwi maj cze lip sie wrz paź lis gru",
        "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    ],
)
def test_month_names(parse, counts, names):
    rows = counts[:, 0].reshape(2, 12)
    lines = [
        f"{year}," + ",".join(map(str, row)) for year, row in zip((2019, 2020), rows, strict=True)
    ]
    panel = parse(["year," + names.replace(" ", ","), *lines])
    assert str(panel.periods) == "2019-01 to 2020-12"
    np.testing.assert_array_equal(panel.counts[:, 0], counts[:, 0])


@pytest.mark.parametrize(
    ("header", "labels", "span"),
    [
        ("quarter", ["2019-Q4", "2020-Q1", "2020-Q2"], "2019-Q4 to 2020-Q2"),
        ("period", ["Oct-Dec 2019", "Jan-Mar 2020"], "2019-Q4 to 2020-Q1"),
        ("year,quarter", ["2019,4", "2020,1"], "2019-Q4 to 2020-Q1"),
        ("year", [1998, 1999, 2000], "1998 to 2000"),
        ("year", [98, 99, 0, 1], "1998 to 2001"),
        ("year", ["2010/11", "2011/12", "2012/13"], "2010 to 2012"),
        ("week", ["2012-01", "2012-02", "2012-03"], "2012-W01 to 2012-W03"),
        ("year,biweek", ["1950,25", "1950,26", "1951,1"], "1950-12-03 to 1951-01-01"),
    ],
)
def test_other_steps(parse, header, labels, span):
    assert str(parse(series(labels, header)).periods) == span


def test_a_missing_year_is_asked_for_or_taken_from_the_name(parse):
    lines = series(range(1, 9), "week")
    with pytest.raises(InputError, match="`year=`"):
        parse(["# Exported: 2024-03-01", *lines])
    with pytest.raises(InputError, match="`year=`"):
        parse(["Bulletin 2019", *lines], "cases_2018.csv")
    assert parse(lines, "cases_2018.csv").periods.label(0) == "2018-W01"
    assert parse(lines, "cases_2018.csv", year=2011).periods.label(0) == "2011-W01"


def test_weeks_that_wrap_run_into_the_next_year(parse):
    lines = series([50, 51, 52, 1, 2], "week")
    with pytest.raises(InputError, match="`year=`"):
        parse(lines, "flu_2018.csv")
    assert str(parse(lines, "flu_2018-19.csv").periods) == "2018-W50 to 2019-W02"


@pytest.mark.parametrize("typo", ["0202-03-02", "9020-03-02", "2200-03-02", "2002-03-04"])
def test_a_mistyped_year_is_refused(parse, typo):
    labels = list(WEEKS.strftime("%F"))
    labels[13] = typo
    with pytest.raises(InputError, match=f"line 15: The year {int(typo[:4])} looks mistyped"):
        parse(series(labels))
    assert parse(series(labels), from_=2019, to=2020).missing == 1


@pytest.mark.parametrize("row", [0, 13, 29])
@pytest.mark.parametrize("typo", ["2020-13-45", "soon", "2020-02-30", "", "2020-W10"])
def test_an_unreadable_date_is_named_with_its_line(parse, typo, row):
    labels = list(WEEKS.strftime("%F"))
    labels[row] = typo
    with pytest.raises(InputError, match=f"line {row + 2}: .*{typo}"):
        parse(series(labels))


def test_one_thirteenth_month_does_not_turn_months_into_weeks(parse):
    with pytest.raises(InputError, match="line 22: '2020-13'"):
        parse(series([*MONTHS.strftime("%Y-%m"), "2020-13"]))


def test_two_unrelated_dates_are_a_choice(parse):
    lines = ["onset,reported,cases", "2020-01-01,2020-01-02,4", "2020-01-01,2020-01-03,2"]
    lines += ["2020-01-02,2020-01-03,5"]
    with pytest.raises(InputError, match="`time=`"):
        parse(lines)
    with pytest.raises(InputError, match="`sum_over=`"):
        parse(lines, time="onset")
    panel = parse(lines, time="onset", sum_over="reported", absent="zero")
    assert panel.counts[:, 0].tolist() == [6, 5]
