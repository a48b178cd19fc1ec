import os
import sys
import time
from contextlib import suppress
from functools import partial
from types import SimpleNamespace

import psutil
import pytest

from epirhythm.core.errors import InputError
from epirhythm.core.workers import lifetime
from epirhythm.core.workers.aside import SecondProcess
from epirhythm.core.workers.parallel import parallel_map


@pytest.fixture
def second():
    with SecondProcess() as process:
        process.start()
        yield process


def until(mark):
    while not (mark.exists() and mark.read_text()):
        time.sleep(0.02)


def elsewhere(second, work, mark):
    """The result of work that this process leaves to the second, by waiting until that begins."""
    tasks = [(partial(until, mark), None), (work, lambda: mark.write_text("begun") and work())]
    return dict(second.share(tasks))[1]


def test_the_result_or_the_error_comes_from_another_process(second, tmp_path):
    def fail():
        raise InputError("Cause.")

    with pytest.raises(InputError):
        elsewhere(second, fail, tmp_path / "a")
    other = elsewhere(second, os.getpid, tmp_path / "b")
    assert other != os.getpid()
    with suppress(psutil.NoSuchProcess):
        psutil.Process(other).wait(60)  # It ends with its tasks.


def test_a_large_second_process_with_workers_of_its_own_ends_with_its_tasks(second, tmp_path):
    def share_further():
        parallel_map(abs, [-1, -2], jobs=2, label="")
        time.sleep(1.1)  # Loky looks at a worker's memory once a second, and retires a large one.
        sys.ballast = b"x" * 400_000_000
        return os.getpid()

    other = elsewhere(second, share_further, tmp_path / "a")
    with suppress(psutil.NoSuchProcess):
        psutil.Process(other).wait(60)
    assert not psutil.pid_exists(other)


def test_work_whose_process_dies_is_done_here(second, tmp_path):
    here = os.getpid()
    assert elsewhere(second, lambda: os.getpid() == here or os._exit(1), tmp_path / "a") is True


def test_waiting_work_is_taken_back_and_stopping_ends_the_rest(second, tmp_path):
    mark = tmp_path / "pid"
    slow = (None, lambda: mark.write_text(str(os.getpid())) and time.sleep(600))
    results = second.share([(partial(until, mark), None), slow, (os.getpid, os.getpid)])
    assert [next(results), next(results)] == [(0, None), (2, os.getpid())]
    second.stop()
    assert not psutil.pid_exists(int(mark.read_text()))


def test_on_windows_a_worker_waits_for_its_parent_and_then_ends(monkeypatch):
    calls = []
    winapi = SimpleNamespace(
        SYNCHRONIZE=0x100000,
        INFINITE=0xFFFFFFFF,
        OpenProcess=lambda access, inherit, pid: (access, pid),
        WaitForSingleObject=lambda *given: calls.append(given),
    )
    monkeypatch.setitem(sys.modules, "_winapi", winapi)
    monkeypatch.setattr(lifetime, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(lifetime, "os", SimpleNamespace(_exit=calls.append))
    lifetime._end_with(7)
    assert calls == [((0x100000, 7), 0xFFFFFFFF), 1]
