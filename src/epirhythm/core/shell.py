"""Writing a command so that it can be pasted into the user's shell."""

import re
import shlex
import sys
from collections.abc import Iterable

WINDOWS = sys.platform == "win32"


def command_line(arguments: Iterable[str]) -> str:
    """The arguments on one line, each quoted as this platform's shell needs it."""
    return " ".join(map(_quoted_for_windows if WINDOWS else shlex.quote, arguments))


def _quoted_for_windows(argument: str) -> str:
    """Double quotes, which Command Prompt, PowerShell and Git Bash all honour.

    `subprocess.list2cmdline` quotes for no shell: it leaves `<5` and `R&D` bare, and its `\\"`
    ends the quoted text in Command Prompt. No quoting stops every shell's %NAME% and $NAME.
    """
    if re.fullmatch(r"[\w./:=+-]+", argument):
        return argument
    # The program's runtime halves the backslashes that stand before a quotation mark.
    doubled = re.sub(r'\\+(?="|\Z)', lambda run: run[0] * 2, argument)
    return '"' + doubled.replace('"', '""') + '"'
