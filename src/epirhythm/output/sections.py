"""The analyses of a report. One joins it with an entry in `SECTIONS`.

Both of a report's processes import this, so it imports an analysis only when that is needed.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import Any

import epirhythm
from epirhythm.core.errors import InputError, UnsuitableDataError, with_flags
from epirhythm.core.linelist import LineList
from epirhythm.core.panel import Panel
from epirhythm.core.result import Result
from epirhythm.output.exhibits import Exhibits, exhibits_of
from epirhythm.output.recurrence import how_often
from epirhythm.record.record import Record

Outcomes = Mapping[str, Result | str]
"""By the name of each analysis, its result or the reason why it was left out."""

_WORK = ("seed", "jobs", "scheduler", "progress")


@dataclass(frozen=True)
class Section:
    """One analysis in the report.

    Attributes:
        name: Its name in `Report.results` and on the page, and by default that of its function.
        takes: The keywords of `report` that it is given.
        run: Gives the result from the panel and those keywords, if not the public function.
        applies: Whether to run it, from all the arguments of `report`.
        turn: When it starts. Long ones go early, so that two processes end together. Those of
            turn 0 are quick, and stay in the first process.
        alone_from: The number of regions from which it needs so much memory that it runs last,
            on all cores, when the second process has ended.
        question: What it answers at the top of the page, if anything.
        joint_answer: That answer from several results, in place of this one's first finding.
        details: What follows the answer in the section, in place of the result's findings.
    """

    name: str
    title: str
    takes: tuple[str, ...] = _WORK
    run: Callable[..., Result] | None = None
    applies: Callable[[Mapping[str, Any]], bool] = lambda _: True
    turn: int = 0
    alone_from: float = inf
    question: str = ""
    joint_answer: Callable[[Outcomes], list[str]] | None = None
    details: Callable[[Any], list[str]] | None = None

    def answer(self, outcomes: Outcomes) -> list[str]:
        """The short answer to the `question`, in paragraphs."""
        if self.joint_answer and (paragraphs := self.joint_answer(outcomes)):
            return paragraphs
        outcome = outcomes[self.name]
        return [f"Left out. {outcome}"] if isinstance(outcome, str) else outcome._findings()[:1]


@dataclass(frozen=True)
class Done:
    """A section's result, or the reason why it was left out.

    Attributes:
        exhibits: Its charts and tables, if the regions to show were known.
        of_the_panel: Whether the result's panel is the report's own.
    """

    outcome: Result | str
    exhibits: Exhibits | None = None
    of_the_panel: bool = False


def run_section(
    section: Section, record: Record, arguments: Mapping[str, Any], shown: list[str] | None
) -> Done:
    """Analyse the record's panel, and draw the regions `shown`. Any process can do this."""
    try:
        result = (section.run or getattr(epirhythm, section.name))(record.panel, **arguments)
    except UnsuitableDataError as error:
        return Done(with_flags(error))
    return Done(result, exhibits_of(result, shown) if shown else None, result.panel is record.panel)


def _can_give_rates(given: Mapping[str, Any]) -> bool:
    known = given["cases"] is not None or given["population"] is not None
    return known or "population" in given["panel"].attributes


def _incidence(panel: Panel, cases: LineList | None, population: Any) -> Result:
    return epirhythm.incidence(panel if cases is None else cases, population=population)


def _outlook(panel: Panel, cases: LineList | None, **work: Any) -> Result:
    """Counts that still await reports are corrected from their cases, if those have that step."""
    if cases is not None and panel.partial[-1].any():
        with suppress(InputError):
            return epirhythm.outlook(cases, step=panel.step, **work)
    return epirhythm.outlook(panel, **work)


def _who_leads(outcomes: Outcomes) -> list[str]:
    from epirhythm.output.leaders import account

    return account(outcomes)


def _each_driver(outcomes: Outcomes) -> list[str]:
    """The main sentence of each driver, and the closing caution."""
    outcome: Any = outcomes["drivers"]
    return [] if isinstance(outcome, str) else [*outcome._headlines(), outcome._findings()[-1]]


SECTIONS = (
    Section(
        "incidence", "Incidence", ("cases", "population"), run=_incidence, applies=_can_give_rates
    ),
    Section(
        "delays",
        "Reporting delays",
        ("cases", "seed"),
        run=lambda _, cases, seed: epirhythm.delays(cases, seed=seed),
        applies=lambda given: given["cases"] is not None,
    ),
    Section(
        "seasons",
        "Seasons",
        ("method", "model", "onset_threshold", *_WORK),
        turn=1,
        question="When is the season?",
    ),
    Section(
        "cycles",
        "Cycles",
        ("split", "keep_collapses", *_WORK),
        turn=2,
        question="How often do epidemics return?",
        joint_answer=how_often,
    ),
    Section("waves", "Waves", turn=5),
    Section(
        "spread",
        "Spread",
        ("max_lag", *_WORK),
        turn=3,
        alone_from=1000,  # Its tables grow with the square of the regions.
        question="Which places lead?",
        joint_answer=_who_leads,
        details=lambda spread: spread._details(),
    ),
    Section(
        "outlook",
        "Outlook",
        ("cases", "population", "thresholds", *_WORK),
        run=_outlook,
        turn=4,
        question="Where are we now?",
    ),
    Section(
        "drivers",
        "Drivers",
        ("driver", "drivers", "keep_collapses"),
        applies=lambda given: given["driver"] is not None or given["drivers"] is not None,
        question="What goes with the cases?",
        joint_answer=_each_driver,
    ),
)
"""In the order of the page."""


def questions(outcomes: Outcomes) -> list[Section]:
    """The sections that answer a question. One with an alert comes first."""

    def is_calm(section: Section) -> bool:
        outcome = outcomes.get(section.name)
        return not (isinstance(outcome, Result) and outcome._alert())

    return sorted((section for section in SECTIONS if section.question), key=is_calm)
