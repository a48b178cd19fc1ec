"""What `hide_below` hides, from single sums to the files of a whole bulletin."""

import base64
import math
import pickle
import re
import typing
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.analyses.review.values import Range, Reviews, Usual, Window
from epirhythm.analyses.signals.signal import Reason
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.published import Curve, Hidden
from epirhythm.methods.suppression.protection import Count, to_withhold
from epirhythm.output.bulletin.findings.diseases import Disease
from epirhythm.output.bulletin.findings.values import Estimate, Findings, Part
from epirhythm.output.bulletin.hiding.ledger import Ledger, Scope, median_and_range
from epirhythm.output.bulletin.hiding.reviews import hidden_reviews
from epirhythm.output.bulletin.hiding.sums import members_of
from epirhythm.output.bulletin.hiding.weekly import hidden
from simulators.disclosure import WEEKS, Feed, of_findings, recovered, review, weekly

SMALL, STAR = Hidden(5), Hidden()
SVG = rb"svg\+xml;base64,([^\"]+)"

# Every field that can hold a number: those that the hiding deals with, and those that need none.
CONSIDERED = {
    "Findings": ("diseases signals", "watched false_signals hide_below quality"),
    "Standing": (
        "cases previous change expected rate year_to_date year_sums nowcast next earlier_years "
        "revised detail",
        "years quality",
    ),
    "Estimate": ("middle low high", ""),
    "Part": ("cases rate", ""),
    "Revised": ("before after", "other_periods"),
    "Detail": ("season earlier nowcast forecast thresholds regions ages", "places"),
    "Signal": ("cases expected p_value by_chance counts usual silent ages", ""),
    "Reviews": ("diseases", "hide_below"),
    "Review": ("total regions ages curves", "places"),
    "History": ("seasons usual tried", "people"),
    "Figures": ("size height lacking best shortest typical", ""),
    "Window": ("share", ""),
    "Usual": ("size height size_rank height_rank", ""),
}


def test_every_number_in_the_findings_was_considered():
    """If this fails, hide the new field in `bulletin.hiding` unless no count can follow from it."""
    found, plain = {}, (str, bool, type(None), Periods)

    def has_numbers(kind):
        if arguments := typing.get_args(kind):
            return sum(map(has_numbers, arguments)) > 0
        if kind is ... or kind in plain or hasattr(kind, "__members__"):
            return False
        if kind.__name__ in CONSIDERED:
            hints = typing.get_type_hints(kind)
            found[kind.__name__] = {name for name in hints if has_numbers(hints[name])}
        return kind.__module__ != "datetime"

    has_numbers(Findings | Reviews)
    assert found == {name: set(" ".join(own).split()) for name, own in CONSIDERED.items()}


@pytest.mark.parametrize("published", [weekly, review])
def test_no_small_count_can_be_worked_out(published):
    feeds = map(Feed, range(10))
    assert [recovered(feed, published(feed)) for feed in feeds] == [0] * 10


def test_a_total_less_a_signal_is_protected_though_it_is_of_two_hidden_regions():
    feed = Feed(1179)
    assert recovered(feed, weekly(feed)) == 0


def test_the_reader_succeeds_if_only_small_counts_are_hidden():
    feed = Feed(0)
    plain = of_findings(feed, feed.findings())
    small = Hidden(feed.below)
    assert recovered(feed, [(c, small if x and x < feed.below else x) for c, x in plain]) > 0


def withheld(total, parts):
    counts = [Count(total, ((None,),), 30)]
    counts += [Count(one, (((at,),),)) for at, one in enumerate(parts)]
    return [one.value for one, gone in zip(counts, to_withhold(counts, 5), strict=True) if gone]


@pytest.mark.parametrize(
    ("total", "parts", "expected"),
    [
        (102, [2, 70, 30, 0], [30]),
        (105, [2, 3, 70, 30], []),
        (103, [1, 1, 1, 70, 30], [30]),
        (112, [4, 4, 4, 70, 30], [30]),
        (12, [4, 4, 4], [12]),
        (4, [1, 1, 1, 1], [4]),
        (3, [1, 1, 1], []),
        (102, [70, 30], [30]),
        (109, [2, 70, 30], []),
        (401, [2] + [1] * 399, []),
        (98, [2, 70, 30], [30]),
    ],
)
def test_as_little_as_is_needed_is_withheld(total, parts, expected):
    assert withheld(total, parts) == expected


