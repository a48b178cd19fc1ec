"""Effects and steps as a paper would print them, whatever the driver's units."""

import numpy as np

_MOST_TIMES = 1000


def plain(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, with no exponent and no zeros after the point."""
    rounded = float(f"{value:.{digits}g}") + 0.0
    return (
        f"{value:,.0f}"
        if abs(value) >= 10**digits
        else np.format_float_positional(rounded, trim="-")
    )


def percent(log_ratio: float) -> str:
    """The size of a change, without its direction: "20%", "0.35%" or "1,200%"."""
    if log_ratio > np.log(_MOST_TIMES):
        return f"over {100 * _MOST_TIMES:,}%"
    if log_ratio < -np.log(_MOST_TIMES):
        return "over 99.9%"
    size = abs(100 * float(np.expm1(log_ratio)))
    return f"{plain(size, 3 if size > 99 else 2)}%"
