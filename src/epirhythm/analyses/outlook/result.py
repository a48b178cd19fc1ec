"""What `outlook` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from epirhythm.analyses.outlook import sentences
from epirhythm.analyses.outlook.inputs import Watched
from epirhythm.analyses.outlook.work import Answers, Plan
from epirhythm.core.charts import Figure
from epirhythm.core.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OutlookResult(Result):
    """Where the season stands, and what comes next.

    Its tables are `outlook`, `forecast`, `alarms`, `epidemic_history`, `backtest` and
    `backtest_by_region`. Its charts are `season`, `season_by_region`, `alarms` and
    `alarms_by_region`.
    """

    _watched: Watched
    _plan: Plan
    _answers: Answers
    _frames: Mapping[str, pd.DataFrame]

    def _findings(self) -> list[str]:
        return sentences.findings(self._watched, self._plan, self._answers, self._frames)

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._frames

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.outlook.charts import figures

        return figures(self._watched, self._answers, self._plan, self._frames, regions)

    def _notable(self) -> list[str]:
        table = self._frames["outlook"][int(self._watched.has_total) :]
        concern = table["unusual"].fillna(False) | (table["phase"] == "epidemic")
        return list(table["region"][concern][:10])

    def _method(self) -> str:
        return sentences.method(self._watched, self._plan)
