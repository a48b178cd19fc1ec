"""Fisher's exact test of the highest periodogram ordinates against white noise."""

import math
from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np
from scipy import fft

from epirhythm.core.arrays import Floats
from epirhythm.methods.significance import LEVEL

_MOST_PEAKS = 10


class Ordinate(NamedTuple):
    """One peak of the periodogram. `g` is its share of the power."""

    period_years: float
    g: float
    p_value: float


def fisher_p_value(g: float, ordinates: int) -> float:
    """The chance that the largest of that many white-noise ordinates has a share above `g`.

    The terms of the exact sum alternate and cancel, so they are added with 60 digits. Term j is at
    most first ** j / j!, and the p-value at least 1 - exp(-first): past 40 it is 1 in a float.
    """
    first = ordinates * (1 - g) ** (ordinates - 1)
    if first > 40 or g * ordinates <= 1:
        return 1.0
    with localcontext(prec=60):
        share, total = Decimal(g), Decimal(0)
        for j in range(1, min(int(1 / g), ordinates) + 1):
            term = math.comb(ordinates, j) * max(1 - j * share, Decimal(0)) ** (ordinates - 1)
            total += term if j % 2 else -term
            if term <= abs(total) * Decimal("1e-20"):
                break
    return min(float(total), 1.0)


def fisher_peaks(series: Floats, per_year: float) -> list[Ordinate]:
    """The highest ordinates in turn, up to the first that is not significant at 5%.

    Each is tested against the ordinates that are left (Whittle's extension). The zero and Nyquist
    frequencies are not used.
    """
    power = np.abs(fft.rfft(series)[1 : (series.size + 1) // 2]) ** 2
    order = np.argsort(-power, kind="stable")
    peaks: list[Ordinate] = []
    for rank, index in enumerate(order[: min(_MOST_PEAKS, power.size - 1)]):
        left = power[order[rank:]].sum()
        if left <= 1e-20 * power.sum():
            break
        g = float(power[index] / left)
        p_value = max([fisher_p_value(g, power.size - rank), *(p.p_value for p in peaks[-1:])])
        peaks.append(Ordinate(float(series.size / per_year / (index + 1)), g, p_value))
        if p_value > LEVEL:
            break
    return peaks
