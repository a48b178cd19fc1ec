"""The page's script is bundled once, and a damaged or unwritable store costs only time."""

import pytest
import vl_convert

from epirhythm.output.vega import kept_bundle


@pytest.fixture
def bundled(monkeypatch):
    calls = []
    monkeypatch.setattr(vl_convert, "javascript_bundle", lambda end: calls.append(end) or "é" * 99)
    return calls


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:12] + b[14:]])
def test_the_bundle_is_kept_until_it_is_damaged(tmp_path, bundled, damage):
    assert kept_bundle(tmp_path) == kept_bundle(tmp_path) == "é" * 99
    assert len(bundled) == 1
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert kept_bundle(tmp_path) == kept_bundle(tmp_path) == "é" * 99
    assert len(bundled) == 2


def test_a_folder_that_cannot_be_made_is_done_without(tmp_path, bundled):
    (tmp_path / "file").touch()
    assert kept_bundle(tmp_path / "file" / "folder") == "é" * 99
