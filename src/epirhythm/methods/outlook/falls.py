"""Whether a sharp fall at the end of a record is real, or only lacks reports.

The odds are those of two rates: how often the last period lacks so large a share of its reports,
and how often the record's final counts fell as far below their forecast. The first is a guess
unless versions show it. The second is taken from the whole record, from the same time of year and
from times when the epidemic stood as it does now, whichever makes the fall most ordinary.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.outlook.forecast import Forecaster
from epirhythm.methods.outlook.running import across
from epirhythm.methods.outlook.scores import MEDIAN, MOST

MOST_DOUBTED = 2
_SHARP_FALL, _LEAST_BEFORE = 0.75, 20
_LACKING_IN_TOTAL, _LACKING_IN_REGION, _LACKING_TWICE = 0.015, 0.005, 0.3
"""Before any evidence: how often a last period lacks reports, and then the one before it too."""
_FIRM_VERSIONS, _FIRM_PERIODS = 20, 5
_NEARLY, _MOST_GROWTH = 0.8, 0.3
_PLAIN_SHARE, _PLAIN_ERRORS = 0.4, 4
_WORTH_A_FLAG, _SUREST = 0.2, 0.9


class Doubts(NamedTuple):
    """By series.

    Attributes:
        periods: How many of the last values fell sharply, and may mislead.
        incomplete: The chance that they lack reports.
    """

    periods: Ints
    incomplete: Floats

    @classmethod
    def none(cls, series: int) -> "Doubts":
        return cls(np.zeros(series, dtype=np.int64), np.zeros(series))

    @property
    def flagged(self) -> Ints:
        """How many last values are too doubtful to be quoted without a word."""
        return np.where(self.incomplete >= _WORTH_A_FLAG, self.periods, 0)


class Evidence(NamedTuple):
    """What is known of a fall apart from the series' own counts.

    Attributes:
        together: For 1, 2 ... doubted periods, the factor on the odds from `falling_together`.
        closed: For the last periods and each series, whether nothing is ever reported then.
        lacked: How far each earlier version's last values lay below the final ones, in logs: by
            version, age and series. It has no rows if there are no versions.
        total: The doubts about the total, if these series are its parts.
    """

    is_total: bool
    together: Floats
    closed: Bools
    lacked: Floats
    total: Doubts | None = None


def falling_together(regions: Floats) -> Floats:
    """A table that is cut short lowers every region by a like share. An epidemic seldom does."""
    factors = np.ones(MOST_DOUBTED)
    for depth in range(1, MOST_DOUBTED + 1):
        before, after = regions[-1 - depth], regions[-depth]
        able = (before > 0.2 * np.fmax.reduce(before) / len(before)) & ~np.isnan(after)
        if able.sum() >= 3:
            shares = after[able] / before[able]
            alike = np.mean(shares <= np.sqrt(min(after[able].sum() / before[able].sum(), 1)))
            factors[depth - 1] = 4 ** np.interp(alike, (0.75, 1), (-1, 1))
    return factors


def fell_sharply(counts: Floats, depth: int) -> Bools:
    """Whether the last `depth` values begin with a fall that could be doubted."""
    before = counts[-1 - depth]
    return np.asarray((counts[-depth] < _SHARP_FALL * before) & (before >= _LEAST_BEFORE))


def doubts(counts: Floats, model: Forecaster, current: Bools, evidence: Evidence) -> Doubts:
    """Of the `current` series, whose last values fell further than forecast and stayed down."""
    found, total = Doubts.none(counts.shape[1]), evidence.total
    forecasts = np.stack(
        [model.quantiles(ahead + 1, MOST_DOUBTED + 1) for ahead in range(MOST_DOUBTED)], axis=2
    )
    for depth in range(1, MOST_DOUBTED + 1):
        awaited, since = forecasts[-1 - depth, :, :depth], counts[-depth:].T
        usual = awaited[..., MEDIAN]
        able = current & ~evidence.closed[-depth:].any(axis=0)
        if total is not None and total.periods[0] == depth:
            # What the regions have in common was judged in the total.
            short = able & (since[:, -1] < usual[:, -1]) & (found.incomplete <= total.incomplete)
            for own, whole in zip(found, total, strict=True):
                own[short] = whole[0]
            known = ~np.isnan(usual + since).T
            share = across(since.T, known) / np.maximum(across(usual.T, known), 1e-9)
            usual = usual * np.minimum(share.T, 1)
        low = (since < _SHARP_FALL * usual).all(axis=1)
        unforeseen = since[:, 0] < awaited[:, 0, MOST[0] if evidence.is_total else 0]
        for at in np.flatnonzero(low & unforeseen & fell_sharply(counts, depth) & able):
            chance = _chance(counts, model, evidence, depth, int(at))
            if chance >= min(found.incomplete[at], _WORTH_A_FLAG):
                found.periods[at], found.incomplete[at] = depth, max(chance, found.incomplete[at])
    return found


def _chance(counts: Floats, model: Forecaster, evidence: Evidence, depth: int, at: int) -> float:
    """That the last `depth` values of one series lack reports."""
    below, errors = model.shortfalls
    fall, surprise = below[-depth, at], errors[-depth, at]
    # A forecast that overshot does not make the fall deeper.
    drop = np.log1p(counts[-depth - 1, at]) - np.log1p(counts[-depth, at]) + _MOST_GROWTH
    fall, surprise = np.array([fall, surprise]) * min(drop / fall, 1)
    # The series' own past weighs as much as that of all the regions together.
    say = np.full(counts.shape[1], 1 / counts.shape[1])
    say[at] += 1

    lacking = _LACKING_IN_TOTAL if evidence.is_total else _LACKING_IN_REGION
    lacking *= np.exp(-fall / 2) * _LACKING_TWICE ** (depth - 1)
    lacked = evidence.lacked[:, depth - 1]
    lacking = ((lacked > fall / 2).sum(axis=0) @ say + _FIRM_VERSIONS * lacking) / (
        (~np.isnan(lacked)).sum(axis=0) @ say + _FIRM_VERSIONS
    )
    if evidence.total is None:
        lacking *= evidence.together[depth - 1]

    earlier = slice(1, -depth - 1)
    able = (counts[-len(below) : -depth - 2] >= _LEAST_BEFORE / 2) & ~np.isnan(below[earlier])
    fell = able & (errors[earlier] >= _NEARLY * surprise) & (below[earlier] >= fall / 2)
    views = np.vstack([np.ones(len(able)), model.likenesses(depth)[:, : -depth - 2]])
    # One earlier fall at a like time is no habit yet.
    falls = np.maximum(views @ fell @ say - np.r_[0, 1, 1] * say.sum() / 2, 0)
    unforeseen = special.stdtr(4, -_NEARLY * surprise)
    real = np.max((falls + _FIRM_PERIODS * unforeseen) / (views @ able @ say + _FIRM_PERIODS))

    incomplete = lacking / (lacking + real)
    if fall > -np.log(_PLAIN_SHARE) and surprise > _PLAIN_ERRORS:
        incomplete = max(incomplete, _WORTH_A_FLAG)
    return float(min(incomplete, _SUREST))
