"""The methods paragraph of `drivers`."""

from collections.abc import Mapping, Sequence
from typing import Any

from epirhythm.analyses.drivers.findings import Finding
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, plural, verbatim

_SEASONS = (
    "Season by season, the log of each season's cases and the week by which half of them had come "
    "were regressed on the driver's mean anomaly 0 to 6 and 6 to 12 months before the usual peak, "
    "one driver at a time. Both were freed of a polynomial trend and averaged over the regions. "
    "The t test's degrees of freedom were reduced for the autocorrelation of the two series, and "
    "Benjamini and Hochberg's q-values allow for a driver's comparisons."
)


def method_paragraph(
    findings: Sequence[Finding],
    by_season: bool,
    alignment: Sequence[str],
    panel: Panel,
    settings: Mapping[str, Any],
) -> str:
    fitted = [finding for finding in findings if finding.fitted]
    alike: dict[str, list[str]] = {}
    for finding in fitted:
        alike.setdefault(_term(finding, panel.calendar.unit), []).append(verbatim(finding.name))
    terms = "; ".join(f"{listing(names, 10)} {how}" for how, names in alike.items())
    weekday = " and the day of the week" * (panel.step == "day")
    if settings["quasi_poisson"]:
        model = (
            f"It was a quasi-Poisson regression with a natural spline of time "
            f"({settings['time_df']:g} degrees of freedom a year){weekday}. Its 95% intervals take "
            "periods and regions as independent."
        )
    else:
        slow = [finding.name for finding in fitted if finding.link.slow]
        trend = "a level for each year"
        if slow:
            trend = f"a smooth trend, because a level for each year would absorb {listing(slow)}"
        model = (
            f"Each region had its own season{weekday}, and {trend}. It was fitted by estimating "
            "equations that allow for autocorrelation, with a penalty on the shape over lags that "
            "leaves their sum free. The 95% intervals and p-values come from leaving "
            "out one year at a time, in all regions at once."
        )
    regions = (
        "The pooled effect is one that all regions share. The regions' own tests have Benjamini "
        "and Hochberg's q-values."
    )
    return " ".join(
        [
            f"Cases were related to {'all drivers together' if fitted[1:] else 'the driver'} in a "
            f"log-linear distributed-lag model: {terms}.",
            model,
            *[regions] * (len(panel.regions) > 1),
            *alignment,
            *[_SEASONS] * by_season,
        ]
    )


def _term(finding: Finding, unit: str) -> str:
    values = "as a straight line"
    if finding.value_df > 1:
        values = f"as a natural spline ({finding.value_df} degrees of freedom)"
    if not finding.lags:
        return f"{values} in the same {unit}"
    shape = finding.lag_shape
    width = shape.basis(finding.lags, finding.link.slow).shape[1]
    over = {
        "spline": f"a natural spline of {plural(width, 'degree')} of freedom",
        "polynomial": f"a polynomial of degree {width - 1}",
        "strata": f"strata from lags {listing([0, *sorted(set(shape.numbers))], 10)}",
    }
    how = "a coefficient for each lag" if width > finding.lags else over[shape.kind]
    return f"{values} over lags of 0 to {plural(finding.lags, unit)}, with {how}"
