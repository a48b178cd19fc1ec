"""What `outbreaks` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from epirhythm.analyses.outbreaks import sentences, tables
from epirhythm.analyses.outbreaks.flags import WORDING
from epirhythm.core.arrays import Bools
from epirhythm.core.charts import Figure
from epirhythm.core.flags import with_worded_flags
from epirhythm.core.panel import Panel
from epirhythm.core.provenance import LINDBACK
from epirhythm.core.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OutbreaksResult(Result):
    """Likely outbreaks, and the counts without the named ones.

    Its tables are `outbreaks`, `outbreak_changes` and `cleaned`. Its charts are `outbreaks`
    and, with several regions, `outbreaks_by_region`.

    `outbreaks` has a row for each suggestion, the largest first: `region`, the `first` and `last`
    day, `cases`, `expected`, `p_value`, `q_value`, the `name` to pass to `replace`, and `flag`.
    `outbreak_changes` has `region`, `date`, `original` (empty if suppressed), `cases`, `action` and
    `flag`. The table `cleaned` is laid out as `read` writes one, with masked and partial periods
    empty.

    Attributes:
        panel: The original counts.
        cleaned: The counts after the changes, for any other analysis.
    """

    cleaned: Panel
    _searched: bool
    _suggestions: pd.DataFrame
    _suggested: Bools
    _changes: pd.DataFrame

    def _findings(self) -> list[str]:
        found = self._suggestions if self._searched else None
        findings = sentences.findings(found, self._changes, self.panel)
        return [*findings, *sentences.treatment(self.panel)]

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return {
            "outbreaks": with_worded_flags(self._suggestions, WORDING),
            "outbreak_changes": with_worded_flags(self._changes, WORDING),
            "cleaned": tables.cleaned_table(self.cleaned),
        }

    def _notable(self) -> list[str]:
        suggested = self._suggestions["region"][self._suggestions["flag"].isna()]
        return list(dict.fromkeys([*self._changes["region"], *suggested]))

    def _figures(self, regions: Sequence[str]) -> list[Figure]:
        from epirhythm.analyses.outbreaks.charts import figures

        return figures(self.panel, self._suggested, self._changes, self._notable(), regions)

    def _sources(self) -> tuple[str, ...]:
        return (LINDBACK,)

    def _method(self) -> str:
        return sentences.method(self.panel, self.settings["around"])
