"""The logarithmic axes of periods and of power."""

from typing import Any

import altair as alt

_PERIODS = [0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 20, 40]


def log_axis(channel: Any, field: str, title: str, padding: int = 0, **axis: Any) -> Any:
    """`channel` is `alt.X` or `alt.Y`, and `axis` takes the options of `alt.Axis`."""
    scale = alt.Scale(type="log", nice=False, padding=padding)
    return channel(f"{field}:Q", title=title, scale=scale, axis=alt.Axis(format="~g", **axis))


def period_axis(channel: Any, field: str, padding: int = 0) -> Any:
    return log_axis(channel, field, "Period (years)", padding, values=_PERIODS)
