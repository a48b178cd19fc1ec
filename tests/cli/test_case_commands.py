import json

import pandas as pd
import pytest

from simulators.line_lists import (
    simulated_cases,
    simulated_population,
    simulated_sporadic_counts,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    people = simulated_population((400_000, 200_000))
    cases = simulated_cases(people, years=1)
    cases = cases.assign(name=[f"Secret{row}" for row in cases.index], infected="home")
    cases.loc[:19, "infected"] = "abroad"
    people.to_csv(folder / "population.csv", index=False)
    cases.to_csv(folder / "cases.csv", index=False)
    return folder


def test_delays_accounts_for_every_row_and_shows_no_person(run, folder, tmp_path):
    done = run("delays", folder / "cases.csv", "--where", "infected=home", "-o", tmp_path)
    assert done.status == 0
    counted = pd.read_csv(tmp_path / "delays.csv").loc[0, "cases"]
    assert pd.read_csv(tmp_path / "delays_excluded.csv")["rows"].tolist() == [20]
    assert counted + 20 == len(pd.read_csv(folder / "cases.csv"))
    written = "".join(file.read_text(encoding="utf-8") for file in tmp_path.iterdir())
    assert "Secret" not in written + done.out + done.err


def test_incidence(run, folder):
    options = "--population", folder / "population.csv", "--standard", "who"
    done = run("incidence", folder / "cases.csv", *options, "--age-groups", "0,10,70")
    assert done.status == 0
    assert "WHO world standard" in done.out
    assert "at 0 to 9" in done.out
    refused = run("incidence", folder / "cases.csv")
    assert (refused.status, "--population" in refused.err) == (2, True)


def test_cleaned_counts_can_be_read_back(run, tmp_path):
    panel = simulated_sporadic_counts([8], years=1)
    panel.to_frame(long=True).to_csv(tmp_path / "counts.csv", index=False)
    changes = "--replace", "2018-W10..2018-W11", "--mask", "2018-W20"
    assert run("outbreaks", tmp_path / "counts.csv", *changes, "-o", tmp_path).status == 0
    listed = pd.read_csv(tmp_path / "outbreak_changes.csv")
    again = json.loads(run("read", tmp_path / "cleaned.csv", "--json").out)
    assert (again["periods"], again["missing"]) == (52, 1)
    assert again["total"] == panel.total - listed["original"].sum() + listed["cases"].sum()
