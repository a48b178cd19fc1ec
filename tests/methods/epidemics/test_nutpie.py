"""What bump/nuts.py relies on in nutpie beyond its public interface."""

import inspect
import re
import sys
from dataclasses import fields

import pytest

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


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_nutpie_still_reaches_arviz_for_its_other_users():
    nuts._load()
    assert sys.modules["nutpie.sample"].arviz.from_dict is sys.modules["arviz"].from_dict
    assert sys.modules["arviz"].__version__
