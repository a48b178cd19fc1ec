"""The one data type: counts by period and region."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import date
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.core.account import Account, Doubt, doubts_first
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.calendars import Calendar, calendar_named, calendar_of
from epirhythm.core.drivers import ColumnsBeside
from epirhythm.core.errors import InputError
from epirhythm.core.frozen import FrozenMap, read_only
from epirhythm.core.inhabitants import Inhabitants
from epirhythm.core.names import Eras, as_names
from epirhythm.core.periods import Periods, When, check_enough_left, last_day, span_list
from epirhythm.core.text import listing, name_key, plural, verbatim
from epirhythm.core.versions import Sheet, Versions

_NO_RANGES = {"suppressed_low": np.nan, "suppressed_high": np.nan}

WEEKS_BEGIN = "epirhythm.weeks_begin"
"""The key in the `attrs` of a frame from `to_frame` for the weekday on which its weeks begin."""


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """Counts by period and region, with missing kept apart from zero. Immutable.

    Get one from `epirhythm.read` or `Panel.from_frame`.

    Attributes:
        counts: One row a period and one column a region; NaN is missing.
        periods: The unbroken run of periods that the rows stand for. It has a `len`, and each
            period's `starts`, `ends` and `middles` (in decimal years).
        regions: The names of the columns.
        partial: True where a count covers only part of its period. Analyses skip those.
        rates: Whether the values are rates and not numbers of cases.
        denominator: The tests or visits of which each count is a part, or None. Where it is 0
            nothing was observed, and the count is missing.
        suppressed_low, suppressed_high: The range, ends included, of each count that was withheld
            (as in "<5"), and NaN elsewhere. Such a count is NaN in `counts`, but not `missing`.
        excluded: True for each period that the user excluded. All its values are NaN.
        attributes: Attribute to region to value. `latitude`, `longitude` and `population` have
            those names whatever the file called them.
        boundaries: Region to GeoJSON geometry.
        outlines: The map's shapes that are no region's, such as a coast. They are drawn behind.
        neighbours: Region to the regions that border on it.
        source: The names of the files that were read.
        notes: What the reader guessed, and what was done to the counts since. `doubts` come first.
        account: What became of the file's cases while it was read; None for rates. Later
            selections do not change it.
    """

    counts: Floats
    periods: Periods
    regions: tuple[str, ...]
    _: KW_ONLY
    partial: Bools = field(default_factory=lambda: np.array(False))
    rates: bool = False
    denominator: Floats | None = None
    suppressed_low: Floats = field(default_factory=lambda: np.array(np.nan))
    suppressed_high: Floats = field(default_factory=lambda: np.array(np.nan))
    excluded: Bools = field(default_factory=lambda: np.array(False))
    attributes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    boundaries: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    outlines: tuple[Mapping[str, Any], ...] = ()
    neighbours: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    source: str = ""
    notes: tuple[str, ...] = ()
    account: Account | None = None
    _versions: Versions | None = None
    _eras: Eras = field(default_factory=dict)
    _inhabitants: Inhabitants | None = None
    _beside: ColumnsBeside | None = None
    # For each sum of regions, the table's own regions in it, each with a weight by its cases.
    _parts: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        regions = tuple(str(region) for region in self.regions)
        counts = read_only(self.counts, np.float64)
        _check_counts(counts, self.periods, regions)
        known = set(regions)

        def here(by_region: Mapping[str, Any]) -> FrozenMap[Any]:
            return FrozenMap({name: value for name, value in by_region.items() if name in known})

        neighbours = {
            name: tuple(other for other in others if other in known)
            for name, others in self.neighbours.items()
        }
        for name, value in {
            **_observed(self, counts),
            "regions": regions,
            "attributes": FrozenMap({key: here(by) for key, by in self.attributes.items()}),
            "boundaries": here(self.boundaries),
            "neighbours": here(neighbours),
            "_eras": here(self._eras),
            "notes": doubts_first(self.notes),
        }.items():
            object.__setattr__(self, name, value)
        _check_ranges_and_denominator(self)
        object.__setattr__(self, "_versions", _fitting_versions(self))

    def __getstate__(self) -> dict[str, Any]:
        state = {name: self.__dict__[name] for name in self.__dataclass_fields__}  # no record
        # A pickle would write out every cell of an array that is one NaN broadcast.
        return state if self.suppressed.any() else state | _NO_RANGES

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of the first release have no denominator, ranges, exclusions or versions.
        lacking = {"denominator": None, "excluded": False, "_versions": None, **_NO_RANGES}
        later: dict[str, Any] = {"_eras": {}, "_inhabitants": None, "_beside": None, "_parts": {}}
        self.__dict__.update(lacking | later | state)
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
        """The sum of the known values. Suppressed ones are not in it."""
        return float(np.nansum(self.counts))

    @property
    def doubts(self) -> tuple[str, ...]:
        """The notes on guesses that could change the answer."""
        return tuple(note for note in self.notes if isinstance(note, Doubt))

    @property
    def versions(self) -> tuple[date, ...]:
        """The dates of the table's versions, the oldest first; empty if it has none.

        The counts are those of the last. A copy with other counts has no versions.
        """
        return () if self._versions is None else self._versions.dates

    def as_of(self, when: When) -> "Panel":
        """The panel as it stood on a day: its last version by then, without the later ones.

        A week, month or year stands for its last day.
        """
        if (versions := self._versions) is None:
            raise InputError(
                "--as-of does not apply: these counts have no versions.",
                "Leave it out, or cut off the later periods with --to.",
            )
        if not (known := versions.known_by(last_day(when, self.calendar))):
            raise too_early(when, versions.dates[0])
        if known == len(versions):
            return self
        sheet = versions.sheet(known - 1)
        note = f"Went back to the version of {versions.dates[known - 1]}."
        return replace(
            self,
            **fields_of(sheet),
            excluded=np.isin(sheet.periods.numbers, self.periods.numbers[self.excluded]),
            notes=(*self.notes, f"{note} The notes before this one are on a later version."),
            _versions=versions.first(known),
        )

    @property
    def missing(self) -> int:
        """The number of missing cells. Suppressed and excluded ones are not among them."""
        return int((np.isnan(self.counts) & ~self.suppressed)[~self.excluded].sum())

    @property
    def suppressed(self) -> Bools:
        """True where a count is known only to lie in a range."""
        return np.broadcast_to(~np.isnan(_unbroadcast(self.suppressed_low)), self.counts.shape)

    @property
    def complete(self) -> Floats:
        """The counts that an analysis may use: partial ones are missing here."""
        return np.where(self.partial, np.nan, self.counts)

    @property
    def levels(self) -> Floats:
        """The values from which analyses without a likelihood read rhythm; see `level_notes`.

        They are `complete`, with each suppressed count at the middle of its range. With a
        denominator they are the share times the region's median denominator: still on the scale
        of counts, but more testing is not more disease. Like counts they grow with a month's
        length, so dividing by `periods.lengths` evens both.
        """
        levels = self.complete
        if (ranged := self.suppressed & ~self.partial).any():
            levels[ranged] = (self.suppressed_low[ranged] + self.suppressed_high[ranged]) / 2
        if self.denominator is None:
            return levels
        tested = np.where((self.denominator > 0) & ~self.partial, self.denominator, np.nan)
        usual = pd.DataFrame(tested).median().to_numpy()
        return np.asarray(levels / tested * usual * self.periods.lengths[:, None])

    def to_frame(self, *, long: bool = False, marks: bool = False) -> pd.DataFrame:
        """A copy of the counts: dates by regions, or with `long` as region, date and cases.

        With `marks` the table is long, and has the column `partial` and any of `denominator`,
        `suppressed_low`, `suppressed_high`, `excluded` and `rates`. `epirhythm.read` takes it back.
        """
        dates = pd.DatetimeIndex(self.periods.starts, name="date")
        if not long and not marks:
            columns = pd.Index(self.regions, name="region")
            frame = pd.DataFrame(self.counts, index=dates, columns=columns, copy=True)
            if self.step == "week":
                frame.attrs[WEEKS_BEGIN] = int(dates[0].weekday())
            return frame
        arrays: dict[str, Any] = {"cases": self.counts}
        if marks:
            arrays |= {"partial": self.partial, **beside_of(self)}
            optional = {"excluded": self.excluded, "rates": np.array(self.rates)}
            arrays |= {name: marked for name, marked in optional.items() if marked.any()}
        shape = self.counts.T.shape
        return pd.DataFrame(
            {
                "region": pd.Index(self.regions).repeat(len(dates)),
                "date": np.tile(dates, len(self.regions)),
                **{n: np.broadcast_to(np.transpose(a), shape).flatten() for n, a in arrays.items()},
            }
        )

    def attribute_frame(self) -> pd.DataFrame:
        """The region attributes, one row a region; NaN where a region has none."""
        columns = {key: [by.get(r) for r in self.regions] for key, by in self.attributes.items()}
        return pd.DataFrame(columns, index=pd.Index(self.regions, name="region"))

    def select(
        self,
        *,
        only: str | int | Iterable[str | int] = (),
        drop: str | int | Iterable[str | int] = (),
        from_: When | None = None,
        to: When | None = None,
        exclude: When | Iterable[When] = (),
    ) -> "Panel":
        """Some of the regions and periods. Both ends are included.

        The periods of `exclude`, each "FROM/TO" or a single time, stay but count as not observed.
        """
        # A region that only earlier versions have can be dropped too.
        versions = self._versions
        every = every_region(self)
        kept = set(find_regions(only_names(only), self.regions) or range(len(every)))
        kept -= set(find_regions(drop, every))
        columns = sorted(column for column in kept if column < len(self.regions))
        if not columns:
            raise InputError("--only and --drop leave no region.", "Keep at least one.")
        rows = self.periods.from_to(from_, to)
        if not self.periods[rows]:
            raise InputError(
                f"No period lies from {from_ or 'the start'} to {to or 'the end'}.",
                f"Choose --from and --to within {self.periods}.",
            )
        excluded = self.excluded[rows]
        if spans := span_list(exclude):
            excluded = excluded | self.periods.within(spans)[rows]
            check_enough_left(self.periods[rows], excluded)
        cells = {"counts": self.counts, "partial": self.partial, **beside_of(self)}
        arrays: dict[str, Any] = {name: values[rows, columns] for name, values in cells.items()}
        if versions:
            span = versions.periods[versions.periods.from_to(from_, to)]
            versions = versions.selected(span, [every[column] for column in kept])
        return replace(
            self,
            **arrays,
            _versions=versions,
            excluded=excluded,
            periods=self.periods[rows],
            regions=tuple(self.regions[column] for column in columns),
        )

    def summary(self) -> str:
        """What the panel holds, in a few sentences."""
        size = "Rates" if self.rates else plural(self.total, "case")
        if not self.rates and self.suppressed.any():
            low, high = np.nansum(self.suppressed_low), np.nansum(self.suppressed_high)
            size = f"{self.total + low:,.0f} to {plural(self.total + high, 'case')}"
        if self.denominator is not None:
            seen = ~np.isnan(self.counts) | self.suppressed
            size += f" out of {np.nansum(self.denominator[seen]):,.0f}"
        sentences = [
            f"{size} in {plural(len(self.regions), 'region')} over "
            f"{plural(len(self.periods), self.calendar.unit)}, {self.periods}."
        ]
        if self.missing:
            sentences.append(f"{plural(self.missing, 'value is', 'values are')} missing.")
        if withheld := int(self.suppressed.sum()):
            sentences.append(f"{plural(withheld, 'value is', 'values are')} suppressed.")
        if self.excluded.any():
            sentences.append(f"Excluded: {self.periods.describe(self.excluded)}.")
        return " ".join(sentences)

    def __repr__(self) -> str:
        return f"<Panel: {self.summary()}>"


def beside_of(panel: Panel) -> dict[str, Floats]:
    """The arrays that go beside the counts, by field name: any denominator and ranges."""
    beside = {} if panel.denominator is None else {"denominator": panel.denominator}
    if panel.suppressed.any():
        beside |= {"suppressed_low": panel.suppressed_low, "suppressed_high": panel.suppressed_high}
    return beside


def versions_of(panel: Panel) -> Versions | None:
    """The store of the panel's versions, if it has any."""
    return panel._versions


