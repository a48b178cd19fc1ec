"""A figure as a picture that stands alone, and that Altair can set beside others.

Altair refuses to combine charts that have a `config`, so these take ours only as they are written
out. Parameters are global to a combined chart, so the picked region's is named after the region.
"""

import hashlib
import re
from textwrap import wrap
from typing import Any

import altair as alt
from altair.utils import update_nested

from epirhythm.core.text import printable
from epirhythm.core.theme import INK, THEME

_TITLE = {"anchor": "start", "fontSize": 14, "color": INK, "subtitleColor": INK, "offset": 10}
_LINE = 70
_EXPRESSIONS = ("filter", "expr", "test", "calculate")
_PICKER = re.compile(r"(?<![.'\"\w])region\b")
_LEGENDS = ("color", "fill", "stroke", "opacity", "shape", "size", "strokeDash")


class _OurLook:
    """Gives a chart our look, under the user's own `configure` settings, and hands it on."""

    def to_dict(self: Any, *arguments: Any, **keywords: Any) -> Any:
        chart = self
        if (keywords.get("context") or {}).get("top_level", True):
            own = {} if self.config is alt.Undefined else _plain(self.config)
            chart = self.copy(deep=False)
            chart.config = update_nested(THEME | {"title": _TITLE}, own, copy=True)
        return super(_OurLook, chart).to_dict(*arguments, **keywords)  # type: ignore[misc]

    def __or__(self: Any, other: Any) -> Any:
        return _side_by_side(alt.hconcat(self, other))

    def __and__(self: Any, other: Any) -> Any:
        return _side_by_side(alt.vconcat(self, other))

    def __add__(self: Any, other: Any) -> Any:
        return _in_our_look(super().__add__(other))  # type: ignore[misc]


class Chart(_OurLook, alt.Chart):
    pass


class LayerChart(_OurLook, alt.LayerChart):
    pass


class FacetChart(_OurLook, alt.FacetChart):
    pass


class ConcatChart(_OurLook, alt.ConcatChart):
    pass


class HConcatChart(_OurLook, alt.HConcatChart):
    pass


class VConcatChart(_OurLook, alt.VConcatChart):
    pass


def _plain(config: Any) -> Any:
    return config.to_dict() if isinstance(config, alt.SchemaBase) else config


def _in_our_look(chart: Any) -> Any:
    kinds = {kind.__name__: kind for kind in _OurLook.__subclasses__()}
    object.__setattr__(chart, "__class__", kinds[type(chart).__name__])
    return chart


def _side_by_side(charts: Any) -> Any:
    """Each keeps its own colours and legends, which Vega-Lite would otherwise merge."""
    charts.resolve = {"scale": dict.fromkeys(_LEGENDS, "independent")}
    # Altair names each view that had a parameter, and in a grid those names can clash.
    selected = {name for one in charts._get("params", []) for name in one._get("views", [])}
    for chart in charts._get("hconcat", []) or charts.vconcat:
        inner = chart._get("spec", chart)
        for view in (chart, inner, *inner._get("layer", [])[:1]):
            if view.name not in selected:
                view.name = alt.Undefined
    return _in_our_look(charts)


def picture(chart: Any, title: str, notes: list[str], picked: str | None) -> "alt.TopLevelMixin":
    """A copy of a chart under its title, its `notes`, and any heading that it had."""
    picker = "region"
    if picked is not None:
        picker += "_" + hashlib.sha256(printable(picked).encode()).hexdigest()[:8]
    chart = _rewritten(chart, picker)
    for parameter in chart._get("params", []):
        parameter.name = picker if parameter.name == "region" else parameter.name
    if picked is not None and isinstance(chart._get("spec"), alt.LayerChart):
        chart.spec.layer[0].name = picker  # Altair fails to combine such facets without a name.
    texts = [*notes, getattr(chart.title, "text", chart.title)]
    lines = [
        line for text in texts if isinstance(text, str) for line in wrap(printable(text), _LINE)
    ]
    chart.title = alt.TitleParams(printable(title), subtitle=lines)
    finished: alt.TopLevelMixin = _in_our_look(chart)
    return finished


def _rewritten(part: Any, picker: str, key: str = "") -> Any:
    """A copy with all its text `printable`, and with `picker` for the picked region's parameter."""
    if isinstance(part, alt.SchemaBase):
        copy = part.copy(deep=False)
        for name in ("_args", "_kwds"):
            object.__setattr__(copy, name, _rewritten(getattr(part, name), picker, key))
        return copy
    if isinstance(part, dict):
        return {name: _rewritten(one, picker, name) for name, one in part.items()}
    if isinstance(part, list | tuple):
        return type(part)(_rewritten(one, picker, key) for one in part)
    if isinstance(part, str):
        return _PICKER.sub(picker, part) if key in _EXPRESSIONS else printable(part)
    return part
