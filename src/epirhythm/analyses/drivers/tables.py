"""The tables of `drivers`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.drivers import flags
from epirhythm.analyses.drivers.findings import Finding
from epirhythm.analyses.drivers.seasons import Comparison
from epirhythm.core.charts import stacked
from epirhythm.core.panel import Panel
from epirhythm.methods.drivers.results import Effect
from epirhythm.record.total import total_name

_EFFECT = ("effect", "effect_low", "effect_high")
_COMPARISON = ("driver", "outcome", "months_before_from", "months_before_to")


def pooled_name(panel: Panel) -> str:
    """What the pooled rows are called. A lone region that has this name needs no second row."""
    return total_name(panel.regions if len(panel.regions) > 1 else ())


def _effects(finding: Finding, panel: Panel) -> dict[str, Effect]:
    regions = dict(zip(panel.regions, finding.link.regions, strict=True))
    return {pooled_name(panel): finding.pooled} | regions


def _table(columns: Sequence[str], parts: Iterable[Sequence[Any]]) -> pd.DataFrame:
    """A table from parts that give an array or one value for each column; there may be none."""
    table = stacked(dict(zip(columns, part, strict=True)) for part in parts)
    return table.reindex(columns=list(columns)).infer_objects()


def main_table(findings: Sequence[Finding], panel: Panel, quasi_poisson: bool) -> pd.DataFrame:
    rows = []
    for finding in findings:
        q_values = dict(zip(panel.regions, finding.q_values, strict=True))
        for region, effect in _effects(finding, panel).items():
            ends = np.array([effect.effect, effect.low, effect.high])
            ratios = np.exp(np.clip(ends * finding.step, -700, 700))
            rows.append(
                {
                    "region": region,
                    "driver": finding.name,
                    **dict(zip(_EFFECT, ends, strict=True)),
                    "p_value": effect.p_value,
                    "lag": effect.lag,
                    "q_value": q_values.get(region, np.nan),
                    "step": finding.step,
                    **dict(zip(("ratio", "ratio_low", "ratio_high"), ratios, strict=True)),
                    "years": effect.years,
                    "i_squared": np.nan if region in q_values else finding.link.i_squared,
                    "flag": flags.flag(finding, effect, quasi_poisson),
                }
            )
    return pd.DataFrame(rows)


def lag_table(findings: Sequence[Finding], panel: Panel) -> pd.DataFrame:
    parts = (
        (region, finding.name, np.arange(len(one.shape)), one.shape, one.shape_low, one.shape_high)
        for finding in findings
        for region, one in _effects(finding, panel).items()
        if one.reason is None
    )
    return _table(("region", "driver", "lag", *_EFFECT), parts)


def value_table(findings: Sequence[Finding]) -> pd.DataFrame:
    parts = (
        (one.name, curve.values, curve.effect, curve.low, curve.high, curve.reference, curve.p_bend)
        for one in findings
        if (curve := one.link.curve) is not None
    )
    return _table(("driver", "value", *_EFFECT, "reference", "bend_p_value"), parts)


def season_tables(comparisons: Sequence[Comparison]) -> Mapping[str, pd.DataFrame]:
    """The tests, and the seasons' values that they rest on."""
    tests, points = [], []
    for one in comparisons:
        link, key = one.link, (one.driver, one.outcome.value, *one.span[::-1])
        ends = [link.slope], link.low, link.high
        tests.append((*key, *ends, link.p_value, one.q_value, link.seasons))
        used = np.isfinite(link.outcome)
        names = np.array(one.names, object)[used]
        points.append((*key, names, link.driver[used], link.outcome[used]))
    return {
        "driver_seasons": _table((*_COMPARISON, *_EFFECT, "p_value", "q_value", "seasons"), tests),
        "driver_anomalies": _table((*_COMPARISON, "season", "anomaly", "departure"), points),
    }
