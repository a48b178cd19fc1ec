"""`epirhythm seir`."""

from pathlib import Path
from typing import Annotated

import typer

from epirhythm.cli.options import Excel, InfectiousDays, LatentDays, Out, Seed
from epirhythm.cli.terminal import deliver
from epirhythm.core.defaults import SEED

app = typer.Typer()


def _number_or_file(text: str) -> float | Path:
    try:
        return float(text)
    except ValueError:
        return Path(text)


@app.command("seir")
def seir_command(
    out: Out = None,
    excel: Excel = False,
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
    from epirhythm.analyses.seir.analysis import seir

    result = seir(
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
    deliver(result, out, excel)
