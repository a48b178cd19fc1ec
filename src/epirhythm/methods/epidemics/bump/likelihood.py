"""The compiled likelihood of `model`, with its gradient and expected information.

Each step is its own short loop over all periods, which the compiler turns into vector instructions.
"""

import math

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods.compiled import exp, inner, kernel, log, log_gamma
from epirhythm.methods.epidemics.bump.model import (
    AMPLITUDE,
    BASELINE,
    COLUMNS,
    CONTAGION,
    COUNT,
    EFFECTS,
    FLOOR,
    HALF_COS,
    HALF_SIN,
    NOISE,
    OFFSET,
    PHASE,
    POSITION,
    PREVIOUS,
    SHARPNESS,
    SKEW,
    Data,
)

# The rows of the work array. The first four end as the slopes of ln m in a parameter.
_BY_AMPLITUDE, _BY_SHARPNESS, _BY_PHASE, _BY_SKEW, _BUMP, _CURVE, MEAN, _SCORE, WORK = range(9)


@kernel
def means(x: Floats, data: Data, work: Floats) -> None:
    """Fill `work` with each period's mean and the slopes of its curve."""
    rows, bounds = data.rows, data.bounds
    seasons, size = len(bounds) - 1, rows.shape[1]
    first = EFFECTS + len(rows) - COLUMNS
    skew = x[SKEW]
    for s in range(seasons):
        own = first + seasons + 1 + s
        amplitude = exp(x[AMPLITUDE] + x[own])
        sharpness = exp(x[SHARPNESS] + x[own + seasons])
        half = (x[PHASE] + x[own + 2 * seasons]) / 2
        cos, sin = math.cos(half), math.sin(half)
        level, drift = x[BASELINE] + x[first + s], x[first + s + 1] - x[first + s]
        span = range(np.uint64(bounds[s]), np.uint64(bounds[s + 1]))
        for t in span:
            work[_BUMP, t] = rows[HALF_COS, t] * cos + rows[HALF_SIN, t] * sin
            work[_BY_SKEW, t] = rows[HALF_SIN, t] * cos - rows[HALF_COS, t] * sin
        for t in span:
            work[_BY_AMPLITUDE, t] = amplitude
            work[_BY_SHARPNESS, t] = sharpness
            work[_CURVE, t] = rows[OFFSET, t] + level + drift * rows[POSITION, t]
    for t in range(size):
        across = work[_BY_SKEW, t]
        along = work[_BUMP, t] + skew * across
        norm = along * along + across * across
        scaled = along * along + FLOOR * across * across
        inverse = 1 / (norm * scaled)
        work[_BUMP, t] = scaled * scaled * inverse
        work[_BY_PHASE, t] = (1 - FLOOR) * along * across * inverse
        work[_BY_SKEW, t] = 2 * across * across
    for t in range(size):
        work[_BUMP, t] = work[_BY_SHARPNESS, t] * log(work[_BUMP, t])
    for t in range(size):
        work[_BY_AMPLITUDE, t] *= exp(work[_BUMP, t])
    for t in range(size):
        height = work[_BY_AMPLITUDE, t]
        slope = work[_BY_PHASE, t] * height * work[_BY_SHARPNESS, t]
        work[_BY_PHASE, t] = slope
        work[_BY_SKEW, t] *= slope
        work[_BY_SHARPNESS, t] = height * work[_BUMP, t]
        work[_CURVE, t] += height
    for j in range(first - EFFECTS):
        effect = x[EFFECTS + j]
        for t in range(size):
            work[_CURVE, t] += effect * rows[COLUMNS + j, t]
    passed_on = _contagion(x, data)
    for t in range(size):
        work[MEAN, t] = exp(work[_CURVE, t]) + passed_on * rows[PREVIOUS, t]


@inner
def _contagion(x: Floats, data: Data) -> float:
    return 1 / (1 + math.exp(-x[CONTAGION])) if data.contagious else 0.0


