"""Whether the forecasts use the drivers, in words."""

from epirhythm.analyses.outlook.with_drivers import Trial
from epirhythm.core.text import chance, listing, plural
from epirhythm.methods.outlook import driver_shifts as rule


def verdict(trial: Trial, unit: str) -> str:
    unusable = {
        "the values end too long before the counts do": trial.outdated,
        "no value departs from the same time of earlier years": trial.flat,
    }
    parts = [f"The forecasts do not use {listing(n)}: {why}." for why, n in unusable.items() if n]
    if (gain := trial.gain) is None:
        return " ".join(parts)
    names, tested = listing(trial.delays), plural(gain.origins, unit)
    if gain.origins < rule.FEWEST_ORIGINS:
        found = f"a gain cannot be judged on {tested}; that takes {rule.FEWEST_ORIGINS}"
    else:
        change = f"{abs(gain.share):.1%} {'less' if gain.share > 0 else 'more'} error"
        found = f"over {tested} of the past, that would have given {change}"
        if gain.share > 0:
            found += f" ({chance(gain.p_value)})" + ", which is no clear gain" * (not gain.clear)
    lead = f"The forecasts {'use' if gain.clear else 'do not use'} {names}: {found}."
    rest = ["The other figures of the back-test are without drivers."] * gain.clear
    return " ".join([lead, *rest, *parts])


def method(trial: Trial, unit: str) -> str:
    if trial.gain is None:
        return ""
    names = listing(
        name + f" (known {plural(delay, unit)} late)" * bool(delay)
        for name, delay in trial.delays.items()
    )
    return (
        f" The forecasts' past log errors were regressed on recent anomalies of {names} from the "
        f"same time of up to {rule.NORMAL_YEARS} earlier years, by a ridge regression that the "
        "regions shared and that was refitted at each origin. The forecasts were to be shifted by "
        f"it if that lowered the weighted interval score by {rule.LEAST_GAIN:.0%} or more, with p "
        f"< {rule.LEVEL:g} in a one-sided t-test over {rule.BLOCKS} stretches of time; they were "
        f"{'' if trial.gain.clear else 'not '}shifted."
    )
