"""The network of links as GraphML, for Gephi, Cytoscape, igraph and NetworkX."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

MOST_EDGES = 200_000
_ROWS_AT_ONCE = 10_000
_HEADER = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
)
_OPENINGS = {"region": '<node id="{}">', "source": '<edge source="{}"', "target": ' target="{}">'}
"""The columns that come first, and open an element."""
_TYPES = {"b": "boolean", "i": "long", "f": "double"}
_FORMATS: dict[str, Callable[[Any], str]] = {"b": json.dumps, "i": str, "f": "{:.7g}".format}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def graphml(nodes: pd.DataFrame, edges: pd.DataFrame) -> Iterator[bytes]:
    """A directed graph in parts, with the tables' other columns as attributes.

    `nodes` has a column `region`, and `edges` has `source`, `target` and `h`. Of more than
    `MOST_EDGES`, those with the largest h are kept. Empty cells are left out.
    """
    if len(edges) > MOST_EDGES:
        h = edges["h"].to_numpy()
        strongest = np.flatnonzero(h >= np.partition(h, -MOST_EDGES)[-MOST_EDGES])
        edges = edges.iloc[np.sort(strongest[np.argsort(-h[strongest])[:MOST_EDGES]])]
    tables = {"node": nodes.dropna(axis=1, how="all"), "edge": edges.dropna(axis=1, how="all")}
    keys = "".join(
        f'<key id="{kind}_{name}" for="{kind}" attr.name="{name}" '
        f'attr.type="{_TYPES.get(dtype.kind, "string")}"/>\n'
        for kind, table in tables.items()
        for name, dtype in table.dtypes.items()
        if name not in _OPENINGS
    )
    yield f'{_HEADER}{keys}<graph edgedefault="directed">\n'.encode()
    for kind, table in tables.items():
        for first in range(0, len(table), _ROWS_AT_ONCE):
            rows = table.iloc[first : first + _ROWS_AT_ONCE]
            cells = [_cells(kind, column) for _, column in rows.items()]
            yield "".join(f"{''.join(row)}</{kind}>\n" for row in zip(*cells, strict=True)).encode()
    yield b"</graph>\n</graphml>\n"


def _cells(kind: str, column: "pd.Series[Any]") -> list[str]:
    """The XML of each cell. Each distinct value is formatted once."""
    form = _OPENINGS.get(str(column.name), f'<data key="{kind}_{column.name}">{{}}</data>')
    text = _FORMATS.get(column.dtype.kind, _text)
    codes, distinct = pd.factorize(column)
    texts = [form.format(text(value)) if value != "" else "" for value in distinct.tolist()]
    return list(np.array([*texts, ""], object)[codes])


def _text(text: str) -> str:
    """Text fit for an attribute. A character that XML forbids is shown as its escape."""
    allowed = _NOT_XML.sub(lambda found: ascii(found.group())[1:-1], text)
    return escape(allowed, {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"})
