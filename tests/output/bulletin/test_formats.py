"""The three formats, each parsed back by a library that is not ours."""

import base64
import time
import zipfile
from dataclasses import replace
from io import BytesIO

import docx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import html
from markdown_it import MarkdownIt

from epirhythm.core.errors import InputError
from epirhythm.output.bulletin.formats import files_of
from epirhythm.output.bulletin.formats.markdown import markdown_of
from epirhythm.output.bulletin.formats.pictures import logo_image
from epirhythm.output.bulletin.formats.tidy import one_line, tidied
from epirhythm.output.bulletin.writing.document import (
    Bullets,
    Document,
    Heading,
    Paragraph,
    Picture,
    SideBySide,
    Table,
)

NAMES = [
    "<b>Ache</b> <!-- & --> &amp; &#60;",
    "*Flu* _A_ **b** `c` ~~d~~ $x$ a_b_c",
    "A | B \\| C \\",
    "[link](page.html) ![x](y.png) <mailto:a> <5@b.example>",
    "# one #",
    "- two",
    "1. three",
    "> four",
    "---",
    "[ref]: page.html",
    "{{ 7 * 7 }} {% raw %}",
    '"quoted" d\'Ivoire',
    "東京都 25\u202f%",
]
SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="30" height="10">{}</svg>'
LOGO = SVG.format('<rect width="30" height="10" fill="teal"/>').encode()
CHART = {"data": {"values": [{}]}, "mark": "point", "width": 290, "height": 60}


def everywhere(name):
    """Blocks with the name in every place, and the texts that should come back, in order."""
    blocks = (
        Heading(name),
        Paragraph(name),
        Bullets((Paragraph(name), Paragraph(name, lead=name)), boxed=True),
        Table((name, name), ((name, "<5"),), frozenset({1})),
    )
    return blocks, [name] * 3 + [f"{name} {name}"] + [name] * 3 + ["<5"]


def from_markdown(text):
    return html.fromstring(MarkdownIt().enable(["table", "strikethrough"]).render(text))


def texts_of(page):
    return [part.text_content() for part in page.iter("h1", "h2", "p", "li", "th", "td")]


def three_readings(files):
    word = docx.Document(BytesIO(files["bulletin.docx"]))
    return (
        texts_of(html.fromstring(files["bulletin.html"].decode())),
        texts_of(from_markdown(files["bulletin.md"].decode())),
        [p.text for p in word.element.body.xpath(".//w:p") if p.text],
    )


@pytest.fixture(scope="module")
def document():
    picture = Picture("chart", CHART, NAMES[3], "A caption")
    rows = (("Invasive pneumococcal disease", *["12,345,678"] * 7, "likely rising"),) * 60
    blocks = (
        Heading("Signals"),
        Bullets((Paragraph("x" * 200, "Lead."),)),
        SideBySide((Paragraph("Text"),), (picture,)),
        Table(("Disease", *["Jahresbeginn"] * 7, "Trend"), rows, frozenset(range(1, 8))),
        picture,
    )
    return Document("Boletim", "Semana 2", "pt-BR", blocks, LOGO)


@pytest.fixture(scope="module")
def files(document):
    return files_of(document)


def test_users_text_stays_text():
    blocks, texts = zip(*map(everywhere, NAMES), strict=True)
    files = files_of(Document(NAMES[0], NAMES[4], "en", sum(blocks, ())))
    expected = [NAMES[0], NAMES[4], *(text for some in texts for text in some)]
    assert three_readings(files) == (expected,) * 3


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.text("\\`*_[]()<>|~$#&;!-+=:.@/ \u00a01aé", min_size=1, max_size=9).filter(str.strip))
def test_any_punctuation_stays_text_in_markdown(name):
    blocks, texts = everywhere(one_line(name))
    document, _ = tidied(Document("T", "", "en", blocks))
    assert texts_of(from_markdown(markdown_of(document, {}))) == ["T", *texts]


def test_markdown_escapes_no_more_than_it_must():
    plain = "Hand-foot (A_1), <5 cases & 1.5% more: 80+, p < 0.01!"
    document = Document("T", "", "en", (Paragraph(plain), Paragraph("https://www.a.example a@b")))
    assert markdown_of(document, {}) == f"# T\n\n{plain}\n\nhttps\\://www\\.a.example a\\@b\n"