@pytest.mark.parametrize(
    ("amounts", "expected"),
    [
        ([20, SMALL, 9], (9, SMALL, 20)),
        ([8, SMALL], (STAR, SMALL, 8)),
        ([SMALL, 0, SMALL, SMALL], (SMALL, 0, SMALL)),
        ([7, STAR, 9], (STAR, STAR, STAR)),
    ],
)
def test_a_median_gives_no_year_away(amounts, expected):
    assert median_and_range(amounts) == expected


def feed_of(now):
    """Disease A has these cases by region in the last week, and all else is large."""
    feed = Feed(0)
    feed.below, feed.cube[:] = 5, 20
    feed.cube[0, :, :, -1] = [now, [0] * 4, [0] * 4]
    return feed


def test_what_derives_from_a_hidden_count_goes_with_it():
    feed = feed_of([3, 0, 0, 0])
    last = Curve(WEEKS[-2:], np.array([240.0, 3.0]))
    one = feed.standing("A")
    while one.detail is None:
        one = feed.standing("A")
    detail = replace(one.detail, nowcast=(last,) * 3, forecast=(last,) * 3)
    detail = replace(detail, thresholds=detail.thresholds._replace(epidemic=3.5, high=90))
    one = replace(one, expected=3.0, nowcast=Estimate(4, 3, 9), detail=detail)
    revised = replace(one.revised, before=one.revised.after - 2)
    findings = replace(
        feed.findings(), diseases=(replace(one, revised=revised),), signals=(), left_out={(): "3"}
    )
    found = hidden(findings, feed.diseases, {})
    (one,) = found.diseases
    assert (one.cases, one.change, one.rate) == (SMALL, STAR, STAR)
    assert (one.nowcast, one.year_sums) == (Estimate(STAR, STAR, STAR), ())
    assert one.detail.regions[:2] == (Part("p", SMALL, STAR), Part("q", 0, 1))
    assert one.detail.nowcast[0].amounts == [240, STAR]
    assert one.detail.forecast[1].amounts == [STAR, STAR]
    assert np.isnan([one.expected, one.detail.thresholds.epidemic]).all()
    assert (one.detail.thresholds.high, one.revised.before) == (90, STAR)
    assert "3" not in found.left_out[()]


def signal_of(feed, regions, reason, **changes):
    return replace(
        feed.signal(),
        labels=("A",),
        reason=reason,
        regions=regions,
        periods=WEEKS[-1:],
        cases=feed.cases("A", WEEKS[-1:], regions),
        counts=feed.curve("A", WEEKS[1:], regions),
        ages=(),
        **changes,
    )


def hidden_signals(feed, *signals):
    findings = replace(feed.findings(), diseases=(), signals=signals)
    return hidden(findings, feed.diseases, {}).signals


def test_hidden_signals_stay_and_their_order_says_nothing():
    feed = feed_of([3, 4, 9, 0])
    signals = (signal_of(feed, (one,), Reason.EXCESS, adjusted=True) for one in "qrp")
    found = hidden_signals(feed, *signals)
    assert [(*one.regions, one.cases) for one in found] == [("r", 9), ("p", SMALL), ("q", SMALL)]
    assert [math.isnan(one.p_value + one.by_chance) for one in found] == [False, True, True]
    assert np.isnan(found[1].usual.values).tolist() == [False] * 4 + [True]


@pytest.mark.parametrize(
    ("below", "now", "reason", "expected"),
    [
        (5, [1, 0, 0, 0], Reason.NAMED, SMALL),
        (5, [1, 1, 1, 1], Reason.NAMED, STAR),
        (4, [3, 0, 0, 0], Reason.EXCESS, STAR),
    ],
)
def test_being_a_signal_gives_no_count_away(below, now, reason, expected):
    feed = feed_of(now)
    feed.below, regions = below, tuple("pqrs"[: np.count_nonzero(now)])
    assert hidden_signals(feed, signal_of(feed, regions, reason))[0].cases == expected


def test_a_review_hides_heights_windows_and_usual_sizes_with_the_counts():
    feed = feed_of([0, 0, 0, 0])
    reviews = feed.reviews()
    region = reviews.diseases[0].regions[0]
    this = replace(region.this, size=100.0, height=97.0, best=Window(WEEKS[:4], 0.9))
    before = replace(region.this, name="before", periods=WEEKS[:2], size=3.0, height=2.0)
    usual = Usual(seasons=("before",), size=Range(3.0, 3.0, 3.0), size_rank=1)
    this = replace(this, typical=Window(WEEKS[4:], 0.02), shortest=Window(WEEKS[:3], 0.88))
    region = replace(region, seasons=(before, this), usual=usual, tried={"before": this.best})
    reviews = replace(reviews, diseases=(replace(reviews.diseases[0], regions=(region,)),))
    (found,) = hidden_reviews(reviews, feed.diseases).diseases[0].regions
    assert [(one.size, one.height) for one in found.seasons] == [(SMALL, SMALL), (100, STAR)]
    assert (found.usual.size, found.usual.size_rank) == (Range(SMALL, SMALL, SMALL), 1)
    windows = found.this.best, found.this.typical, found.this.shortest
    assert ([one.share for one in windows], found.tried) == ([0.9, STAR, STAR], {})


