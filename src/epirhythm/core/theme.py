"""The look that all charts share."""

from typing import Any

# The Okabe-Ito colours, which colour-blind readers can tell apart.
PALETTE = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
GREY, INK = "#9aa3ab", "#1f2933"

THEME: dict[str, Any] = {
    "font": "Helvetica, Arial, 'Liberation Sans', sans-serif",
    "background": "white",
    "view": {"stroke": None, "continuousWidth": 300, "continuousHeight": 300},
    "axis": {
        "labelFontSize": 11,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "labelColor": INK,
        "titleColor": INK,
        "gridColor": "#e8ebee",
        "domainColor": GREY,
        "tickColor": GREY,
        "labelLimit": 160,
    },
    "axisX": {"labelFlush": False},
    "legend": {
        "labelFontSize": 11,
        "titleFontWeight": "normal",
        "orient": "top",
        "labelLimit": 320,
    },
    "header": {"labelFontSize": 12, "labelFontWeight": "bold", "labelColor": INK},
    "range": {"category": [*PALETTE, GREY]},
    "mark": {"color": PALETTE[0]},
}
