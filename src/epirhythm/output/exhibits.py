"""A section's charts and tables as plain data, which any process can make and hand over."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from epirhythm.core.charts import Figure, unchecked
from epirhythm.core.result import Result, shown_regions
from epirhythm.output.page_tables import page_table


class Exhibits:
    """Figures whose charts are Vega-Lite specifications, and each `page_table` by its name."""

    def __init__(
        self, figures: Iterable[Figure], tables: Mapping[str, pd.DataFrame], regions: Sequence[str]
    ) -> None:
        self.figures = [replace(figure, chart=figure.specification()) for figure in figures]
        self.tables: dict[str, dict[str, Any]] = {
            name: page_table(frame, regions, main=place == 0)
            for place, (name, frame) in enumerate(tables.items())
        }


@unchecked()
def exhibits_of(result: Result, regions: Sequence[str]) -> Exhibits:
    """A result's exhibits, kept to the `regions` that the page shows."""
    own = [region for region in regions if region in result.panel.regions]
    figures = result._figures(own or shown_regions(result.panel, result._notable()))
    return Exhibits(figures, result._tables(), regions)
