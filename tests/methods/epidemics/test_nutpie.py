"""What bump/nuts.py relies on in nutpie beyond its public interface."""

import inspect
import re
import subprocess
import sys
from dataclasses import fields

from epirhythm.methods.epidemics.bump import nuts


def test_the_private_fields_that_we_fill_are_those_that_nutpie_reads():
    nutpie = nuts._load()[0]
    changed = (
        f"nutpie {nutpie.__version__} has changed the private class CompiledPyMCModel. Mend "
        "`sample` in methods/epidemics/bump/nuts.py, or bound nutpie in pyproject.toml."
    )
    kind = getattr(nutpie.compile_pymc, "CompiledPyMCModel", None)
    assert hasattr(kind, "_make_model"), changed
    source = "".join(map(inspect.getsource, (kind._make_model, kind.n_dim.fget)))
    read = set(re.findall(r"self\.(\w+)", source)) & {field.name for field in fields(kind)}
    filled = set(re.findall(r'^ {8}"(\w+)": ', inspect.getsource(nuts.sample), re.MULTILINE))
    may_be_none = {"_coords", "dims", "_transform_adapt_args"}
    assert read - may_be_none == filled, changed


def test_nutpie_loads_without_arviz_and_still_serves_its_other_users():
    code = """
import sys
from epirhythm.methods.epidemics.bump import nuts
nuts._load()
assert not {"arviz", "matplotlib"} & set(sys.modules), "nutpie now uses ArviZ as it is imported"
assert sys.modules["nutpie.sample"].arviz.from_dict is sys.modules["arviz"].from_dict
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
