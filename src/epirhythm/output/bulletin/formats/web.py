"""A document as one web page, which has no script and makes no request."""

from base64 import b64encode
from collections.abc import Mapping

from epirhythm.output.bulletin.formats.pictures import LOGO, Image
from epirhythm.output.bulletin.writing.document import Document
from epirhythm.output.page import templates


def html_of(document: Document, images: Mapping[str, Image]) -> str:
    """The page of a tidied document."""
    page = templates().get_template("bulletin.html")
    return page.render(document=document, images=images, logo=images.get(LOGO), address=_address)


def _address(image: Image) -> str:
    kind = "image/svg+xml" if image.svg else image.media_type
    return f"data:{kind};base64,{b64encode(image.svg or image.content).decode()}"
