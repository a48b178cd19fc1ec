"""Bring the bulletin's catalogues up to date with its source: `make catalogues`.

With a language's code as the argument, it also begins a catalogue for that language.
"""

import sys
from pathlib import Path

from babel.messages import Catalog, extract, pofile

from epirhythm.output.bulletin.writing.language import LOCALES

_KEYWORDS = {"say": None, "marked": None, "counted": (1, 2), "say_as": ((1, "c"), 2)}


def template() -> Catalog:
    """Every message in the source, with the comments that begin with "Translators:"."""
    catalogue = Catalog()
    for path in sorted(LOCALES.parents[1].rglob("*.py")):
        found = extract.extract_from_file("python", path, _KEYWORDS, ["Translators:"], None, True)
        for _, message, comments, context in found:
            catalogue.add(message, auto_comments=comments, context=context)
    return catalogue


def read(path: Path) -> Catalog:
    with path.open("rb") as file:
        return pofile.read_po(file, abort_invalid=True)


def update(path: Path, messages: Catalog) -> list[str]:
    """Rewrite or begin this catalogue, and return the messages that await translation."""
    catalogue = read(path) if path.exists() else Catalog(path.stem, header_comment="", fuzzy=False)
    catalogue.update(messages, update_creation_date=False)
    for message in catalogue:
        message.flags.discard("python-format")  # Babel takes "95% interval" for one.
    with path.open("wb") as file:
        pofile.write_po(file, catalogue, width=100, ignore_obsolete=True)
    return untranslated(catalogue)


def untranslated(catalogue: Catalog) -> list[str]:
    return [
        forms(one.id)[0] for one in catalogue if one.id and (one.fuzzy or "" in forms(one.string))
    ]


def forms(text: str | tuple[str, ...] | list[str] | None) -> tuple[str, ...]:
    return (text,) if isinstance(text, str) else tuple(text or [""])


if __name__ == "__main__":
    new = {LOCALES / f"{code.replace('-', '_')}.po" for code in sys.argv[1:]}
    for each in sorted({*LOCALES.glob("*.po"), *new}):
        print(f"{each.name}: {len(update(each, template()))} to translate")
