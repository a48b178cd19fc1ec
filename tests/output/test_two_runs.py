"""Two runs that write in one place, at once or in turn."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import epirhythm as er
from epirhythm.cli.demo_towns import demo_panel
from epirhythm.methods.epidemics import regions
from epirhythm.output.files import write_files


def overtaken(monkeypatch, name, first, second):
    """Run `first`, and `second` just as the first is about to move in the file `name`."""
    move, started = Path.replace, []

    def slowly(origin, destination):
        if destination.name == name and not started:
            started.append(threading.Thread(target=second))
            started[0].start()
            started[0].join(1)
        return move(origin, destination)

    monkeypatch.setattr(Path, "replace", slowly)
    first()
    started[0].join()


def test_files_come_all_from_one_run(tmp_path, monkeypatch):
    def writer(content):
        return lambda: write_files(tmp_path, {"a.csv": content, "b.csv": content})

    overtaken(monkeypatch, "b.csv", writer(b"first"), writer(b"second"))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"second"] * 2


def test_many_runs_at_once_all_finish(tmp_path):
    def write(number):
        write_files(tmp_path, {f"{name}.csv": b"%d" % number for name in range(20)})

    with ThreadPoolExecutor(8) as runs:
        list(runs.map(write, range(40)))
    assert len({path.read_bytes() for path in tmp_path.iterdir()}) == 1


def test_a_report_clears_the_tables_of_one_that_ended_while_it_wrote(tmp_path, monkeypatch):
    towns = demo_panel().select(only=["Alder", "Elm"], to="2007-W02")
    overtaken(
        monkeypatch,
        "report.html",
        lambda: er.report(towns, tmp_path, jobs=1),
        lambda: er.report(er.Panel(towns.counts, towns.periods, towns.regions), tmp_path, jobs=1),
    )
    assert [path.name for path in (tmp_path / "tables").iterdir()] == ["quality.csv"]


def test_a_command_clears_what_its_last_run_left_but_nothing_else(run, tmp_path):
    def left(*options, columns=("population",)):
        towns.attribute_frame()[list(columns)].to_csv(tmp_path / "towns.csv")
        files = [tmp_path / "cases.csv", "--regions", tmp_path / "towns.csv"]
        assert run("incidence", *files, "-o", out, *options).status == 0
        return {path.name for path in out.iterdir()}

    out, towns = tmp_path / "out", demo_panel().select(only=["Alder", "Elm"], to=2007)
    towns.to_frame().to_csv(tmp_path / "cases.csv")
    plain = left()
    (out / "mine.csv").write_text("kept")
    assert left(columns=towns.attributes) > plain | {"mine.csv"}
    assert left() == plain | {"mine.csv"}
    left("--excel")
    os.utime(out / "incidence.xlsx", (4e9, 4e9))  # Edited since.
    assert left() == plain | {"mine.csv", "incidence.xlsx"}


def test_a_posterior_file_serves_one_run_at_a_time(tmp_path, monkeypatch):
    towns, fit = demo_panel().select(only="Alder", to=2010), regions.fit_series

    def with_a_rival(*arguments):
        monkeypatch.undo()
        with pytest.raises(er.InputError, match="Another run is writing here"):
            er.seasons(towns, seed=2, posterior=tmp_path / "fit.nc")
        return fit(*arguments)

    monkeypatch.setattr(regions, "fit_series", with_a_rival)
    er.seasons(towns, seed=3, jobs=1, posterior=tmp_path / "fit.nc")
    assert er.load_seasons(tmp_path / "fit.nc").seed == 3
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]