def test_sums_of_diseases_are_found_by_their_values_or_names(rng):
    periods = Periods(WEEKS.calendar, WEEKS.first, 40)
    a, b, c = rng.poisson(20, (3, 40, 1))
    every = {"Fever A": a, "Fever B": b, "Cough": c, "Fever": a + b + 1, "Notified": a + c}
    diseases = [
        Disease(name, (name,), *[Panel(counts, periods, ("x",))] * 2, is_sum=at > 2)
        for at, (name, counts) in enumerate(every.items())
    ]
    members = members_of(diseases)
    assert members["Fever",] == {("Fever",), ("Fever A",), ("Fever B",)}
    assert members["Notified",] == {("Notified",), ("Fever A",), ("Cough",)}


@pytest.mark.parametrize("unit", ["percent", "rate"])
def test_shares_and_rates_are_hidden_by_the_cases_behind_them(rng, unit):
    counts = rng.poisson(4, (100, 1)).astype(float)
    periods, values = Periods(WEEKS.calendar, WEEKS.first, 100), counts * 12.5
    panel = Panel(counts, periods, ("x",), denominator=counts * 0 + 80)
    panel = Panel(values, periods, ("x",), rates=True) if unit == "rate" else panel
    ledger = Ledger(5, [Disease("", (), panel, panel)], {(): panel})
    curve = ledger.applied(
        lambda own: own.shown_curve(Curve(periods, values[:, 0]), unit, Scope((), periods))
    )
    assert curve.amounts == [STAR if 0 < one < 5 else one * 12.5 for one in counts[:, 0]]
    assert ledger.unprotected() == ()


def test_rates_that_do_not_show_their_cases_are_named(rng):
    panel = Panel(rng.gamma(9, size=(60, 1)), Periods(WEEKS.calendar, 0, 60), ("x",), rates=True)
    ledger = Ledger(5, [Disease("Flu", ("Flu",), panel, panel)], {("Flu",): panel})
    assert ledger.unprotected() == ("Flu",)


def test_no_file_of_a_bulletin_depends_on_a_hidden_count(tmp_path):
    """Two exports that differ only in the region of one case give the same bytes."""

    def written(name, last):
        counts = np.zeros((30, 4))
        counts[:, 2:] = 40 + np.arange(30)[:, None] % 3
        counts[-1, :2] = last
        periods = Periods(WEEKS.calendar, WEEKS.first, 30)
        panel = Panel(counts, periods, tuple("pqrs"), attributes={"population": people})
        found = er.bulletin(panel, tmp_path / name, hide_below=5, jobs=1)
        files = {}
        for path in sorted(found.path.parent.rglob("[!.]*.*")):
            if path.suffix == ".docx":
                with zipfile.ZipFile(path) as word:
                    files |= {one: word.read(one) for one in word.namelist() if "word/" in one}
            elif path.suffix == ".html":  # The drawings number their parts as they go.
                drawn = map(base64.b64decode, re.findall(SVG, path.read_bytes()))
                page = b"".join([re.sub(SVG, b"", path.read_bytes()), *drawn])
                files[path.name] = re.sub(rb"(clip|gradient_)\d+", b"", page)
            else:
                files[str(path.relative_to(found.path.parent))] = path.read_bytes()
        return found, files

    people = dict.fromkeys("pqrs", 1000.0)
    (one, files), (other, others) = written("one", [1, 2]), written("other", [2, 1])
    assert [name for name in files if files[name] != others[name]] == []
    assert pickle.dumps(replace(one, path=None)) == pickle.dumps(replace(other, path=None))
    regions = pd.read_csv(tmp_path / "one/tables/regions.csv", dtype=str)
    assert regions[["cases", "rate"]].to_numpy().tolist()[:3] == [["<5", "*"]] * 2 + [
        ["42", "4200"]
    ]
    assert b"stands for 1 to 4 cases" in files["bulletin.md"]
