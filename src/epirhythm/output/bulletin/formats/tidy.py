"""What every format needs done to a document first."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from epirhythm.core.text import printable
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


def tidied(document: Document) -> tuple[Document, list[Picture]]:
    """The document with printable text and no empty part, and its pictures, named in order.

    Only a paragraph's text keeps its line breaks, and a blank line in it starts a new paragraph.
    """
    pictures: list[Picture] = []

    def tidy(blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            match block:
                case Heading():
                    yield replace(block, text=one_line(block.text))
                case Paragraph():
                    yield from _paragraphs(block)
                case Bullets(items) if items:
                    lines = (Paragraph(one_line(item.text), one_line(item.lead)) for item in items)
                    yield replace(block, items=tuple(lines))
                case Table():
                    cells = [tuple(map(one_line, row)) for row in (block.header, *block.rows)]
                    yield replace(block, header=cells[0], rows=tuple(cells[1:]))
                case Picture():
                    name = f"{len(pictures) + 1:02d}_{block.name}"
                    words = one_line(block.description), one_line(block.caption)
                    pictures.append(Picture(name, block.specification, *words))
                    yield pictures[-1]
                case SideBySide():
                    left, right = tuple(tidy(block.left)), tuple(tidy(block.right))
                    yield from [SideBySide(left, right)] if left and right else left + right

    title, subtitle = one_line(document.title), one_line(document.subtitle)
    blocks = tuple(tidy(document.blocks))
    return replace(document, title=title, subtitle=subtitle, blocks=blocks), pictures


def one_line(text: str) -> str:
    """Printable text on one line. Spaces that do not break are kept inside it."""
    return re.sub(r"[ \t]+", " ", printable(" ".join(text.splitlines()))).strip()


def _paragraphs(paragraph: Paragraph) -> Iterator[Paragraph]:
    lead = one_line(paragraph.lead)
    text = "\n".join(map(one_line, paragraph.text.splitlines())).strip()
    for part in re.split(r"\n{2,}", text):
        if part or lead:
            yield replace(paragraph, text=part, lead=lead)
        lead = ""