def every_region(panel: Panel) -> tuple[str, ...]:
    """The panel's regions, and then those that only its earlier versions have."""
    former = panel._versions.regions if panel._versions else ()
    return tuple(dict.fromkeys([*panel.regions, *former]))


def inhabitants_of(panel: Panel) -> Inhabitants | None:
    """The population that the table's own rates imply, if it had any."""
    return panel._inhabitants


def too_early(when: When, first: object) -> InputError:
    return InputError(
        f"No version is as early as {when}.",
        f"The first is of {first}: give --as-of that day or a later one.",
    )


def sheet_of(panel: Panel) -> Sheet:
    """The panel's cells, as its versions hold them."""
    marks = {"partial": np.where(panel.partial, 1.0, np.nan)} if panel.partial.any() else {}
    return Sheet(
        panel.periods, panel.regions, {"counts": panel.counts, **beside_of(panel), **marks}
    )


def fields_of(sheet: Sheet) -> dict[str, Any]:
    """The inverse of `sheet_of`: the fields of a Panel."""
    arrays: dict[str, Any] = {"denominator": None, "partial": 0, **_NO_RANGES, **sheet.layers}
    marks = np.asarray(arrays["partial"] == 1)
    return arrays | {"periods": sheet.periods, "regions": sheet.regions, "partial": marks}


