import os
import time
from functools import partial

import psutil
import pytest

from epirhythm.core.checks import check_whole
from epirhythm.core.errors import InputError
from epirhythm.core.workers.aside import aside


def test_the_result_or_the_error_comes_from_another_process():
    with aside(os.getpid) as (result,):
        assert result() != os.getpid()
    with aside(partial(check_whole, "--jobs", 0, 1)) as (result,), pytest.raises(InputError):
        result()


def test_work_whose_process_dies_is_done_here():
    here = os.getpid()
    with aside(lambda: "done" if os.getpid() == here else os._exit(1)) as (result,):
        assert result() == "done"


def test_spare_work_goes_to_the_process_that_is_free_first(tmp_path):
    with aside(partial(time.sleep, 600), os.getpid) as (_, spare):
        assert spare() == os.getpid()
    with aside(os.getpid, lambda: (tmp_path / "begun").touch() or os.getpid()) as (first, spare):
        while not (tmp_path / "begun").exists():
            time.sleep(0.05)
        assert spare() == first() != os.getpid()


def test_leaving_stops_the_work(tmp_path):
    def work():
        (tmp_path / str(os.getpid())).touch()
        time.sleep(600)

    with aside(work):
        while not (started := list(tmp_path.iterdir())):
            time.sleep(0.05)
    assert not psutil.pid_exists(int(started[0].name))
