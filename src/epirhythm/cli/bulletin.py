"""`epirhythm bulletin`."""

from typing import Any

from epirhythm.cli.analyses import for_outlook
from epirhythm.cli.inputs import Inputs
from epirhythm.cli.terminal import say, tell, tell_all


def run_bulletin(inputs: Inputs, **arguments: Any) -> None:
    """Write the bulletin, and print its key messages."""
    from epirhythm.core.panel import Panel
    from epirhythm.core.panels import Panels, series_name
    from epirhythm.output.bulletin.run import bulletin

    inputs = for_outlook(inputs, arguments)
    data, cases = inputs.reading.data, inputs.reading.cases
    if isinstance(data, Panel) and cases is not None:
        counting = {keyword: inputs.option(keyword) for keyword in ("by", "step")}
        data = Panels((), {(): data}, notes=data.notes, cases={(): cases}, counting=counting)
    written = bulletin(data, recipe=inputs.options.get("recipe"), progress=True, **arguments)
    tell_all("Warning", written.warnings)
    for key, reason in written.left_out.items():
        tell(f"Left out{f' ({series_name(key)})' * bool(key)}: {reason}")
    say(written.summary())
    tell(f"Open {written.path} in a browser. The Word file and the tables lie beside it.")
