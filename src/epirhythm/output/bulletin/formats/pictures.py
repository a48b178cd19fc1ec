"""Charts and the logo as pictures, made without any request."""

import re
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from epirhythm.core.errors import InputError

LOGO = "logo"
"""The logo's name among a document's images."""
_SHARPNESS = 2.5  # dots for each pixel of a page, which makes 240 to the inch
_PATH = re.compile(r'<path[^>]* d="[^"]{100,}')
_LOGO_WIDTH, _LOGO_HEIGHT = 200, 60
_LOGO_KINDS = ("image/png", "image/jpeg", "image/gif")
_UNREADABLE = "The logo cannot be read as a PNG, JPEG, GIF or SVG picture."
_REMEDY = "Save it as PNG, and name that file in the recipe."


@dataclass(frozen=True)
class Image:
    """A picture file of a media type, with its size on a page in pixels (96 to the inch).

    `svg` is the same picture as a drawing, if there is one.
    """

    content: bytes
    media_type: str
    width: float
    height: float
    svg: bytes | None = None


def chart_image(specification: dict[str, Any]) -> Image:
    """A Vega-Lite chart, laid out once for all formats."""
    import vl_convert

    # A picture has one description, so its marks need none.
    config = {**specification.get("config", {}), "aria": False}
    svg = vl_convert.vegalite_to_svg({**specification, "config": config}, allowed_base_urls=[])
    # A tenth of a pixel is fine enough for lines and borders, which are most of a page's bytes.
    svg = _PATH.sub(lambda path: re.sub(r"(?<=\.\d)\d+", "", path[0]), svg)
    png = vl_convert.svg_to_png(svg, scale=_SHARPNESS)
    _, width, height = _header(png)
    return Image(png, "image/png", width / _SHARPNESS, height / _SHARPNESS, svg.encode())


def logo_image(content: bytes) -> Image:
    """A PNG, JPEG, GIF or SVG file, at the size of a letterhead."""
    if content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        content = _from_svg(content)
    try:
        kind, width, height = _header(content)
    except Exception:  # A damaged file fails in many ways.
        kind, width, height = "", 0, 0
    if kind not in _LOGO_KINDS or not width * height:
        raise InputError(_UNREADABLE, _REMEDY)
    scale = min(_LOGO_WIDTH / width, _LOGO_HEIGHT / height)
    return Image(content, kind, width * scale, height * scale)


def _header(content: bytes) -> tuple[str, int, int]:
    """A picture file's media type, width and height."""
    from docx.image.image import Image as File

    file = File.from_blob(content)
    return file.content_type, file.px_width, file.px_height


def _from_svg(content: bytes) -> bytes:
    """A drawing as PNG, which Word can show and which holds no script."""
    import vl_convert

    try:
        svg = content.decode("utf-8-sig").strip()
        root = ElementTree.fromstring(svg)
    except (ElementTree.ParseError, ValueError):
        raise InputError(_UNREADABLE, _REMEDY) from None
    if root.tag != "{http://www.w3.org/2000/svg}svg":
        raise InputError(_UNREADABLE, _REMEDY)
    images = (element for element in root.iter() if element.tag.lower().endswith("image"))
    links = (value for one in images for name, value in one.items() if name.endswith("href"))
    if not all(link.startswith(("#", "data:image/png", "data:image/jp")) for link in links):
        raise InputError("The logo draws on another file, which a bulletin does not open.", _REMEDY)
    try:
        _, width, height = _header(vl_convert.svg_to_png(svg))
        scale = 2 * _SHARPNESS * min(_LOGO_WIDTH / width, _LOGO_HEIGHT / height)
        return vl_convert.svg_to_png(svg, scale=scale)
    except ValueError:
        raise InputError(_UNREADABLE, _REMEDY) from None
