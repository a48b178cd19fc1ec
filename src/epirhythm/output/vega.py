"""Vega, Vega-Lite and Vega-Embed as one script, from the copies inside vl-convert.

Bundling them takes over a second, so the script is kept beside the package's
bytecode, as Numba's kernels are. Where that cannot be written, it is bundled in every run.
"""

import gzip
import hashlib
import re
import uuid
import zlib
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import cache_from_source
from pathlib import Path

_EXPORT = "window.vegaEmbed = vegaEmbed;"


@cache
def script() -> str:
    """The code, safe to put inside a script element."""
    code = kept_bundle(Path(cache_from_source(__file__)).parent)
    return re.sub(r"<(?=/script|!--)", r"\\x3c", code, flags=re.IGNORECASE)


def kept_bundle(folder: Path) -> str:
    """The bundle from `folder`, or else a new one. Gzip's checksum shows a damaged file."""
    made_from = metadata.version("vl-convert-python") + _EXPORT
    path = folder / f"vega-{hashlib.sha256(made_from.encode()).hexdigest()[:12]}.js.gz"
    with suppress(OSError, EOFError, zlib.error):
        if kept := gzip.decompress(path.read_bytes()):
            return kept.decode()
    import vl_convert

    code: str = vl_convert.javascript_bundle(_EXPORT)
    draft = folder / uuid.uuid4().hex
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(gzip.compress(code.encode(), 1))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    return code
