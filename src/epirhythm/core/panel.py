"""The one data type: counts by period and region."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.calendars import Calendar, calendar_named, calendar_of
from epirhythm.core.errors import InputError
from epirhythm.core.frozen import FrozenMap, read_only
from epirhythm.core.periods import Periods, When
from epirhythm.core.text import listing, name_key, plural


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """Counts by period and region, with missing kept apart from zero. Immutable.

    Get one from `epirhythm.read` or `Panel.from_frame`.

    Attributes:
        counts: One row a period and one column a region; NaN is missing.
        periods: The unbroken run of periods that the rows stand for.
        regions: The names of the columns.
        partial: True where a count covers only part of its period. Analyses skip those.
        rates: Whether the values are rates and not numbers of cases.
        attributes: Attribute to region to value. `latitude`, `longitude` and `population` have
            those names whatever the file called them.
        boundaries: Region to GeoJSON geometry.
        outlines: The map's shapes that are no region's, such as a coast. They are drawn behind.
        neighbours: Region to the regions that border on it.
        source: The names of the files that were read.
        notes: What the reader guessed, and what was done to the counts since.
    """

    counts: Floats
    periods: Periods
    regions: tuple[str, ...]
    _: KW_ONLY
    partial: Bools = field(default_factory=lambda: np.array(False))
    rates: bool = False
    attributes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    boundaries: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    outlines: tuple[Mapping[str, Any], ...] = ()
    neighbours: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    source: str = ""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        regions = tuple(str(region) for region in self.regions)
        counts = read_only(self.counts, np.float64)
        _check(counts, self.periods, regions)
        known = set(regions)

        def here(by_region: Mapping[str, Any]) -> FrozenMap[Any]:
            return FrozenMap({name: value for name, value in by_region.items() if name in known})

        neighbours = {
            name: tuple(other for other in others if other in known)
            for name, others in self.neighbours.items()
        }
        for name, value in {
            "counts": counts,
            "regions": regions,
            "partial": np.broadcast_to(read_only(self.partial, np.bool_), counts.shape),
            "attributes": FrozenMap({key: here(by) for key, by in self.attributes.items()}),
            "boundaries": here(self.boundaries),
            "neighbours": here(neighbours),
            "notes": tuple(self.notes),
        }.items():
            object.__setattr__(self, name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()  # arrays come out of a pickle writable

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, *, step: str | None = None) -> "Panel":
        """The inverse of `to_frame`: a column a region, indexed by each period's first day.

        Periods without a row are missing. For any other layout use `epirhythm.read`.
        """
        index = frame.index
        if isinstance(index, pd.PeriodIndex):
            index = index.start_time
        if not isinstance(index, pd.DatetimeIndex) or index.hasnans or frame.empty:
            raise InputError(
                "The table needs at least one region, and a date as the index of every row.",
                "Set a DatetimeIndex, or let epirhythm.read find the time column.",
            )
        dates = index.tz_localize(None).to_numpy().astype("datetime64[D]")
        calendar = calendar_of(dates)
        if step is not None and calendar.step != step:
            sundays = bool((index.day_of_week == 6).all())
            calendar = calendar_named(step, "mmwr" if sundays else "iso")
        numbers = calendar.numbers(dates)
        if np.unique(numbers).size < numbers.size:
            raise InputError(
                f"Two rows fall in the same {calendar.unit}.", "Keep one row for each period."
            )
        first = int(numbers.min())
        counts = np.full((int(numbers.max()) - first + 1, frame.shape[1]), np.nan)
        try:
            counts[numbers - first] = frame.to_numpy(np.float64, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The table holds something that is not a number ({error}).",
                "Keep only the columns of counts, or use epirhythm.read.",
            ) from None
        periods = Periods(calendar, first, len(counts))
        whole = np.array_equal(counts, np.round(counts), equal_nan=True)
        return cls(counts, periods, tuple(frame.columns), rates=not whole)

    @property
    def calendar(self) -> Calendar:
        return self.periods.calendar

    @property
    def step(self) -> str:
        """day, week, fortnight, four-week, month, quarter or year."""
        return self.calendar.step

    @property
    def total(self) -> float:
        return float(np.nansum(self.counts))

    @property
    def missing(self) -> int:
        """The number of missing cells."""
        return int(np.isnan(self.counts).sum())

    @property
    def complete(self) -> Floats:
        """The counts that an analysis may use: partial ones are missing here."""
        return np.where(self.partial, np.nan, self.counts)

    def to_frame(self, *, long: bool = False) -> pd.DataFrame:
        """A copy of the counts: dates by regions, or with `long` as region, date and cases."""
        dates = pd.DatetimeIndex(self.periods.starts, name="date")
        if not long:
            columns = pd.Index(self.regions, name="region")
            return pd.DataFrame(self.counts, index=dates, columns=columns, copy=True)
        return pd.DataFrame(
            {
                "region": pd.Index(self.regions).repeat(len(dates)),
                "date": np.tile(dates, len(self.regions)),
                "cases": self.counts.T.flatten(),
            }
        )

    def attribute_frame(self) -> pd.DataFrame:
        """The region attributes, one row a region; NaN where a region has none."""
        columns = {key: [by.get(r) for r in self.regions] for key, by in self.attributes.items()}
        return pd.DataFrame(columns, index=pd.Index(self.regions, name="region"))

    def select(
        self,
        *,
        only: str | Iterable[str] = (),
        drop: str | Iterable[str] = (),
        from_: When | None = None,
        to: When | None = None,
    ) -> "Panel":
        """Some of the regions and periods. Both ends are included."""
        kept = set(find_regions(only, self.regions) or range(len(self.regions)))
        columns = sorted(kept - set(find_regions(drop, self.regions)))
        if not columns:
            raise InputError("--only and --drop leave no region.", "Keep at least one.")
        start = 0 if from_ is None else max(self.periods.rows(from_)[0], 0)
        stop = len(self.periods) if to is None else max(self.periods.rows(to)[1] + 1, 0)
        rows = slice(start, stop)
        if not self.periods[rows]:
            raise InputError(
                f"No period lies from {from_ or 'the start'} to {to or 'the end'}.",
                f"Choose --from and --to within {self.periods}.",
            )
        return replace(
            self,
            counts=self.counts[rows, columns],
            partial=self.partial[rows, columns],
            periods=self.periods[rows],
            regions=tuple(self.regions[column] for column in columns),
        )

    def summary(self) -> str:
        """What the panel holds, in a sentence."""
        size = "Rates" if self.rates else plural(self.total, "case")
        missing = f" {plural(self.missing, 'value is', 'values are')} missing."
        return (
            f"{size} in {plural(len(self.regions), 'region')} over "
            f"{plural(len(self.periods), self.calendar.unit)}, {self.periods}."
            f"{missing if self.missing else ''}"
        )

    def __repr__(self) -> str:
        return f"<Panel: {self.summary()}>"


def find_regions(names: str | Iterable[str], regions: Sequence[str]) -> list[int]:
    """The positions of the named regions, despite case, accents and punctuation."""
    keys = [name_key(region) for region in regions]
    found = []
    for name in [names] if isinstance(names, str) else map(str, names):
        wanted = name_key(name)
        alike = [position for position, key in enumerate(keys) if key == wanted]
        matches = [position for position in alike if regions[position] == name] or alike
        if len(matches) != 1:
            close = get_close_matches(wanted, keys, n=3)
            near = listing(
                region for region, key in zip(regions, keys, strict=True) if key in close
            )
            raise InputError(
                f"There is no region '{name}'.",
                f"The nearest: {near}." if near else f"The regions are {listing(regions, 10)}.",
            )
        found += matches
    return found


def _check(counts: Floats, periods: Periods, regions: tuple[str, ...]) -> None:
    if counts.shape != (len(periods), len(regions)) or counts.size == 0:
        raise InputError(
            f"Counts of shape {counts.shape} do not fit {plural(len(periods), 'period')} and "
            f"{plural(len(regions), 'region')}.",
            "Give one row a period and one column a region, and at least one of each.",
        )
    if repeated := [name for name, times in Counter(regions).items() if times > 1]:
        raise InputError(
            f"More than one region is called {listing(repeated)}.", "Give each its own name."
        )
    if (bad := (counts < 0) | np.isinf(counts)).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"The count of {regions[column]} in {periods.label(row)} is {counts[row, column]:g}.",
            "Correct it, or make it missing.",
        )
