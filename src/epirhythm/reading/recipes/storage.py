"""A recipe as a file of TOML.

It is only data: every key is checked against the reading options and the topics, and the only files
that it can name are those of --regions, --map and the bulletin, which are read.
"""

import os
import textwrap
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

import tomli_w

from epirhythm.core.commands import BULLETIN, READING
from epirhythm.core.errors import InputError, unwritable
from epirhythm.core.files_read import note_input
from epirhythm.core.merging import as_options
from epirhythm.core.options import File, Option, Several, Switch
from epirhythm.reading.guesses import LABELS, NAMES, TOPICS
from epirhythm.reading.options import as_conditions, quoted
from epirhythm.reading.recipes.recipe import Recipe, with_usual

VERSION = 1
OPTIONS = {k: v for k, v in READING.options.items() if k not in ("recipe", "save_recipe", "strict")}
"""The options that a recipe can hold."""

_MOST_BYTES = 2**23
_WIDTH = 100
_SEEN = {"last": str, "series": NAMES, "strata": NAMES, "regions": NAMES}
_ANEW = "decided_anew"
_SAVE = "Correct it, or save the recipe again with --save-recipe."
_FILE, _FILE_OR_NUMBER = "file", "file or number"
_BULLETIN = {
    "title": str,
    "logo": _FILE,
    "introduction": str,
    "closing": str,
    "language": str,
    "watch": NAMES,
    "false_signals": float,
    "hide_below": int,
    "population": _FILE_OR_NUMBER,
    "thresholds": _FILE_OR_NUMBER,
}
_KINDS = {
    _FILE: "a file's name in quotation marks",
    _FILE_OR_NUMBER: "a file's name in quotation marks, or a number",
    float: "a number",
    str: "text in quotation marks",
    int: "a whole number",
    bool: "true or false",
    NAMES: 'a list like ["a", "b"]',
    LABELS: 'a table like { sex = ["Total"] }',
}


def load_recipe(name: str | os.PathLike[str]) -> Recipe:
    path = Path(name).expanduser()
    try:
        return _recipe(_parsed(path), path.parent)
    except InputError as error:
        raise InputError(error.cause, error.remedy, os.fspath(name)) from None