@kernel
def log_likelihood(x: Floats, data: Data, work: Floats, gradient: Floats) -> float:
    """The weighted log likelihood, less a constant. Fills `gradient` and `work`."""
    means(x, data, work)
    rows, bounds = data.rows, data.bounds
    seasons, periods = len(bounds) - 1, rows.shape[1]
    first = EFFECTS + len(rows) - COLUMNS
    for i in range(len(gradient)):
        gradient[i] = 0.0
    total = 0.0
    if data.contagious:
        for t in range(periods):
            work[_CURVE, t] = log(work[MEAN, t])
    if data.tally.shape[1]:
        size = exp(-2 * x[NOISE])
        slope = 0.0
        for i in range(data.tally.shape[1]):
            value, digamma = log_gamma(data.tally[0, i] + size)
            total += data.tally[1, i] * value
            slope += data.tally[1, i] * digamma
        for t in range(periods):
            count, mean = rows[COUNT, t], work[MEAN, t]
            share = size / (size + mean)
            ln = log(share)
            score = (count - mean) * share
            total += count * (work[_CURVE, t] + 2 * x[NOISE]) + (size + count) * ln
            slope += ln - score / size
            work[_SCORE, t] = score
        gradient[NOISE] = -2 * size * slope
    else:
        for t in range(periods):
            total += rows[COUNT, t] * work[_CURVE, t] - work[MEAN, t]
            work[_SCORE, t] = rows[COUNT, t] - work[MEAN, t]
    if data.contagious:
        passed_on, slope = _contagion(x, data), 0.0
        for t in range(periods):
            caught = work[_SCORE, t] * passed_on * rows[PREVIOUS, t] / work[MEAN, t]
            slope += caught
            work[_SCORE, t] -= caught
        gradient[CONTAGION] = slope * (1 - passed_on)
    for s in range(seasons):
        level = drift = amplitude = sharpness = phase = skew = 0.0
        for t in range(np.uint64(bounds[s]), np.uint64(bounds[s + 1])):
            score = work[_SCORE, t]
            level += score
            drift += score * rows[POSITION, t]
            amplitude += score * work[_BY_AMPLITUDE, t]
            sharpness += score * work[_BY_SHARPNESS, t]
            phase += score * work[_BY_PHASE, t]
            skew += score * work[_BY_SKEW, t]
        own = first + seasons + 1 + s
        gradient[first + s] += level - drift
        gradient[first + s + 1] += drift
        gradient[own] = amplitude
        gradient[own + seasons] = sharpness
        gradient[own + 2 * seasons] = phase
        gradient[BASELINE] += level
        gradient[AMPLITUDE] += amplitude
        gradient[SHARPNESS] += sharpness
        gradient[PHASE] += phase
        gradient[SKEW] += skew
    for j in range(first - EFFECTS):
        slope = 0.0
        for t in range(periods):
            slope += work[_SCORE, t] * rows[COLUMNS + j, t]
        gradient[EFFECTS + j] = slope
    for i in range(len(gradient)):
        gradient[i] *= data.weight
    return total * data.weight


@kernel
def information(x: Floats, data: Data, work: Floats) -> Floats:
    """The expected information on the parameters of the mean, at the point that filled `work`."""
    rows, bounds = data.rows, data.bounds
    seasons, effects = len(bounds) - 1, len(rows) - COLUMNS
    first = EFFECTS + effects
    passed_on = _contagion(x, data)
    excess = math.exp(2 * x[NOISE]) if data.tally.shape[1] else 0.0
    # A season's mean depends on its two baselines, three features, skew, contagion and the effects.
    local = 7 + effects
    slopes = np.empty((local, rows.shape[1]))
    for t in range(rows.shape[1]):
        mean, caught = work[MEAN, t], passed_on * rows[PREVIOUS, t]
        scale = math.sqrt(data.weight / (mean + excess * mean * mean))
        own = (mean - caught) * scale
        slopes[0, t] = own * (1 - rows[POSITION, t])
        slopes[1, t] = own * rows[POSITION, t]
        for j in range(4):
            slopes[2 + j, t] = own * work[j, t]
        slopes[6, t] = caught * (1 - passed_on) * scale
        for j in range(effects):
            slopes[7 + j, t] = own * rows[COLUMNS + j, t]
    matrix = np.zeros((len(x), len(x)))
    for s in range(seasons):
        for i in range(local):
            general_i, yearly_i = _places(i, s, first, seasons)
            for j in range(local):
                general_j, yearly_j = _places(j, s, first, seasons)
                product = 0.0
                for t in range(np.uint64(bounds[s]), np.uint64(bounds[s + 1])):
                    product += slopes[i, t] * slopes[j, t]
                matrix[general_i, general_j] += product
                if yearly_i:
                    matrix[yearly_i, general_j] += product
                    matrix[general_j, yearly_i] += product
                    if yearly_j:
                        matrix[yearly_i, yearly_j] += product
    return matrix


@inner
def _places(slope: int, season: int, first: int, seasons: int) -> tuple[int, int]:
    """The general parameter that a row of slopes belongs to, and the yearly one (0 if none)."""
    if slope < 2:
        return BASELINE, first + season + slope
    if slope < 5:
        return slope - 1, first + (slope - 1) * seasons + 1 + season
    return (slope - 1 if slope < 7 else EFFECTS + slope - 7), 0


@kernel
def mean_draws(draws: Floats, data: Data) -> Floats:
    """The mean of each period (columns) for each parameter vector (rows)."""
    work = np.empty((WORK, data.rows.shape[1]))
    result = np.empty((len(draws), data.rows.shape[1]))
    for i in range(len(draws)):
        means(draws[i], data, work)
        for t in range(result.shape[1]):
            result[i, t] = work[MEAN, t]
    return result
