"""The commands `cycles`, `waves` and `seir`."""

from pathlib import Path
from typing import Annotated

import typer

from epirhythm.cli.inputs import Inputs, reads_files
from epirhythm.cli.options import Jobs, Out, Scheduler, Seed, Split
from epirhythm.cli.terminal import deliver
from epirhythm.core.defaults import SEED

app = typer.Typer()

Transform = Annotated[str, typer.Option(metavar="log|sqrt", help="How to even out the variance.")]
LatentDays = Annotated[float, typer.Option(metavar="DAYS", help="Mean latent time.")]
InfectiousDays = Annotated[float, typer.Option(metavar="DAYS", help="Mean infectious time.")]


@app.command()
@reads_files
def cycles(
    inputs: Inputs,
    out: Out = None,
    split: Split = None,
    transform: Transform = "log",
    trend: Annotated[
        str, typer.Option(metavar="quadratic|linear|difference", help="How to remove the trend.")
    ] = "quadratic",
    season: Annotated[
        str, typer.Option(metavar="harmonics|difference", help="How to remove the season.")
    ] = "harmonics",
    test: Annotated[
        str, typer.Option(metavar="red-noise|fisher", help="What decides if there is a cycle.")
    ] = "red-noise",
    band: Annotated[
        tuple[float, float],
        typer.Option(metavar="YEARS YEARS", help="Shortest and longest period to look for."),
    ] = (1.4, 8.0),
    truncation: Annotated[
        list[float] | None,
        typer.Option(metavar="YEARS", help="Truncation point of the spectra; repeatable."),
    ] = None,
    ages: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Cases by age group, to predict the period."),
    ] = None,
    latent_days: LatentDays = 8,
    infectious_days: InfectiousDays = 6,
    moran: Annotated[
        list[str] | None,
        typer.Option(metavar="COL", help="Test this region attribute for clustering; repeatable."),
    ] = None,
    detail: Annotated[
        int, typer.Option(metavar="N", help="Give pairs and spectra for the N largest regions.")
    ] = 400,
    seed: Seed = SEED,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """How often do epidemics return?"""
    from epirhythm.analyses.cycles.analysis import cycles as analyse

    result = analyse(
        inputs.panel(),
        split=split,
        transform=transform,
        trend=trend,
        season=season,
        test=test,
        band=band,
        truncation=truncation or (),
        ages=ages,
        latent_days=latent_days,
        infectious_days=infectious_days,
        moran=moran or (),
        detail=detail,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    deliver(result, out)


@app.command()
@reads_files
def waves(
    inputs: Inputs,
    out: Out = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="REGION", help="Compare the others with it. [default: the largest]"),
    ] = None,
    band: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="YEARS YEARS",
            help="Periods in which to measure leads. [default: around the reference's cycle]",
        ),
    ] = None,
    transform: Transform = "log",
    level: Annotated[
        float, typer.Option(metavar="P", help="Confidence level of local power and coherence.")
    ] = 0.95,
    surrogates: Annotated[
        int, typer.Option(metavar="N", help="Red-noise series to test coherence against.")
    ] = 499,
    detail: Annotated[
        int, typer.Option(metavar="N", help="Write whole wavelet tables for the N largest regions.")
    ] = 10,
    seed: Seed = SEED,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """How do rhythms change over time, and do they travel?"""
    from epirhythm.analyses.waves.analysis import waves as analyse

    result = analyse(
        inputs.panel(),
        reference=reference,
        band=band,
        transform=transform,
        level=level,
        surrogates=surrogates,
        detail=detail,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    deliver(result, out)


def _number_or_file(text: str) -> float | Path:
    try:
        return float(text)
    except ValueError:
        return Path(text)


@app.command()
def seir(
    out: Out = None,
    r0: Annotated[
        float | None, typer.Option(metavar="R", help="Basic reproduction number. [default: 12]")
    ] = None,
    age_at_infection: Annotated[
        float | None,
        typer.Option(metavar="YEARS", help="Average age before vaccination, in place of --r0."),
    ] = None,
    latent_days: LatentDays = 8,
    infectious_days: InfectiousDays = 6,
    life_expectancy: Annotated[float, typer.Option(metavar="YEARS", help="Mean lifetime.")] = 75,
    birth_rate: Annotated[
        str | None,
        typer.Option(
            metavar="RATE|FILE", help="Births a year per 1,000. [default: as many as deaths]"
        ),
    ] = None,
    vaccination: Annotated[
        str, typer.Option(metavar="SHARE|FILE", help="Share of newborns immunised.")
    ] = "0",
    only: Annotated[
        str | None, typer.Option(metavar="REGION", help="Whose rows of those files to use.")
    ] = None,
    forcing: Annotated[
        float, typer.Option(metavar="SHARE", help="Amplitude of seasonal transmission, 0 to 1.")
    ] = 0,
    forcing_shape: Annotated[
        str, typer.Option(metavar="sine|terms", help="A sine, or English school terms.")
    ] = "sine",
    population: Annotated[float, typer.Option(metavar="N", help="Number of people.")] = 5_000_000,
    reporting: Annotated[float, typer.Option(metavar="SHARE", help="Share of cases reported.")] = 1,
    start: Annotated[
        int | None, typer.Option(metavar="YEAR", help="First year. [default: the files', or 2000]")
    ] = None,
    years: Annotated[
        int | None, typer.Option(metavar="N", help="Years to run. [default: the files', or 30]")
    ] = None,
    step: Annotated[
        str, typer.Option("--step", metavar="STEP", help="Step of the simulated cases.")
    ] = "week",
    seed: Seed = SEED,
) -> None:
    """What period does the SEIR model expect? Also simulates cases."""
    from epirhythm.analyses.seir.analysis import seir as run

    result = run(
        r0=r0,
        age_at_infection=age_at_infection,
        latent_days=latent_days,
        infectious_days=infectious_days,
        life_expectancy=life_expectancy,
        birth_rate=None if birth_rate is None else _number_or_file(birth_rate),
        vaccination=_number_or_file(vaccination),
        only=only,
        forcing=forcing,
        forcing_shape=forcing_shape,
        population=population,
        reporting=reporting,
        start=start,
        years=years,
        step=step,
        seed=seed,
    )
    deliver(result, out)
