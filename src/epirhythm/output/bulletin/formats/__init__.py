"""A document as files: a web page, a Word file, and Markdown with its pictures."""

from epirhythm.output.bulletin.formats.markdown import markdown_of, picture_path
from epirhythm.output.bulletin.formats.pictures import LOGO, chart_image, logo_image
from epirhythm.output.bulletin.formats.tidy import tidied
from epirhythm.output.bulletin.formats.web import html_of
from epirhythm.output.bulletin.formats.word import docx_of
from epirhythm.output.bulletin.writing.document import Document


def files_of(document: Document) -> dict[str, bytes]:
    """Each file's content by its path. The same document always gives the same bytes."""
    images = {} if document.logo is None else {LOGO: logo_image(document.logo)}
    document, pictures = tidied(document)
    images |= {picture.name: chart_image(picture.specification) for picture in pictures}
    return {
        "bulletin.html": html_of(document, images).encode(),
        "bulletin.docx": docx_of(document, images),
        "bulletin.md": markdown_of(document, images).encode(),
        **{picture_path(name, image): image.content for name, image in images.items()},
    }
