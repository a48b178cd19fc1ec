"""Why there is no number, what is doubtful about one, and the warnings."""

from enum import Enum, auto

from epirhythm.analyses.impact.findings import Findings
from epirhythm.analyses.impact.inputs import Start
from epirhythm.analyses.impact.series import PANDEMIC
from epirhythm.core.arrays import Bools
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.flags import Flags, Wording, flags_where, has
from epirhythm.core.panel import Panel, level_notes
from epirhythm.core.text import listing, plural
from epirhythm.methods.impact.effect import ENOUGH_YEARS, FEWEST_CASES, Comparison, Lack
from epirhythm.methods.significance import LEVEL


class Reason(Enum):
    SHORT = auto()
    NO_CASE = auto()
    UNTRACKED = auto()
    COLLAPSE = auto()


WORDING: Wording = {
    Lack.YEARS_BEFORE: "too few years before the date",
    Lack.TIME_AFTER: "too little time after the date",
    Lack.CASES: "too few cases before the date",
    Reason.SHORT: "few years before the date: a trend may be missed",
    Reason.NO_CASE: "no case after the date: check that it still reports",
    Reason.UNTRACKED: "did not follow the controls: rests mostly on its own past",
    Reason.COLLAPSE: "a collapse of its own is left out: {when}",
}


def of_comparison(made: Comparison, controlled: bool) -> Flags:
    return flags_where(
        {
            Reason.SHORT: made.before.sum() < ENOUGH_YEARS,
            Reason.NO_CASE: made.effect.seen == 0,
            Reason.UNTRACKED: controlled and made.forecast.tracking < 0.5,
        }
    )


def refusal(
    lack: Lack, panel: Panel, start: Start, collapsed: Bools, controlled: bool
) -> UnsuitableDataError:
    periods = panel.periods
    when = periods.label(start.first)
    if lack is Lack.CASES:
        return UnsuitableDataError(
            f"There are too few cases before {when} to say what was usual.",
            f"It takes {FEWEST_CASES}, and some in half of the years. Add regions or years.",
        )
    if lack is Lack.YEARS_BEFORE:
        in_the_way = collapsed[: max(start.first, 0)].any()
        cause = f"There are too few years before {when} to say how much years differ"
        remedy = "It takes three years with reports, or two if three more follow. Add earlier years"
    else:
        in_the_way = collapsed[start.first :].any()
        cause = f"There is too little time after {when} to compare"
        remedy = "It takes four weeks with reports, and a year is better. Add later periods"
        remedy += ", or shorten --transition" * (start.after > start.first + 1)
    cause += f": the record covers {periods}"
    cause += ", and only periods that the controls have count" * controlled
    if in_the_way:
        cause += f", and the collapse of {periods.describe(collapsed)} is left out"
        remedy += ", or count the collapse with --keep-collapses"
    return UnsuitableDataError(f"{cause}.", f"{remedy}.")


def warnings(found: Findings) -> list[str]:
    panel, total, falls = found.panel, found.total, found.falls
    periods, said = panel.periods, [*level_notes(panel)]
    if falls.kept.any():
        said.append(
            f"The deep fall of {periods.describe(falls.kept)} counts as a part of the change. If "
            "it had another cause, leave it out with --exclude."
        )
    used = (
        found.main.series.seen & (periods.middles > PANDEMIC[0]) & (periods.middles < PANDEMIC[1])
    )
    if used.sum() > panel.calendar.per_year / 2 and not found.controls:
        said.append(
            "The comparison includes 2020 to 2022, when the pandemic changed the reports of most "
            "infections. Check that the answer holds with --exclude 2020-03/2022-06."
        )
    if has(total.flags, Reason.SHORT):
        years = found.main.years.shares[found.main.before].sum()
        said.append(
            f"Only {years:.1f} years lie before the date. A trend or a long cycle that was "
            "already under way cannot be seen in so few, and would pass for a change."
        )
    if has(total.flags, Reason.NO_CASE):
        said.append("No case was reported after the date. Check that reporting went on.")
    if has(total.flags, Reason.UNTRACKED):
        said.append(
            "The cases did not follow the controls before the date, so the expectation rests "
            "mostly on their own past."
        )
    elif found.of_controls and found.of_controls.p_value < LEVEL:
        said.append(
            f"The controls changed too, to {found.of_controls.ratio[0]:.2f} times what their own "
            "past suggests. If the intervention reached them, the ratio misses that part of it."
        )
    false = sum(one.effect.p_value < LEVEL for one in found.placebos.values())
    if false > max(1, len(found.placebos) / 5):
        said.append(
            f"{false} of {plural(len(found.placebos), 'placebo date')} show a change too. This "
            "record shifts without the intervention, so the interval is probably too narrow."
        )
    if lacking := [place.name for place in found.regions if place.effect is None]:
        said.append(f"There is no estimate for {listing(lacking)}; the table's flag says why.")
    if apart := [place.name for place in found.regions if place.start not in found.starts]:
        said.append(f"The total is without {listing(apart)}.")
    if found.undated:
        said.append(
            f"No start is given for {listing(found.undated)}, so the results are without "
            f"{'it' if len(found.undated) == 1 else 'them'}. Name untouched regions with --control."
        )
    return said
