"""The table that `epirhythm read -o` writes, made so that it reads back as the same Panel."""

import numpy as np
import pandas as pd

from epirhythm.core.panel import Panel
from epirhythm.reading.counts.last_period import unfinished
from epirhythm.reading.vocabulary.numbers import number_texts


def tidy(panel: Panel) -> pd.DataFrame:
    """Region, date and cases; and `partial`, where leaving it out would change what is read."""
    frame = panel.to_frame(long=True)
    texts = pd.Series(number_texts(frame["cases"].to_numpy()), dtype="str")
    # Empty cells at the very end would pass for periods still to come.
    reported = np.flatnonzero(~np.isnan(panel.counts).all(axis=1))
    after = np.arange(len(panel.periods)) > reported.max(initial=-1)
    frame["cases"] = texts.mask(np.tile(after, len(panel.regions)), "NA")
    if panel.partial.any() or unfinished(panel.counts, panel.periods, open_ended=False):
        frame["partial"] = panel.partial.T.flatten()
    return frame
