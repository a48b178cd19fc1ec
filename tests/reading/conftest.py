import numpy as np
import pytest

from epirhythm.reading.read import read


@pytest.fixture
def write(tmp_path):
    """Write lines, a text or bytes to a file."""

    def write(content, name="cases.csv", encoding="utf-8"):
        if not isinstance(content, str | bytes):
            content = "\n".join(content) + "\n"
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def parse(write):
    """Read a text as if it were a file."""

    def parse(content, name="cases.csv", **options):
        return read(write(content, name), **options)

    return parse


@pytest.fixture
def counts():
    """Simulated counts: 24 periods of three regions."""
    return np.random.default_rng(1).poisson([40, 25, 60], (24, 3))
