"""Counts known only to lie in a range."""

import numpy as np
import pandas as pd
import pytest

from epirhythm import InputError, read

DAYS = pd.date_range("2019-01-07", periods=60, freq="7D", name="date")


def weekly(*cells, footer=()):
    rows = [f"2020-W{week:02d},{cell}" for week, cell in enumerate(cells, 1)]
    return ["week,cases", *rows, *footer]


def ends(panel, row=1, column=0):
    return panel.suppressed_low[row, column], panel.suppressed_high[row, column]


def hide(table, mark="<5"):
    return table.astype(str).mask((table > 0) & (table < 5), mark)


@pytest.fixture
def truth():
    """Simulated counts of four regions, the first of them mostly from 1 to 4."""
    counts = np.random.default_rng(3).poisson([2, 6, 12, 40], (60, 4))
    return pd.DataFrame(counts, DAYS, ["Alder", "Birch", "Cedar", "Dale"])


@pytest.mark.parametrize(
    ("cell", "alone", "beside_zeros"),
    [
        *((cell, (0, 4), (1, 4)) for cell in ("<5", "< 5", "≤4", "<=4", "＜5")),
        *((cell, (1, 4), (1, 4)) for cell in ("1-4", "1 to 4", "1–4")),
        ("0-4", (0, 4), (0, 4)),
        ("<11", (0, 10), (1, 10)),
    ],
)
def test_a_cell_that_states_its_range(parse, cell, alone, beside_zeros):
    panel = parse(weekly(20, cell, 22, 25))
    assert (ends(panel), panel.total, panel.missing) == (alone, 67, 0)
    assert ends(parse(weekly(20, cell, 0, 25))) == beside_zeros


def test_a_range_of_one_number_is_that_number(parse):
    assert parse(weekly(20, "<2", 0, 25)).counts[:, 0].tolist() == [20, 1, 0, 25]


def test_a_limit_on_a_rate_is_not_lowered_by_one(parse):
    assert ends(parse(weekly(2.5, "<1", 0, 3.5))) == (0, 1)
    assert ends(parse(weekly(2.5, "<0.1", 0, 3.5))) == (0, 0.1)


@pytest.mark.parametrize(
    ("mark", "footnote", "expected"),
    [
        ("*", "* Fewer than five cases", (0, 4)),
        ("*", "* = 1-4", (1, 4)),
        ("*", "Counts between 1 and 9 are suppressed.", (1, 9)),
        ("x", "x: 5 or fewer cases in 2020", (0, 5)),
        ("..", '"Note: .. marks counts <3, withheld for privacy"', (0, 2)),
        ("*", "* Children under 5 only", None),
        ("*", "* Cases reported in less than 4 weeks", None),
        ("*", "* Suppressed where there were fewer than 20 tests", None),
        ("*", "** Fewer than 5 cases", None),
        ("*", "* Counts under 5 are suppressed and secondary suppression is applied", None),
        ("NA", "Counts under 5 are suppressed.", None),
    ],
)
def test_a_footnote_gives_a_mark_its_range(parse, mark, footnote, expected):
    panel = parse(weekly(20, mark, 22, 25, footer=["", footnote]))
    assert (panel.missing, panel.suppressed.sum()) == ((0, 1) if expected else (1, 0))
    assert expected is None or ends(panel) == expected


def test_the_option_gives_a_mark_its_range(parse):
    lines = weekly(20, "*", "NA", "", "..", 25)
    assert parse(lines).missing == 4
    assert "--suppressed 1-4" in " ".join(parse(lines).notes)
    for option, row in {"1-4": 1, "=1-4": 3, "..=1-4": 4}.items():
        panel = parse(lines, suppressed=option)
        assert (ends(panel, row), panel.missing) == ((1, 4), 3)
    assert ends(parse(lines, suppressed="<=4")) == (0, 4)
    assert ends(parse(weekly(20, "<5", 0, 25), suppressed="0-4")) == (0, 4)


@pytest.mark.parametrize(
    ("option", "message"),
    [("4-1", "cannot be '4-1'"), ("5", "such as 1-4"), ("1-4", "does not apply")],
)
def test_a_bad_option_is_refused(parse, option, message):
    with pytest.raises(InputError, match=message):
        parse(weekly(20, "NA", 22), suppressed=option)


@pytest.mark.parametrize("mark", ["<5", "1-4"])
def test_a_region_that_is_mostly_suppressed_is_still_a_region(write, truth, mark):
    panel = read(write(hide(truth, mark).to_csv()))
    assert panel.regions == tuple(truth)
    np.testing.assert_array_equal(panel.suppressed, (truth > 0) & (truth < 5))


@pytest.mark.parametrize("mark", ["<5", "1-4"])
def test_ranges_add_up_over_strata_parents_and_steps(truth, mark):
    small = (truth > 0) & (truth < 5)
    low, high = truth.mask(small, 1), truth.mask(small, 4)
    ages = hide(truth, mark).set_axis(["0-4", "5-9", "10-14", "15+"], axis=1)
    long = ages.reset_index().melt("date", var_name="age", value_name="cases")
    parents = pd.DataFrame({"region": truth.columns, "state": "S"})
    for panel in (
        read(long, sum_over="age"),
        read(hide(truth, mark), regions=parents, parent="state"),
    ):
        least, most = (np.fmax(panel.counts[:, 0], end) for end in ends(panel, slice(None)))
        assert (least.tolist(), most.tolist()) == (list(low.sum(axis=1)), list(high.sum(axis=1)))
        np.testing.assert_array_equal(panel.suppressed[:, 0], small.any(axis=1))
    months, true = read(hide(truth, mark), step="month"), read(truth, step="month").counts
    least = np.fmax(months.counts, months.suppressed_low)
    most = np.fmax(months.counts, months.suppressed_high)
    assert ((least <= true) & (true <= most)).all()
    assert (least.sum(), most.sum()) == (low.sum().sum(), high.sum().sum())


def test_a_range_joins_the_week_that_its_week_53_is_added_to(parse):
    rows = [
        f"{y},{w},{'<5' if w == 53 else 9 + w % 3}" for y in range(2001, 2009) for w in range(1, 54)
    ]
    panel = parse(["year,week,cases", *rows], weeks="own")
    assert (ends(panel, 51), panel.suppressed.sum()) == ((10, 14), 8)


def test_a_total_is_found_though_every_period_has_a_suppressed_part(truth):
    truth["Elm"] = 1 + np.arange(60) % 4
    panel = read(hide(truth).assign(Forest=truth.sum(axis=1)))
    assert panel.regions == tuple(truth)
    assert "more than its parts" not in " ".join(panel.notes)
    assert read(hide(truth)).regions == tuple(truth)
