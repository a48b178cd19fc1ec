"""What `outlook` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from epirhythm.analyses.outlook import driver_sentences, sentences
from epirhythm.analyses.outlook.assessment import Assessment
from epirhythm.analyses.outlook.low_sentences import BROKEN
from epirhythm.analyses.outlook.submission import Submission
from epirhythm.analyses.outlook.with_drivers import Trial
from epirhythm.core.charts import Figure
from epirhythm.core.result import Result
from epirhythm.methods.outlook.phase import Phase


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OutlookResult(Result):
    """Where the season stands, and what comes next.

    Its tables are `outlook`, `forecast`, `nowcast`, `alarms`, `epidemic_history`, `backtest` and
    `backtest_by_region`, and for a hub `submission`. Its charts are `season`, `season_by_region`,
    `alarms` and `alarms_by_region`.
    """

    _assessment: Assessment
    _frames: Mapping[str, pd.DataFrame]
    _submission: Submission | None = None
    _trial: Trial | None = None
    _aligned: tuple[str, ...] = ()

    def _findings(self) -> list[str]:
        submitted = [sentences.submitted(self._submission)] if self._submission else []
        found = sentences.findings(self._assessment, self._frames)
        if self._trial:
            verdict = driver_sentences.verdict(self._trial, self.panel.calendar.unit)
            found += [verdict, " ".join(self._aligned)]
        return found + submitted

    def _in_brief(self) -> str:
        return sentences.in_brief(self._assessment, self._frames["outlook"])

    def _alert(self) -> str:
        return BROKEN if self._assessment.lows.feed else ""

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._frames

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.outlook.charts import figures

        return figures(self._assessment, self._frames, regions)

    def _notable(self) -> list[str]:
        table = self._frames["outlook"][int(self._assessment.observed.has_total) :]
        concern = table["unusual"].fillna(False) | (table["phase"] == Phase.EPIDEMIC)
        return list(table["region"][concern][:10])

    def _sources(self) -> tuple[str, ...]:
        return ("Vega and others (2013, 2015)", "Noufaily and others (2013)")

    def _method(self) -> str:
        tried = self._trial and driver_sentences.method(self._trial, self.panel.calendar.unit)
        return sentences.method(self._assessment) + (tried or "")
