import os
import sys
import time
from functools import partial
from types import SimpleNamespace

import psutil
import pytest

from epirhythm.core.errors import InputError
from epirhythm.core.workers import lifetime
from epirhythm.core.workers.aside import SecondProcess


@pytest.fixture
def second():
    with SecondProcess() as process:
        process.start()
        yield process


def begun(second, work, folder):
    """Offer work, and wait until the second process has begun it."""
    mark = folder / "begun"
    result = second.offer(lambda: mark.touch() or work())
    while not mark.exists():
        time.sleep(0.02)
    mark.unlink()
    return result


def test_the_result_or_the_error_comes_from_another_process(second, tmp_path):
    def fail():
        raise InputError("Cause.")

    assert begun(second, os.getpid, tmp_path)() != os.getpid()
    with pytest.raises(InputError):
        begun(second, fail, tmp_path)()


def test_work_whose_process_dies_is_done_here(second, tmp_path):
    here = os.getpid()
    assert begun(second, lambda: os.getpid() == here or os._exit(1), tmp_path)() is True


def test_waiting_work_is_taken_back_and_stopping_ends_the_rest(second, tmp_path):
    other = begun(second, os.getpid, tmp_path)()
    begun(second, partial(time.sleep, 600), tmp_path)
    assert second.offer(os.getpid)() == os.getpid()
    second.stop()
    assert not psutil.pid_exists(other)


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
