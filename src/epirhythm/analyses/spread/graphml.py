"""The network of links as GraphML, for Gephi, Cytoscape, igraph and NetworkX."""

import re
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import escape

import pandas as pd

MOST_EDGES = 200_000
_TYPES = {"b": "boolean", "i": "long", "f": "double"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def graphml(nodes: pd.DataFrame, edges: pd.DataFrame) -> bytes:
    """A directed graph, with the tables' other columns as attributes; empty cells are left out.

    `nodes` has a column `region`, and `edges` has `source`, `target` and `h`. Of more than
    `MOST_EDGES`, those with the largest h are kept.
    """
    if len(edges) > MOST_EDGES:
        edges = edges.loc[edges["h"].nlargest(MOST_EDGES).index.sort_values()]
    ids = {region: _text(region) for region in nodes["region"]}
    ends = zip(edges["source"], edges["target"], strict=True)
    parts = {
        "node": (nodes.drop(columns="region"), (f'id="{name}"' for name in ids.values())),
        "edge": (
            edges.drop(columns=["source", "target"]),
            (f'source="{ids[source]}" target="{ids[target]}"' for source, target in ends),
        ),
    }
    keys, elements = [], []
    for kind, (table, identities) in parts.items():
        filled = table.loc[:, table.notna().any()]
        keys += [
            f'<key id="{kind}_{name}" for="{kind}" attr.name="{name}" '
            f'attr.type="{_TYPES.get(dtype.kind, "string")}"/>'
            for name, dtype in filled.dtypes.items()
        ]
        cells = [_cells(f"{kind}_{name}", filled[name]) for name in filled.columns]
        elements += [
            f"<{kind} {identity}>{''.join(data)}</{kind}>"
            for identity, *data in zip(identities, *cells, strict=True)
        ]
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *keys,
        '<graph edgedefault="directed">',
        *elements,
        "</graph>\n</graphml>\n",
    ]
    return "\n".join(lines).encode()


def _cells(key: str, column: "pd.Series[Any]") -> Iterator[str]:
    kind = column.dtype.kind
    for value, absent in zip(column.tolist(), column.isna().tolist(), strict=True):
        if absent or value == "":
            yield ""
        elif kind == "f":
            yield f'<data key="{key}">{value:.7g}</data>'
        else:
            yield f'<data key="{key}">{str(value).lower() if kind in "bi" else _text(value)}</data>'


def _text(text: str) -> str:
    """Text fit for an attribute. A character that XML forbids is shown as its escape."""
    allowed = _NOT_XML.sub(lambda found: ascii(found.group())[1:-1], text)
    return escape(allowed, {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"})