def _parsed(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
        note_input(path)
        if len(data) > _MOST_BYTES:
            raise ValueError(f"it is over {_MOST_BYTES // 2**20} MB")
        return tomllib.loads(_decoded(data))
    except OSError as error:
        cause = f"The recipe cannot be opened ({error.strerror or error})."
        raise InputError(cause, "Check its name, or make one with --save-recipe.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is no recipe in TOML ({error}).", _SAVE) from None


def _decoded(data: bytes) -> str:
    """Notepad may have added a byte-order mark, or saved it as "Unicode" or "ANSI"."""
    try:
        return data.decode("utf-16" if data[:2] == b"\xff\xfe" else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")


def _recipe(table: dict[str, Any], folder: Path) -> Recipe:
    version = table.get("format")
    if type(version) is not int or version < 1:
        raise InputError("This is no recipe: it has no line like 'format = 1'.", _SAVE)
    if version > VERSION:
        raise InputError(
            f"This recipe is of format {version}, and this release reads up to {VERSION}.",
            "Install a later release, or save the recipe again.",
        )
    sections = ("options", "bulletin", "guesses", "series", "seen")
    _check(table, {"format": int} | dict.fromkeys(sections, dict))
    keywords = {keyword.rstrip("_"): keyword for keyword in OPTIONS}
    given = {key.rstrip("_"): _as_typed(value) for key, value in table.get("options", {}).items()}
    if isinstance(given.get("where"), dict):
        given["where"] = list(map("=".join, as_conditions(given["where"])))
    if isinstance(given.get("merge"), dict):
        given["merge"] = list(as_options(given["merge"]))
    for key in given.keys() & keywords.keys():
        option, value = OPTIONS[keywords[key]], given[key]
        if type(value) is int and option.typed_as is not int:
            value = str(value)
        given[key] = [value] if isinstance(option, Several) and isinstance(value, str) else value
    _check(given, {key: _kind_of(OPTIONS[keyword]) for key, keyword in keywords.items()}, "options")
    options = {
        keywords[key]: str(folder / value) if isinstance(OPTIONS[keywords[key]], File) else value
        for key, value in given.items()
    }
    seen = {key: _as_typed(value) for key, value in table.get("seen", {}).items()}
    _check(seen, _SEEN, "seen")
    try:
        last = date.fromisoformat(seen["last"]).isoformat() if "last" in seen else ""
    except ValueError:
        raise InputError("The recipe's 'last' is no date like 2024-01-31.", _SAVE) from None
    series = table.get("series", {})
    _check(series, dict.fromkeys(series, dict), "series")
    return Recipe(
        options,
        with_usual(_decisions(table["guesses"], "guesses")) if "guesses" in table else {},
        {name: _decisions(own, "series") for name, own in series.items()},
        tuple(seen.get("regions", ())),
        tuple(seen.get("series", ())),
        tuple(seen.get("strata", ())),
        last,
        _bulletin(table.get("bulletin", {}), folder),
    )


def _bulletin(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The section's settings, with each file as a `Path`."""
    if isinstance(table.get("watch"), str):
        table["watch"] = [table["watch"]]
    _check(table, _BULLETIN, "bulletin")
    for key, value in table.items():
        option = BULLETIN.options.get(key)
        if option and not option.allows(value):
            raise InputError(f"{quoted([key])} under [bulletin] is {value}.", option.limits())
        if _BULLETIN[key] in (_FILE, _FILE_OR_NUMBER) and isinstance(value, str):
            table[key] = folder / value
    return table


def _as_typed(value: Any) -> Any:
    """A date that was written without quotation marks, as text."""
    return value.isoformat() if isinstance(value, date) else value


def _kind_of(option: Option) -> Any:
    if isinstance(option, Switch | Several):
        return bool if isinstance(option, Switch) else NAMES
    return int if option.typed_as is int else str


def _decisions(table: dict[str, Any], section: str) -> dict[str, Any]:
    _check(table, {name: topic.kind for name, topic in TOPICS.items()} | {_ANEW: NAMES}, section)
    anew = dict.fromkeys(name for name in table.get(_ANEW, ()) if name in TOPICS)
    return {name: value for name, value in table.items() if name != _ANEW} | anew


def _check(table: Mapping[str, Any], kinds: Mapping[str, Any], section: str = "") -> None:
    where = f" under [{section}]" * bool(section)
    for key, value in table.items():
        if key not in kinds:
            raise InputError(
                f"A recipe has no {quoted([key])}{where}.",
                f"Remove it. It may have {quoted(kinds, 50)}.",
            )
        if not _is_of(value, kind := kinds[key]):
            wanted = f"one of {quoted(kind, 9)}" if isinstance(kind, tuple) else _KINDS.get(kind)
            raise InputError(f"{quoted([key])}{where} must be {wanted or 'a section'}.", _SAVE)


def _is_of(value: Any, kind: Any) -> bool:
    if kind == NAMES:
        return isinstance(value, list) and all(isinstance(name, str) for name in value)
    if kind == LABELS:
        return isinstance(value, dict) and all(_is_of(one, NAMES) for one in value.values())
    if kind in (float, _FILE, _FILE_OR_NUMBER):
        named = isinstance(value, str) and value != "" and kind is not float
        return named or (type(value) in (int, float) and kind != _FILE)
    if kind is int:
        return type(value) is int and 0 < value < 10_000
    return value in kind if isinstance(kind, tuple) else type(value) is kind


def check_place(name: str | os.PathLike[str]) -> Recipe | None:
    """Refuse to save over a file that is no recipe. Returns the recipe that is there, if any."""
    path = Path(name).expanduser()
    if not os.path.lexists(path) or (path.is_file() and not path.stat().st_size):
        return None
    with suppress(InputError):
        if path.is_file():
            return load_recipe(path)
    raise InputError(
        "This exists and is no recipe, so it is not replaced.",
        "Give --save-recipe another name, ending in .toml.",
        os.fspath(name),
    )


def save_recipe(recipe: Recipe, name: str | os.PathLike[str]) -> Path | None:
    """Write the file. If it replaces one that says something else, returns where that was moved."""
    path = Path(name).expanduser()
    if (old := check_place(name)) is not None and old.bulletin:
        recipe = replace(recipe, bulletin=old.bulletin)
    text = _text(recipe, path)
    earlier = (path.with_name(f"{path.stem}.earlier-{n}{path.suffix}") for n in count(1))
    kept, new = None, path.with_name(f".{path.name}.{os.getpid()}.new")
    try:
        if old is not None:
            # What was seen changes every week, and is nobody's work.
            same = replace(
                old, options=recipe.options, guesses=recipe.guesses, exceptions=recipe.exceptions
            )
            if path.read_text("utf-8", "replace").splitlines() != _text(same, path).splitlines():
                kept = next(one for one in earlier if not os.path.lexists(one))
                kept.write_bytes(path.read_bytes())
        path.parent.mkdir(parents=True, exist_ok=True)
        new.write_text(text, "utf-8", "replace")
        new.replace(path)
    except OSError as error:
        with suppress(OSError):
            new.unlink()
        raise unwritable("The recipe", name, error) from None
    return kept


def _text(recipe: Recipe, path: Path) -> str:
    return "\n".join(_lines(recipe, path.parent)) + "\n"


def _lines(recipe: Recipe, folder: Path) -> Iterator[str]:
    yield "# How epirhythm reads this export. Give it to any command with --recipe."
    yield f"format = {VERSION}"
    yield "\n[options]  # What you chose. An option on the command line comes before its line here."
    for keyword, option in OPTIONS.items():
        if keyword in recipe.options:
            value = recipe.options[keyword]
            if isinstance(option, File):
                value = _relative(value, folder)
            yield from _entry(keyword.rstrip("_"), value, option.help.removesuffix("; repeatable."))
    if recipe.bulletin:
        yield "\n[bulletin]  # For `epirhythm bulletin`. An option comes before its line here."
    for key, value in recipe.bulletin.items():
        own = _relative(value, folder) if isinstance(value, Path) else value
        lines = isinstance(own, str) and "\n" in own and "\r" not in own
        text = tomli_w.dumps({key: own}, multiline_strings=True).rstrip("\n")
        yield from [text] if lines else _entry(key, own)
    yield "\n[guesses]  # What epirhythm decided. It is not decided again."
    given = {k: v for k, v in recipe.guesses.items() if v is None or v != TOPICS[k].usual}
    yield from _entries(given, recipe.options)
    for name, own in recipe.exceptions.items():
        yield f"\n[series.{_value(name)}]  # Where this series differs."
        yield from _entries(own, recipe.options)
    yield "\n[seen]  # Only to say what is new in a later export."
    for key in _SEEN:
        if value := getattr(recipe, key):
            yield from _entry(key, value if isinstance(value, str) else list(value))


def _entries(decisions: Mapping[str, Any], options: Mapping[str, Any]) -> Iterator[str]:
    topics = [name for name in TOPICS if name in decisions]
    for name in topics:
        if decisions[name] is not None and (name not in options or name == "layout"):
            yield from _entry(name, decisions[name], TOPICS[name].meaning)
    if anew := [name for name in topics if decisions[name] is None]:
        yield from _entry(_ANEW, anew, "These differ between the files or the series.")


def _entry(key: str, value: Any, comment: str = "") -> Iterator[str]:
    """A key and its value. A comment goes beside them if it fits, and a long list is wrapped."""
    line = f"{key} = {_value(value)}"
    if len(line) + len(comment) + 4 <= _WIDTH or not (comment or isinstance(value, list)):
        yield f"{line}  # {comment}" if comment else line
        return
    yield from (f"# {part}" for part in textwrap.wrap(comment, _WIDTH - 2))
    if len(line) <= _WIDTH or not isinstance(value, list):
        yield line
        return
    yield f"{key} = ["
    row = " "
    for item in map(_value, value):
        if len(row) + len(item) + 2 > _WIDTH and row != " ":
            yield row
            row = " "
        row += f" {item},"
    yield from (row, "]")


def _value(value: Any) -> str:
    """A value on one line. tomli-w would give each item of a list its own, and has no comments."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_value(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")


def _relative(path: str | Path, folder: Path) -> str:
    """From the recipe's folder, so that the two can be moved together."""
    whole = Path(path).expanduser().resolve()
    with suppress(ValueError):  # On another drive.
        return Path(os.path.relpath(whole, folder.resolve())).as_posix()
    return whole.as_posix()