def with_versions(
    new: Panel, old: Panel, convert: Callable[[Panel, date], Panel | None], margin: int | None
) -> Panel:
    """`new`, which was made from `old`, with what `convert` makes of each earlier version.

    `margin` is that of `Versions.converted`.
    """
    if old._versions is None:
        return new

    def converted(sheet: Sheet, day: date) -> Sheet | None:
        panel = convert(Panel(**fields_of(sheet), rates=old.rates), day)
        return None if panel is None else sheet_of(panel)

    return replace(new, _versions=old._versions.converted(converted, sheet_of(new), margin))


def _fitting_versions(panel: Panel) -> Versions | None:
    """The panel's versions without its excluded periods, unless they end in other counts."""
    versions = panel._versions
    if not versions or versions.steps[-1].periods != panel.periods:
        return None
    if panel.excluded.any():
        versions = versions.without(panel.periods.numbers[panel.excluded])
    return versions if versions.ends_in(sheet_of(panel)) else None


def count_bounds(panel: Panel) -> tuple[Floats, Floats]:
    """The least and the most that each complete count can be; they differ if it is suppressed."""
    ranged, counts = panel.suppressed & ~panel.partial, panel.complete
    low, high = panel.suppressed_low, panel.suppressed_high
    return np.where(ranged, low, counts), np.where(ranged, high, counts)


