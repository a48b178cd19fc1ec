"""A section's charts and tables as plain data, which any process can make and hand over."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from epirhythm.core.charts import Figure, unchecked
from epirhythm.core.result import Result, shown_regions
from epirhythm.output.page_tables import page_table


@dataclass(frozen=True)
class Exhibits:
    """Figures whose charts are Vega-Lite specifications, and each `page_table` by its name."""

    figures: Sequence[Figure]
    tables: Mapping[str, dict[str, Any]]

    @classmethod
    def of(
        cls, figures: Iterable[Figure], tables: Mapping[str, pd.DataFrame], regions: Sequence[str]
    ) -> "Exhibits":
        return cls(
            [specified(figure) for figure in figures],
            {
                name: page_table(frame, regions, main=place == 0)
                for place, (name, frame) in enumerate(tables.items())
            },
        )


def specified(figure: Figure) -> Figure:
    return replace(figure, chart=figure.specification())


def exhibits_of(result: Result, regions: Sequence[str]) -> Exhibits:
    """`regions` are those that the page shows."""
    own = [region for region in regions if region in result.panel.regions]
    with unchecked():
        figures = result._figures(own or shown_regions(result.panel, result._notable()))
        return Exhibits.of(figures, result._tables(), regions)