def test_control_characters_are_shown_and_newlines_end_no_cell():
    blocks = (Heading("a\x00b\u202ec"), Table(("x\r\n\r\ny",), (("\ud800\tz",),)))
    expected = ["T\\x1b", "S", "a\\x00b\\u202ec", "x y", "\\ud800 z"]
    assert three_readings(files_of(Document("T\x1b", "S", "en", blocks))) == (expected,) * 3


def test_blank_lines_make_paragraphs_and_other_lines_are_kept():
    own = Paragraph("\n    First.\r\n \r\n\r\nThe team\n===\n- Oslo\n")
    expected = ["T", "S", "First.", "The team\n===\n- Oslo"]
    assert three_readings(files_of(Document("T", "S", "en", (own,)))) == (expected,) * 3


def test_the_page_is_whole_in_itself(files):
    page = html.fromstring(files["bulletin.html"])
    assert page.get("lang") == "pt-BR"
    assert page.xpath("//meta[@http-equiv]/@content")[0].startswith("default-src 'none';")
    assert not page.xpath("//script")
    assert all(link.startswith("data:") for link in page.xpath("//@src | //@href"))
    assert page.xpath("//img/@alt") == ["Boletim", NAMES[3], NAMES[3]]
    assert base64.b64encode(files["pictures/logo.png"]) in files["bulletin.html"]


def test_a_phone_shows_the_pictures_and_does_not_scroll_sideways(files, browser):
    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.set_content(files["bulletin.html"].decode())
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    page.close()


def test_markdown_has_each_of_its_pictures(files):
    linked = from_markdown(files["bulletin.md"].decode()).xpath("//img/@src")
    assert len(set(linked)) == 3
    assert set(linked) == {name for name in files if name.startswith("pictures/")}


def test_word_has_real_styles_and_nothing_of_its_template(files):
    word = docx.Document(BytesIO(files["bulletin.docx"]))
    styles = {paragraph.style.name for paragraph in word.paragraphs}
    assert {"Title", "Subtitle", "Heading 1", "List Bullet", "Caption"} <= styles
    table, page = word.tables[1], word.sections[0]
    assert table.rows[0]._tr.xpath("w:trPr/w:tblHeader")
    room = page.page_width - page.left_margin - page.right_margin
    assert sum(column.width for column in table.columns) == pytest.approx(room, rel=0.001)
    assert word.element.xpath("//wp:docPr/@descr") == ["Boletim", NAMES[3], NAMES[3]]
    assert word.styles.element.xpath("//w:lang/@w:val") == ["pt-BR"]
    assert page.footer._element.xpath("//w:fldSimple/@w:instr") == ["PAGE", "NUMPAGES"]
    about = word.core_properties
    assert (about.title, about.author, about.comments, about.created) == ("Boletim", "", "", None)
    with zipfile.ZipFile(BytesIO(files["bulletin.docx"])) as archive:
        assert not any(b"python-docx" in archive.read(name) for name in archive.namelist())


def test_the_same_document_gives_the_same_bytes_on_another_day(document, files, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 2e9)
    assert files_of(replace(document)) == files


def test_a_logo_keeps_its_shape(files):
    logo = logo_image(files["pictures/logo.png"])
    assert logo.content == files["pictures/logo.png"]
    assert logo.width / logo.height == pytest.approx(3)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"%PDF-1.4 a logo",
        b"\x89PNG\r\n\x1a\n\x00",
        b"GIF89a",
        b"\xff\xd8\xff\xe0\x00\x10JFIF\x00",
        b"<html>",
        b"<p/>",
        SVG.format('<image href="other.png" width="9" height="9"/>').encode(),
    ],
)
def test_a_logo_that_cannot_be_shown_is_refused(content):
    with pytest.raises(InputError, match="Save it as PNG"):
        logo_image(content)


def test_a_crowded_table_breaks_its_names_before_its_numbers_and_headings():
    header = ("Krankheit", "Nowcast", *["Vorjahre"] * 6, "Trend")
    row = ("Meningokokkenerkrankungen", "7", *["12.345.678"] * 6, "wahrscheinlich steigend")
    table = Table(header, (row,), frozenset(range(1, 8)))
    content = files_of(Document("T", "S", "de", (table,)))["bulletin.docx"]
    widths = [column.width.pt - 7 for column in docx.Document(BytesIO(content)).tables[0].columns]
    # The widths of "Nowcast" in bold and of the number, in Arial at 8 points.
    assert widths[1] > 32.9
    assert widths[2] > 40.1
