"""Compiled kernels, and their cache on disk."""

import subprocess
import sys

import numba
import numpy as np

from epirhythm.methods import compiled


def test_exp_and_log_agree_with_numpy():
    both = numba.njit(lambda x: (compiled.exp(x), compiled.log(np.exp(x))))
    x = np.linspace(-290, 290, 2001)
    exp, log = np.array([both(value) for value in x]).T
    np.testing.assert_allclose(exp, np.exp(x), rtol=1e-12)
    np.testing.assert_allclose(log, x, rtol=0, atol=1e-12)


def test_kernels_compile_where_nothing_can_be_cached(monkeypatch):
    def nowhere(_self):
        raise RuntimeError("cannot cache function: no locator available")

    monkeypatch.setattr(numba.core.dispatcher.Dispatcher, "enable_caching", nowhere)
    assert compiled.kernel(lambda x: x + 1)(1) == 2


def test_the_cache_serves_a_kernel_until_any_file_that_it_uses_changes(tmp_path):
    (package := tmp_path / "own").mkdir()
    start = "from epirhythm.methods.compiled import inner, kernel\n"
    helper = start + "from own.constants import SIZE\n@inner\ndef grown(x): return x {} SIZE\n"
    files = {
        "__init__": "",
        "constants": "SIZE = 2\n",
        "helper": helper.format("+"),
        "top": start + "from own.helper import grown\n@kernel\ndef top(x): return grown(x)\n",
    }

    def value_and_hits(**changed):
        for name, text in changed.items():
            (package / f"{name}.py").write_text(text, encoding="utf-8")
        code = "from own.top import top; print(top(10), len(top.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-Bc", code], cwd=tmp_path).split()

    assert value_and_hits(**files) == [b"12", b"0"]
    assert value_and_hits() == [b"12", b"1"]
    assert value_and_hits(helper=helper.format("*")) == [b"20", b"0"]
    assert value_and_hits(constants="SIZE = 3\n") == [b"30", b"0"]
