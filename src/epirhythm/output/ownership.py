"""Which files in a folder are ours to replace, and which are the user's.

Each command keeps a hidden list of the files that it wrote, with their SHA-256 digests, so a file
is known by its content also in a copied folder. The first two releases kept no digests.
"""

import hashlib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import count
from pathlib import Path, PurePosixPath

from epirhythm.core.files_read import is_input

PAGE = "report.html"
NAMED = "epirhythm"
"""The list, in place of a command's, of the files that the user named one by one."""

_LINE = re.compile(r"^(?:([0-9a-f]{64})  )?(.+)$", re.MULTILINE)
_LONGEST_PAGE_LIST = 2**19
_PAGE_LIST = re.compile(r'<meta name="epirhythm-files" content="([^"]*)"( data-digests)?>')


class Found(Enum):
    """What stands at a name."""

    NOTHING = auto()
    OURS = auto()
    PERHAPS_OURS = auto()  # No digest says whether it has been changed.
    CHANGED = auto()
    FOREIGN = auto()
    INPUT = auto()
    LINK = auto()


@dataclass
class Plan:
    """What a run does with a folder. Names are paths within it.

    Attributes:
        places: For each new file, its own name, or a free one if the user has a file there.
        removed: Our unchanged files that the run outdates.
        set_aside: Files that are perhaps ours. They are moved out of the way, never deleted.
        kept: The user's files among those that we wrote or would write.
        listed: The digests for the next run.
    """

    places: dict[str, str] = field(default_factory=dict)
    removed: list[str] = field(default_factory=list)
    set_aside: list[str] = field(default_factory=list)
    kept: dict[str, Found] = field(default_factory=dict)
    listed: dict[str, str] = field(default_factory=dict)


def list_name(command: str) -> str:
    return f".{command}-files.txt"


def list_text(digests: Mapping[str, str]) -> bytes:
    return "".join(f"{digest}  {name}\n" for name, digest in digests.items()).encode(
        errors="replace"
    )


def unshared_name(folder: Path, command: str, name: str) -> str:
    """A name that every command writes, after this command's if another has it in the folder."""
    others = (path for path in folder.glob(list_name("*")) if path.name != list_name(command))
    taken = any(name == found for path in others for _, found in _LINE.findall(_text(path)))
    return f"{command}_{name}" if taken else name


def is_linked(folder: Path, name: str) -> bool:
    """Whether the name is a link, or leads out of the folder in any other way."""
    root = Path(os.path.realpath(folder))
    real = Path(os.path.realpath(root / name))
    return real != root / name or root not in real.parents or real.is_symlink()


def plan_for(folder: Path, command: str, new: Mapping[str, str]) -> Plan:
    """How to put in `folder` the files whose digests are in `new`, and lose nothing."""
    earlier = _written_before(folder, command, new)
    plan = Plan(listed=dict(earlier) if command == NAMED else {})
    for name, digest in new.items():
        path = PurePosixPath(name)
        others = (path.with_suffix(f".new{n if n > 1 else ''}{path.suffix}") for n in count(1))
        place = name
        while (found := _found(folder, place, earlier.get(place), digest)) not in _REPLACEABLE:
            plan.kept[place], place = found, str(next(others))
        plan.places[name], plan.listed[place] = place, digest
        if found is Found.PERHAPS_OURS:
            plan.set_aside.append(place)
    for name in sorted(earlier.keys() - plan.listed.keys() - plan.kept.keys()):
        found = _found(folder, name, earlier[name])
        if found is Found.OURS:
            plan.removed.append(name)
        elif found is Found.PERHAPS_OURS and not _seems_edited(folder, command, name):
            plan.set_aside.append(name)
        elif found is not Found.NOTHING:
            plan.kept[name] = found
    return plan


_REPLACEABLE = (Found.NOTHING, Found.OURS, Found.PERHAPS_OURS)


def _found(folder: Path, name: str, written: str | None, new: str | None = None) -> Found:
    """`written` is the digest of what we wrote there: empty if unknown, None if we wrote none."""
    path = folder / name
    if not os.path.lexists(path):
        return Found.NOTHING
    if is_linked(folder, name):
        return Found.LINK
    if not path.is_file():
        return Found.FOREIGN
    if is_input(path):
        return Found.INPUT
    with path.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() in (written, new):
            return Found.OURS
    return Found.FOREIGN if written is None else Found.CHANGED if written else Found.PERHAPS_OURS


def _written_before(folder: Path, command: str, new: Mapping[str, str]) -> dict[str, str]:
    """The files of the command's last run, each with its digest if that is known."""
    listed = {name: digest for digest, name in _LINE.findall(_text(folder / list_name(command)))}
    if command == NAMED:
        return dict.fromkeys(new, "") | listed
    if command == "report":
        page = _PAGE_LIST.search(_text(folder / PAGE, _LONGEST_PAGE_LIST))
        if page and not (listed and page[2]):  # An earlier release's, or copied without the list.
            return dict.fromkeys([PAGE, *page[1].split()], "")
    # The first release listed nothing, but its charts show that the command has been here.
    charts = (_text(folder / name, 200) for name in new if name.endswith(".svg"))
    if not listed and any('class="marks"' in chart for chart in charts):
        return dict.fromkeys(new, "")
    return listed


def _seems_edited(folder: Path, command: str, name: str) -> bool:
    """Whether a file without a digest is newer than its list, or is made to be worked in."""
    listing = folder / (PAGE if command == "report" else list_name(command))
    return name.endswith(".xlsx") or (folder / name).stat().st_mtime > listing.stat().st_mtime


def _text(path: Path, most: int = -1) -> str:
    if not path.is_file():
        return ""
    with path.open(encoding="utf-8", errors="replace") as file:
        return file.read(most)
