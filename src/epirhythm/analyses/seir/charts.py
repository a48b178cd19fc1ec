"""Charts of the SEIR model."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import pandas as pd

from epirhythm.core.charts import WIDTH, Figure, chart_of, date_x

_MOST_POINTS = 6000
_PERIODS = {
    "jacobian_period_years": "Jacobian",
    "formula_period_years": "Formula",
    "approximate_period_years": "Formula with A / (1 - p)",
}


def figures(frames: Mapping[str, pd.DataFrame], unit: str) -> list[Figure]:
    rows = frames["seir_states"][["date", "susceptible"]].assign(
        cases=frames["simulated_cases"]["cases"]
    )
    line = chart_of(rows[:: len(rows) // _MOST_POINTS + 1]).mark_line(strokeWidth=1.2)
    tooltip = [alt.Tooltip("utcyearmonthdate(date):T", title="date"), "cases:Q"]
    base = line.encode(x=date_x(tickCount=10), tooltip=tooltip)
    cases = base.encode(y=alt.Y("cases:Q", title=f"Simulated cases a {unit}"))
    susceptible = base.encode(
        y=alt.Y("susceptible:Q", title="Susceptible", axis={"format": "~%"}, scale={"zero": False})
    )
    return [
        Figure(
            "simulated_cases",
            "Simulated cases",
            "Reported cases simulated by the SEIR model, and the share of people who are "
            "susceptible. These are not observations.",
            cases.properties(width=WIDTH - 40, height=220)
            & susceptible.properties(width=WIDTH - 40, height=110),
        ),
        Figure(
            "seir_effects",
            "What vaccination and births do to the period",
            "The natural period of the model without seasonal forcing. Fewer new susceptibles, "
            "from either cause, make it longer.",
            _effect(frames["seir_effects"], "vaccination", "Share of newborns immunised")
            | _effect(frames["seir_effects"], "birth_rate", "Births a year per 1,000"),
        ),
    ]


def _effect(effects: pd.DataFrame, varied: str, title: str) -> Any:
    rows = effects[effects["scenario"] == varied].rename(columns=_PERIODS)
    rows = rows.melt([varied], list(_PERIODS.values()), var_name="method", value_name="period")
    methods = alt.Scale(domain=list(_PERIODS.values()))
    dashes = alt.Scale(domain=list(_PERIODS.values()), range=[[1, 0], [6, 4], [2, 3]])
    lines = chart_of(rows.dropna(), width=WIDTH // 2 - 50, height=220).mark_line()
    return lines.encode(
        x=alt.X(f"{varied}:Q", title=title),
        y=alt.Y("period:Q", title="Period (years)"),
        color=alt.Color("method:N", title=None, scale=methods),
        strokeDash=alt.StrokeDash("method:N", scale=dashes, title=None),
        tooltip=[f"{varied}:Q", "method:N", alt.Tooltip("period:Q", format=".2f")],
    )
