"""A document as a Word file that a person can edit: its whole look lies in named styles."""

import zipfile
from collections.abc import Iterable, Mapping, Sequence
from io import BytesIO
from itertools import zip_longest
from typing import Any

import docx
import numpy as np
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Emu, Mm
from rich.cells import cell_len

from epirhythm.core.arrays import Floats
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
from epirhythm.output.page import templates

_PIXEL = 9525  # in Word's unit of length
_WIDTH, _GUTTER = Mm(174), Mm(3)  # of the text, which also fits US Letter, and between two sides
_LETTER, _PADDING = Mm(1.6), Mm(3)  # of a table's cells
_APART = Mm(1.5)  # of words that follow numbers


def docx_of(document: Document, images: Mapping[str, Image]) -> bytes:
    """The Word file of a tidied document."""
    word = _blank(document)
    if LOGO in images:
        _picture(word.add_paragraph(style="Logo"), images[LOGO], document.title, _WIDTH)
    word.add_paragraph(document.title, "Title")
    word.add_paragraph(document.subtitle, "Subtitle")
    _write(word, document.blocks, images, _WIDTH)
    return _undated(word)


def _blank(document: Document) -> Any:
    """An A4 page with our styles and numbered pages, and nothing of python-docx's own template."""
    word: Any = docx.Document()
    styles = templates().get_template("bulletin_styles.xml").render(language=document.language)
    word.styles.element[:] = docx.oxml.parse_xml(styles.encode())
    for links in (word.part.package.rels, word.part.rels):
        for key, link in list(links.items()):
            if link.reltype.endswith(("thumbnail", "extended-properties", "Effects", "customXml")):
                del links[key]
    for setting in word.settings.element.xpath("//w:compatSetting[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), "15")
    properties = word.core_properties
    del properties._element[:]
    properties.title, properties.subject = document.title[:255], document.subtitle[:255]
    properties.language = document.language
    page = word.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.bottom_margin = Mm(18)
    page.top_margin, page.footer_distance = Mm(16), Mm(9)
    footer = page.footer.paragraphs[0]
    for text, field in ((f"{document.title}\t", "PAGE"), (" / ", "NUMPAGES")):
        footer.add_run(text)
        _child(footer._p, "fldSimple", instr=field).append(footer.add_run("1")._r)
    return word


def _write(place: Any, blocks: Sequence[Block], images: Mapping[str, Image], width: int) -> None:
    """Add blocks to the document or to a cell."""
    for block, following in zip_longest(blocks, blocks[1:]):
        match block:
            case Heading(text, level):
                place.add_paragraph(text, f"Heading {level}")
            case Paragraph():
                added = _paragraph(place, block, "Note" if block.note else "Body Text")
                if isinstance(following, Picture | Table) and not block.note:
                    added.paragraph_format.keep_with_next = True
            case Bullets(items, boxed):
                for item in items:
                    _paragraph(place, item, "List Bullet Boxed" if boxed else "List Bullet")
            case Table():
                _table(place, block, width)
            case Picture(name, _, description, caption):
                figure = place.add_paragraph(style="Figure")
                _picture(figure, images[name], description, width)
                if caption:
                    figure.paragraph_format.keep_with_next = True
                    place.add_paragraph(caption, "Caption")
            case SideBySide(left, right):
                row = _grid(place, 1, [width // 2] * 2, "Side by Side").rows[0]
                for cell, side in zip(row.cells, (left, right), strict=True):
                    _write(cell, side, images, width // 2 - _GUTTER)
                    cell._tc.remove(cell.paragraphs[0]._p)
        if isinstance(block, Table | SideBySide) and not isinstance(following, Heading):
            place.add_paragraph(style="After Table")  # Word joins two tables that touch.


def _paragraph(place: Any, paragraph: Paragraph, style: str) -> Any:
    added = place.add_paragraph(style=style)
    if paragraph.lead:
        added.add_run(paragraph.lead, "Strong")
    added.add_run(" " * bool(paragraph.lead and paragraph.text) + paragraph.text)
    return added


def _picture(paragraph: Any, image: Image, description: str, room: int) -> None:
    scale = min(_PIXEL, room / image.width)
    size = Emu(round(image.width * scale)), Emu(round(image.height * scale))
    shape = paragraph.add_run().add_picture(BytesIO(image.content), *size)
    shape._inline.docPr.set("descr", description)
    shape._inline.attrib.update({f"dist{side}": "0" for side in "TBLR"})  # or LibreOffice indents


def _grid(place: Any, rows: int, widths: Iterable[float], style: str) -> Any:
    """An empty table of fixed columns, whose rows no page break divides."""
    lengths = [Emu(round(width)) for width in widths]
    table = place.add_table(rows, len(lengths))
    table.style, table.autofit = style, False
    for column, length in zip(table.columns, lengths, strict=True):
        column.width = length
    for row in table.rows:
        _child(row._tr.get_or_add_trPr(), "cantSplit")
        for cell, length in zip(row.cells, lengths, strict=True):
            cell.width = length
    return table


def _table(place: Any, table: Table, width: int) -> None:
    grid = _grid(place, len(table.rows) + 1, _widths(table, width), "Bulletin Table")
    _child(grid.rows[0]._tr.trPr, "tblHeader")
    for number, (row, texts) in enumerate(zip(grid.rows, (table.header, *table.rows), strict=True)):
        for at, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            # By its id, because finding a style by name takes longer than all the rest.
            paragraph._p.style = "TableText" if number else "TableHeading"
            paragraph.add_run(text)
            if at in table.numbers:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            elif at - 1 in table.numbers:
                paragraph.paragraph_format.left_indent = _APART


def _widths(table: Table, width: int) -> Floats:
    """Each column gets room for its longest word, and what is left goes to those that wrap.

    If there is too little room even for that, words are broken before numbers are.
    """
    least, most = [], []
    for header, *cells in zip(table.header, *table.rows, strict=True):
        bold = max(map(cell_len, header.split(" "))) + 1
        words = [word for text in cells for word in text.split(" ")]
        least.append(min(max([bold, *map(cell_len, words)]), 22))
        most.append(min(max(least[-1], 0.5 * cell_len(header), *map(cell_len, cells)), 60) + 0.5)
    numbers = np.isin(range(len(most)), list(table.numbers))
    apart = _APART * (np.r_[False, numbers[:-1]] & ~numbers)
    narrow, wide = np.array([least, most]) * _LETTER + _PADDING + apart
    share = np.clip((width - narrow.sum()) / (wide - narrow).sum(), 0, 1)
    widths = narrow + share * (wide - narrow)
    widths[~numbers] *= np.clip(
        (width - widths[numbers].sum()) / max(widths[~numbers].sum(), 1), 0.6, 1
    )
    return np.asarray(widths * width / widths.sum())


def _child(parent: Any, tag: str, **attributes: str) -> Any:
    parent.append(OxmlElement(f"w:{tag}", {qn(f"w:{k}"): v for k, v in attributes.items()}))
    return parent[-1]


def _undated(word: Any) -> bytes:
    """The file without the time of writing, which its archive would note for every part."""
    saved, content = BytesIO(), BytesIO()
    word.save(saved)
    with zipfile.ZipFile(saved) as dated, zipfile.ZipFile(content, "w") as archive:
        for name in dated.namelist():
            archive.writestr(zipfile.ZipInfo(name), dated.read(name), zipfile.ZIP_DEFLATED)
    return content.getvalue()
