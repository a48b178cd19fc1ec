"""The `epirhythm` command."""

import atexit
import errno
import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from epirhythm.cli.analyses import run_analysis
from epirhythm.cli.bulletin import run_bulletin
from epirhythm.cli.parameters import typer_function
from epirhythm.cli.read import run_read
from epirhythm.cli.report import run_demo, run_report
from epirhythm.cli.terminal import tell
from epirhythm.core.commands import COMMANDS
from epirhythm.core.defaults import VERSION
from epirhythm.core.errors import EpirhythmError, with_flags
from epirhythm.core.files_read import forget_inputs

_GRACE_SECONDS = 5

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_RUNNERS: dict[str, Callable[..., None]] = {
    "report": run_report,
    "bulletin": run_bulletin,
    "demo": run_demo,
    "read": run_read,
}
for command in COMMANDS:
    function = typer_function(command, _RUNNERS.get(command.name, run_analysis))
    app.command(command.name, help=command.help)(function)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"epirhythm {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Seasons, cycles and spread from infectious-disease notifications.

    Start with `epirhythm demo`, then `epirhythm report FILE -o DIR`.
    """


@contextmanager
def _tidy_when_terminated() -> Iterator[None]:
    """Let SIGTERM end the run as Ctrl-C does: workers stop and half-written files go."""

    def stop(number: int, _frame: object) -> None:
        # Threads at work delay the exit, and a callback from compiled code can swallow it.
        timer = threading.Timer(_GRACE_SECONDS, os._exit, [128 + number])
        timer.daemon = True
        timer.start()
        sys.exit(128 + number)

    unset = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if ours := unset and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:  # The process is ours. Searching its libraries for garbage takes long.
        gc.set_threshold(20_000)
        atexit.register(gc.freeze)
    forget_inputs()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with _tidy_when_terminated(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
            app(arguments, prog_name="epirhythm")
    except EpirhythmError as error:
        tell(f"Error: {with_flags(error)}")
        sys.exit(2)
    except OSError as error:  # From a library that keeps files of its own, as Numba does.
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        tell(f"Error: A working file cannot be written ({error.strerror}). Free some space.")
        sys.exit(2)
