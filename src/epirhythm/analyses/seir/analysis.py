"""The SEIR model: what it expects, and simulated reports that the other analyses take."""

import numpy as np
from scipy.integrate import ODEintWarning

from epirhythm.analyses.seir import flags
from epirhythm.analyses.seir.result import SeirResult
from epirhythm.analyses.seir.tables import effect_table, expectation_table, state_table
from epirhythm.core.calendars import calendar_named
from epirhythm.core.checks import check, checked
from epirhythm.core.commands import SEIR
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import InputError
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.transmission.equilibrium import Disease, r0_from_age
from epirhythm.methods.transmission.simulation import daily_forcing, simulate
from epirhythm.reading.side_tables.schedules import (
    Given,
    Schedule,
    birth_schedule,
    vaccination_schedule,
)


@checked(SEIR)
def seir(
    *,
    r0: float | None = None,
    age_at_infection: float | None = None,
    latent_days: float = SEIR.defaults["latent_days"],
    infectious_days: float = SEIR.defaults["infectious_days"],
    life_expectancy: float = SEIR.defaults["life_expectancy"],
    birth_rate: Given | None = None,
    vaccination: Given = SEIR.defaults["vaccination"],
    only: str | None = None,
    forcing: float = SEIR.defaults["forcing"],
    forcing_shape: str = SEIR.defaults["forcing_shape"],
    population: float = SEIR.defaults["population"],
    reporting: float = SEIR.defaults["reporting"],
    start: int | None = None,
    years: int | None = None,
    step: str = SEIR.defaults["step"],
    seed: int = SEED,
) -> SeirResult:
    """Find the SEIR model's equilibrium and period, and simulate reported cases.

    Args:
        r0: The basic reproduction number; 12 unless `age_at_infection` is given.
        age_at_infection: The average age before vaccination, in years, to derive R0 from.
        latent_days: The mean time from infection to infectiousness.
        infectious_days: The mean infectious time.
        life_expectancy: In years.
        birth_rate: Births a year per 1,000; by default they replace deaths. Or a schedule: a
            mapping from years, or a table with the columns year and birth_rate (or births).
        vaccination: The share of newborns immunised, or a schedule with the column coverage.
        only: The region whose rows to use, if a schedule has several.
        forcing: The amplitude of seasonal transmission, from 0 to 1.
        forcing_shape: "sine", or "terms" for the English school year.
        population: The number of people.
        reporting: The share of cases that is reported.
        start: The first year; by default that of the schedules, or 2000.
        years: How long to run; by default to the end of the schedules, or 30.
        step: day, week, fortnight, four-week, month, quarter or year.
        seed: Seeds the reporting.
    """
    given = dict(locals())
    del given["seed"]
    calendar, rng = calendar_named(step), seeded(seed, "reports")
    replacement = 1000 / life_expectancy
    births = birth_schedule(replacement if birth_rate is None else birth_rate, only, population)
    coverage = vaccination_schedule(vaccination, only)
    start, years = _span(start, years, [births, coverage])
    # The last period of the last year may end in the next.
    each_year = np.arange(start - 1.0, start + years + 1).clip(start, start + years - 1)
    rates, shares = births.at(each_year), coverage.at(each_year)
    disease = Disease(
        _r0(r0, age_at_infection, life_expectancy, rates[0]),
        latent_days,
        infectious_days,
        life_expectancy,
    )
    recruits = rates / 1000 * (1 - shares)
    try:
        course = simulate(disease, daily_forcing(forcing_shape, forcing), recruits)
    except ODEintWarning:
        raise InputError(
            "The model cannot be integrated with these values.",
            "Check that --r0, --latent-days and --infectious-days are plausible.",
        ) from None
    anchor = Periods(calendar, 0, 1)
    first, last = anchor.rows(f"{start:04d}")[0], anchor.rows(f"{start + years - 1:04d}")[1]
    periods = Periods(calendar, first, last - first + 1)
    states = state_table(course, periods, start - 1, population)
    panel = Panel(
        rng.poisson(reporting * states["onsets"].to_numpy())[:, None].astype(float),
        periods,
        ("Simulated",),
        attributes={"population": {"Simulated": population}},
        source="simulated by the SEIR model",
        notes=("These cases are simulated, not observed.",),
    )
    scenarios = [
        ("unvaccinated", 0.0, rates[0]),
        ("first year", shares[0], rates[0]),
        ("last year", shares[-1], rates[-1]),
    ]
    settings = given | {
        "r0": None if age_at_infection else disease.r0,
        "birth_rate": births.setting,
        "vaccination": coverage.setting,
        "start": start,
        "years": years,
    }
    return SeirResult(
        panel=panel,
        settings=settings,
        seed=seed,
        warnings=(
            *flags.early_vaccination(coverage, start),
            *flags.fade_out(states, population, disease.force_of_infection(recruits[-1]) > 0),
        ),
        _frames={
            "seir": expectation_table(disease, scenarios),
            "seir_effects": effect_table(disease, rates[0]),
            "seir_states": states,
            "simulated_cases": panel.to_frame(long=True).astype({"cases": int}),
        },
    )


def _r0(r0: float | None, age: float | None, life_expectancy: float, birth_rate: float) -> float:
    if age is None:
        return 12 if r0 is None else r0
    if r0 is not None:
        raise InputError("--r0 and --age-at-infection say the same thing.", "Give only one.")
    return r0_from_age(age, life_expectancy, birth_rate / 1000)


def _span(start: int | None, years: int | None, schedules: list[Schedule]) -> tuple[int, int]:
    """The first year and the number of years, from the schedules where they were left out."""
    given = np.concatenate([schedule.years for schedule in schedules]).astype(int)
    if start is None:
        start = int(given.min()) if given.size else 2000
    check(SEIR.options["start"], start)
    if years is None:
        years = int(given.max()) - start + 1 if given.size and given.max() > start else 30
    check(SEIR.options["years"], years)
    return start, years
