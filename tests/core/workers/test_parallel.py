import os

import pytest

from epirhythm import InputError
from epirhythm.core.text import listing, name_key, printable
from epirhythm.core.workers.parallel import parallel_map, seeded


@pytest.mark.parametrize("threads", [False, True])
def test_results_do_not_depend_on_the_jobs(threads):
    def draw(name):
        return seeded(5, name).normal()

    names = list("abcdefg")
    alone = [draw(name) for name in names]
    assert len(set(alone)) == len(names)
    assert parallel_map(draw, names, jobs=2, label="", threads=threads) == alone


def test_a_workers_error_keeps_its_parts():
    def fail(_):
        raise InputError("Cause.", "Remedy.", "a.csv", 3)

    with pytest.raises(InputError, match=r"^a\.csv, line 3: Cause\. Remedy\.$"):
        parallel_map(fail, [1, 2], jobs=2, label="")


def test_a_worker_that_dies_is_an_error_with_a_remedy():
    with pytest.raises(InputError, match=r"memory ran out.*jobs"):
        parallel_map(os._exit, [1, 1], jobs=2, label="")


def test_text():
    assert name_key(" Västra-Götaland ") == name_key("VASTRA GOTALAND")
    assert name_key("ガ") != name_key("カ")
    assert listing("abc") == "a, b and c"
    assert listing("abcdefgh", 2) == "a, b and 6 more"
    assert printable("a\x1b[2Jb") == r"a\x1b[2Jb"
