"""The page in headless Chromium, and the truth that the demo plants."""

import csv
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd
import pytest

import epirhythm as er
from epirhythm.cli import demo_towns as planted
from epirhythm.cli.main import main


@contextmanager
def opened(browser, path, **options):
    """The page once all is drawn. Any error, warning, dialog or request fails the test."""
    page = browser.new_page(offline=True, **options)
    faults = []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
    own = (path.as_uri(), "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-drawn]", timeout=240_000)
    marks = page.evaluate(
        """Object.fromEntries([...document.querySelectorAll("figure")].map((figure) =>
            [figure.dataset.chart, figure.querySelectorAll("svg .role-mark > *").length]))"""
    )
    assert len(marks) > 1
    assert [chart for chart, count in marks.items() if count == 0] == []
    yield page
    page.close()
    assert faults == []


def check_demo_truth(tables):
    seasons = pd.read_csv(tables / "seasons.csv").query("season == 'typical'").set_index("region")
    for town, (lag, *_) in planted.TOWNS.items():
        assert seasons.loc[town, "peak_week"] == pytest.approx(planted.PEAK_WEEK + lag, abs=1.5)
    periods = pd.read_csv(tables / "cycles.csv")["long_period_years"]
    assert periods.tolist() == pytest.approx([planted.CYCLE_YEARS] * 8, rel=0.05)
    roles = pd.read_csv(tables / "roles.csv").set_index("region")
    assert roles.loc[planted.LEADER, ["leads", "follows", "role"]].tolist() == [7, 0, "forerunner"]


def check_picker(page):
    def drawings():
        return page.evaluate(
            """[...document.querySelectorAll("figure:has(.picked) .chart")].map((chart) =>
                [...chart.querySelectorAll(".role-mark")].map((mark) => mark.innerHTML).join())"""
        )

    page.select_option("#region", "Cedar")
    before = drawings()
    page.select_option("#region", "Hazel")
    assert set(page.locator(".picked").all_text_contents()) == {"Hazel"}
    assert len(before) > 5
    assert all(old != new for old, new in zip(before, drawings(), strict=True))
    page.select_option("#region", "Willow")  # last in the chain: it has no followers to draw
    assert page.locator('[data-chart="spread-followers"] .picked').inner_text() == "Willow"


def check_table(page):
    table = page.locator('[data-table="roles"]')
    table.get_by_text("leads", exact=True).click()
    assert table.locator("tbody td").first.inner_text() == "Willow"
    table.get_by_text("leads", exact=True).click()
    assert table.locator("tbody td").first.inner_text() == planted.LEADER
    table = page.locator('[data-table="seasons"]')
    table.locator("input").fill("elm typical")
    assert table.locator("tbody tr").count() == 1


def check_hover_and_saving(page):
    page.locator('[data-chart="heat_map"] .role-mark').first.hover(position={"x": 50, "y": 9})
    tooltip = page.locator("#vg-tooltip-element").inner_text()
    assert "Cases a week" in tooltip
    assert any(str(monday) in tooltip for monday in planted.demo_panel().periods.starts), tooltip
    for kind, start in (("svg", b"<svg"), ("png", b"\x89PNG")):
        with page.expect_download() as download:
            page.click(f'[data-chart="data-series"] [data-save="{kind}"]')
        assert download.value.suggested_filename == f"data-series-Willow.{kind}"
        assert download.value.path().read_bytes().startswith(start)


def test_the_demo_finds_what_was_planted_and_its_page_works(browser, tmp_path):
    with pytest.raises(SystemExit, match="0"):
        main(["demo", "-o", str(tmp_path)])
    assert (tmp_path / "simulated_cases.csv").read_text().startswith("# SIMULATED DATA")
    check_demo_truth(tmp_path / "tables")
    with opened(browser, tmp_path / "report.html", timezone_id="Pacific/Honolulu") as page:
        assert "Simulated" in page.inner_text("h1")
        assert page.locator("#answers article:not(.left-out)").count() == 4
        last = page.locator("#answers article").last.bounding_box()
        assert last["y"] + last["height"] < page.viewport_size["height"]
        check_picker(page)
        check_table(page)
        check_hover_and_saving(page)
        page.set_viewport_size({"width": 375, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_names_stay_text(browser, tmp_path):
    names = (
        "</script><script>alert(1)</script>",
        '<img src=x onerror="alert(2)">',
        "=1+1",
        'O\'Brien, "A" \\ {{ 7 * 7 }} [b].c',
        "constructor",
        "01001",
        "A\x1b[2J\x00\r\ufffe",
    )
    towns = planted.demo_panel().select(to=2014, drop="Willow")
    renamed = {
        key: dict(zip(names, by.values(), strict=True)) for key, by in towns.attributes.items()
    }
    panel = replace(towns, regions=names, attributes=renamed, source=names[0], notes=names)
    report = er.report(panel, tmp_path, title=names[1], method="laplace", jobs=1)
    assert not report.left_out
    with opened(browser, report.path) as page:
        assert page.inner_text("h1") == names[1]
        for name in [*names[:-1], r"A\x1b[2J\x00\r\ufffe"]:
            page.select_option("#region", name)
            assert page.locator(".picked").first.text_content() == name
            assert page.locator('[data-chart="data-series"] .role-mark path').count() > 1
        labels = page.locator('[data-chart="heat_map"] text').all_text_contents()
        assert {"=1+1", "01001", "constructor"} <= set(labels)
        page.locator('[data-chart="heat_map"] .role-mark').first.hover()
        assert page.locator("#vg-tooltip-element").is_visible()
        assert page.locator("img").count() == 0
    with (tmp_path / "tables" / "roles.csv").open(encoding="utf-8", newline="") as file:
        roles = list(csv.DictReader(file))
    assert {row["region"] for row in roles} == set(names) - {"=1+1"} | {"'=1+1"}


@pytest.mark.parametrize(
    "arguments",
    [
        ["measles_60_cities.csv", "--regions", "measles_60_cities_regions.csv"],
        ["campylobacter_16_states.csv"],
    ],
    ids=["measles", "campylobacter"],
)
def test_real_data_needs_no_option(arguments, browser, data, run, tmp_path, monkeypatch):
    monkeypatch.chdir(data / "clean")
    done = run("report", *arguments, "-o", tmp_path)
    assert done.status == 0
    assert "Left out" not in done.err
    for table in ("seasons", "season_fit", "cycles", "coherency", "pairs", "roles"):
        assert len(pd.read_csv(tmp_path / "tables" / f"{table}.csv")) >= 16
    with opened(browser, tmp_path / "report.html") as page:
        assert page.locator("#answers article:not(.left-out)").count() == 4
        last = page.locator("#answers article").last.bounding_box()
        assert last["y"] + last["height"] < page.viewport_size["height"]
        for link in page.locator("#answers .caution").all():  # also into a folded section
            link.click()
            assert page.locator(link.get_attribute("href")).is_visible()
