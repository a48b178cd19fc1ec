"""Running an analysis from its command, and delivering the result."""

import inspect
from dataclasses import replace
from typing import Any

import epirhythm
from epirhythm.cli.inputs import Inputs
from epirhythm.cli.terminal import deliver, say, tell_all, tell_written
from epirhythm.core.errors import InputError


def run_analysis(inputs: Inputs, **arguments: Any) -> None:
    """Call the function of the command's name, on the one series or on each."""
    from epirhythm.core.panels import Panels
    from epirhythm.each.line_lists import analysed

    out, excel = arguments.pop("out", None), arguments.pop("excel", False)
    name = inputs.command.name
    analysis = getattr(epirhythm, name)
    if "progress" in inspect.signature(analysis).parameters:
        arguments["progress"] = True
    if not inputs.command.reads:
        deliver(analysis(**arguments), out, excel)
        return
    if "age_groups" in arguments:
        arguments["age_groups"] = _first_ages(arguments["age_groups"])
    if name == "outlook":
        inputs = for_outlook(inputs, arguments)
    data = inputs.reading.data
    if isinstance(data, Panels):
        from epirhythm.output.series_files import SUMMARY, write_each

        results, plan = write_each(analysis, data, arguments, out, excel=excel)
        where = f"{'Each' if out else 'With -o, each'} series has its own in {SUMMARY}."
        tell_all("Warning", results._first_warnings(where))
        say(results.summary())
        if plan:
            tell_written(plan, out)
    else:
        counting = {keyword: inputs.option(keyword) for keyword in ("by", "step", "absent")}
        deliver(analysed(analysis, data, inputs.reading.cases, counting, arguments), out, excel)


def _first_ages(typed: str) -> list[int]:
    try:
        return [int(age) for age in typed.split(",")]
    except ValueError:
        raise InputError(
            f"--age-groups cannot be '{typed}'.", "Give the first age of each group: 0,5,15,65."
        ) from None


def for_outlook(inputs: Inputs, arguments: dict[str, Any]) -> Inputs:
    """Hand the outlook's --as-of to the reader, and the reader's --last to the `arguments`."""
    from epirhythm.reading.options import Cutoff

    if "as_of" in arguments:
        inputs = replace(inputs, options=inputs.options | {"as_of": Cutoff(arguments["as_of"])})
    if inputs.option("last") == "complete":
        arguments["last"] = "complete"
    return inputs
