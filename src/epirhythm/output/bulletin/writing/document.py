"""A document as values, which each format writes in its own way. All text in it is plain text."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Heading:
    """Level 1 is a section's, under the document's title."""

    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    """`lead` comes first, in bold. A `note` is in small print."""

    text: str
    lead: str = ""
    note: bool = False


@dataclass(frozen=True)
class Bullets:
    """Those that are `boxed` stand out from the page, as key messages do."""

    items: tuple[Paragraph, ...]
    boxed: bool = False


@dataclass(frozen=True)
class Table:
    """The first column names the rows. Those of `numbers` are aligned to the right."""

    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    numbers: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Picture:
    """A chart in Vega-Lite. `name` is ours and makes its file's name; `description` is its alt."""

    name: str
    specification: dict[str, Any]
    description: str
    caption: str = ""


def pictured(
    name: str, chart: dict[str, Any] | None, description: str, caption: bool = True
) -> tuple[Picture, ...]:
    """The chart's picture, if there is a chart."""
    return () if chart is None else (Picture(name, chart, description, description * caption),)


@dataclass(frozen=True)
class SideBySide:
    """Blocks that stand beside each other where the format and the page allow it."""

    left: tuple["Block", ...]
    right: tuple["Block", ...]


Block = Heading | Paragraph | Bullets | Table | Picture | SideBySide


@dataclass(frozen=True)
class Document:
    """`language` is a code such as "pt". `logo` is a picture file's content."""

    title: str
    subtitle: str
    language: str
    blocks: tuple[Block, ...]
    logo: bytes | None = None
