"""A document as CommonMark with pipe tables."""

import re
from collections.abc import Iterable, Iterator, Mapping

from epirhythm.output.bulletin.formats.pictures import LOGO, Image
from epirhythm.output.bulletin.writing.document import (
    Block,
    Bullets,
    Document,
    Heading,
    Paragraph,
    Picture,
    SideBySide,
    Table,
)

# Only what could be taken for syntax is escaped, so that "<5" and "a_b" read well as they are.
_SYNTAX = re.compile(
    r"""
      [\\`*\[\]|~$^{@\#]
    | (?<![^\W_])_ | _(?![^\W_])    # emphasis, unless inside a word
    | <(?![\d\s])                   # tags and autolinks
    | &(?=\#?\w+;)                  # entities
    | :(?=//) | (?<=www)\.          # bare addresses
    """,
    re.VERBOSE | re.IGNORECASE,
)
_OPENS_BLOCK = re.compile(r"^(?:(?=[-+=>:])|\d+(?=[.)](?: |$)))", re.MULTILINE)
_MOST_PADDING = 40


def markdown_of(document: Document, images: Mapping[str, Image]) -> str:
    """The text of a tidied document, whose images lie at their `picture_path`."""
    title = _inline(document.title)
    parts = [
        f"![{title}]({picture_path(LOGO, images[LOGO])})" if LOGO in images else "",
        f"# {title}",
        _paragraph(Paragraph(document.subtitle)),
        *_blocks(document.blocks, images),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def picture_path(name: str, image: Image) -> str:
    return f"pictures/{name}.{image.media_type.removeprefix('image/')}"


def _blocks(blocks: Iterable[Block], images: Mapping[str, Image]) -> Iterator[str]:
    for block in blocks:
        match block:
            case Heading(text, level):
                yield f"{'#' * (level + 1)} {_inline(text)}"
            case Paragraph():
                yield _paragraph(block)
            case Bullets(items):
                yield "\n".join(f"- {_paragraph(item)}" for item in items)
            case Table():
                yield _table(block)
            case Picture(name, _, description, caption):
                yield f"![{_inline(description)}]({picture_path(name, images[name])})"
                yield caption and f"*{_inline(caption)}*"
            case SideBySide(left, right):
                yield from _blocks(left + right, images)


def _inline(text: str) -> str:
    return _SYNTAX.sub(r"\\\g<0>", text)


def _paragraph(paragraph: Paragraph) -> str:
    lead = paragraph.lead and f"**{_inline(paragraph.lead)}**"
    text = f"{lead} {_inline(paragraph.text)}".strip()
    return _OPENS_BLOCK.sub(r"\g<0>\\", text).replace("\n", "  \n")


def _table(table: Table) -> str:
    """Columns are padded, so that the table can be read as plain text too."""
    columns = []
    for at, texts in enumerate(zip(table.header, *table.rows, strict=True)):
        header, *cells = map(_inline, texts)
        width = min(max(3, len(header), *map(len, cells)), _MOST_PADDING)
        pad, end = (str.rjust, ":") if at in table.numbers else (str.ljust, "-")
        columns.append([pad(cell, width) for cell in (header, "-" * (width - 1) + end, *cells)])
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))
