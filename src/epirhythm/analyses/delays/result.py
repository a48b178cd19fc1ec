"""What `delays` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from epirhythm.analyses.delays import sentences
from epirhythm.analyses.delays.flags import WORDING
from epirhythm.core.calendars import Calendar
from epirhythm.core.charts import Figure
from epirhythm.core.flags import with_worded_flags
from epirhythm.core.provenance import LINDBACK
from epirhythm.core.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DelaysResult(Result):
    """Reporting delays and corrected counts.

    Its tables are `delays`, `delay_distribution`, `nowcast` and `delays_excluded`; its charts are
    `nowcast`, `delay_distribution`, `delays_by_year`, `delays_by_region` and `nowcast_by_region`.

    `delays` has a row for each region and year of onset, with `All` and `all` for the totals:
    `cases`, `median_days` and `p95_days` with intervals, `longest_days` and `flag`. Groups of under
    five cases show no delay, and an empty `_high` means that the cases are too few to give one.
    `delay_distribution` has `days`, `cases`, `share` and the cumulative `share_within`.

    `nowcast` has a row for each region and `date` of onset: `reported`, `back_calculated`,
    `share_reported`, the `estimate` with its interval, and `flag`. An excluded period has no
    numbers, and is no fall to the correction. `delays_excluded` has the `rows` for each `reason`.
    """

    _frames: Mapping[str, pd.DataFrame]
    _recorded: Calendar
    _undated: int

    def _findings(self) -> list[str]:
        whole = self._frames["nowcast"][: len(self.panel.periods)]
        return [
            *sentences.delay_sentences(self._frames["delays"], self._recorded),
            *sentences.nowcast_sentences(whole, self.panel.periods, self.settings["as_of"]),
            *sentences.left_out(self.panel, self._undated, self._frames["delays_excluded"]),
        ]

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return {name: with_worded_flags(table, WORDING) for name, table in self._frames.items()}

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.delays.charts import figures

        return figures(self._frames, self.panel.calendar, self._recorded, regions)

    def _sources(self) -> tuple[str, ...]:
        return (LINDBACK,)

    def _method(self) -> str:
        return sentences.method(self.settings["drop_miscoded"])