def level_notes(panel: Panel) -> tuple[str, ...]:
    """What an analysis of `panel.levels` says it did to the counts; nothing for a plain panel."""
    notes = []
    if withheld := int((panel.suppressed & ~panel.partial).sum()):
        share = withheld / (withheld + np.isfinite(panel.complete).sum())
        size = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
        notes.append(
            f"Took {plural(withheld, 'suppressed value')} ({size} of all values) "
            f"at the middle of {'its range' if withheld == 1 else 'their ranges'}."
        )
    if panel.denominator is not None:
        notes.append(
            "Read each count as a share of its denominator, scaled to the region's median "
            "denominator, so that more testing is not more disease."
        )
    if panel.excluded.any():
        notes.append(f"Treated {panel.periods.describe(panel.excluded)} as not observed.")
    return tuple(notes)


def check_panel(panel: object) -> None:
    if not isinstance(panel, Panel):
        raise InputError(
            f"This needs a Panel, not a {type(panel).__name__}.",
            "Make one with epirhythm.read, which takes files and DataFrames, or with a line "
            "list's to_panel().",
        )


def only_names(only: object) -> tuple[str, ...]:
    """The names of the regions to keep. Only the default, (), and None stand for all."""
    names = as_names(only)
    if not names and not isinstance(only, tuple | None):
        raise InputError("--only names no region.", "Name some, or leave it out to keep all.")
    return names


def find_regions(names: str | int | Iterable[str | int], regions: Sequence[str]) -> list[int]:
    """The positions of the named regions, despite case, accents and punctuation."""
    keys = [name_key(region) for region in regions]
    found = []
    for name in as_names(names):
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


def _check_counts(counts: Floats, periods: Periods, regions: tuple[str, ...]) -> None:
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
            f"The count of {verbatim(regions[column])} in {periods.label(row)} is "
            f"{counts[row, column]:g}.",
            "Correct it, or make it missing.",
        )


def _unbroadcast(values: Floats) -> Floats:
    """The array without the repeats that broadcasting added, which cost time to look at."""
    return np.asarray(values[tuple(slice(None if step else 1) for step in values.strides)])


def _observed(panel: Panel, counts: Floats) -> dict[str, Any]:
    """The panel's arrays, read-only and in full shape, with NaN wherever nothing was observed."""

    def shaped(name: str, shape: tuple[int, ...], unused: Any) -> Any:
        values = np.asarray(getattr(panel, name), dtype=type(unused))
        if (np.isnan(_unbroadcast(values)) if np.isnan(unused) else ~values).all():
            return np.broadcast_to(unused, shape)
        try:
            return np.broadcast_to(read_only(values, values.dtype), shape)
        except ValueError:
            raise InputError(
                f"`{name}` has the shape {values.shape}, which does not fit {shape}.",
                "Give it a row for each period, as the counts have.",
            ) from None

    def without(values: Floats, hidden: Bools) -> Floats:
        if not hidden.any() or np.isnan(values[np.broadcast_to(hidden, values.shape)]).all():
            return values
        return read_only(np.where(hidden, np.nan, values), np.float64)

    excluded = shaped("excluded", counts.shape[:1], False)
    unseen, denominator = excluded[:, None], None
    low, high = (shaped(name, counts.shape, np.nan) for name in _NO_RANGES)
    if panel.denominator is not None:
        denominator = without(shaped("denominator", counts.shape, np.nan), unseen)
        unseen = unseen | ((denominator == 0) & ~(counts > 0) & ~(low > 0))
        if (high > denominator).any():
            high = read_only(np.fmax(np.fmin(high, denominator), low) + 0 * high, np.float64)
    low, high = without(low, unseen), without(high, unseen)
    return {
        "counts": without(counts, unseen | ~np.isnan(_unbroadcast(low))),
        "partial": np.broadcast_to(read_only(panel.partial, np.bool_), counts.shape),
        "denominator": denominator,
        "suppressed_low": low,
        "suppressed_high": high,
        "excluded": excluded,
    }


def _check_ranges_and_denominator(panel: Panel) -> None:
    """Refuse impossible ranges, and counts that are larger than their denominator."""

    def first(bad: Bools) -> tuple[tuple[int, int], str]:
        row, column = (int(at) for at in np.argwhere(bad)[0])
        return (row, column), f"{verbatim(panel.regions[column])} in {panel.periods.label(row)}"

    low, high, whole = panel.suppressed_low, panel.suppressed_high, panel.denominator
    one, other = _unbroadcast(low), _unbroadcast(high)
    sound = (np.isnan(one) & np.isnan(other)) | ((one >= 0) & (one <= other) & np.isfinite(other))
    if not sound.all():
        at, cell = first(~sound)
        raise InputError(
            f"The suppressed count of {cell} lies from {low[at]:g} to {high[at]:g}.",
            "Give both ends of the range, the lower first and neither below 0.",
        )
    if whole is None:
        return
    if panel.rates:
        raise InputError("Rates cannot have a denominator.", "Give the counts behind them.")
    least = np.fmax(np.fmax(panel.counts, low), 0)
    if (bad := (least > whole) | np.isinf(whole)).any():
        at, cell = first(bad)
        raise InputError(
            f"The count of {cell}, {least[at]:,.0f}, cannot be a part of its denominator, "
            f"{whole[at]:,.0f}.",
            "Correct it. The denominator is all the tests or visits, those with a case included.",
        )
