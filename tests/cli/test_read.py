import json
import shlex

import pytest

GOOD = "region,date,cases\nA,2020-01-06,4\nA,2020-01-13,\nA,2020-01-20,6\n"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "cases.csv").write_text(GOOD)
    return tmp_path / "cases.csv"


def test_json(run, path):
    result = run("read", path, "--json")
    facts = json.loads(result.out)
    assert facts.pop("notes") == [line.removeprefix("Note: ") for line in result.err.splitlines()]
    assert facts == {
        "regions": 1,
        "periods": 3,
        "total": 10,
        "missing": 1,
        "step": "week",
        "first": "2020-01-06",
        "last": "2020-01-20",
    }


def test_the_tidy_file(run, path):
    assert run("read", path, "-o", path.with_name("tidy.csv")).status == 0
    assert path.with_name("tidy.csv").read_text() == GOOD


def test_the_input_is_never_overwritten(run, path):
    result = run("read", path, "--from", "2020-W03", "-o", path.parent / "." / path.name)
    assert (result.status, path.read_text()) == (2, GOOD)


@pytest.mark.parametrize(
    ("text", "place", "remedy"),
    [
        (GOOD + "A,2020-01-27,-1\n", "bad.csv, line 5:", "Correct it"),
        (GOOD + "A,2020-01-20,7\n", "bad.csv, line 5:", "Remove one"),
        (GOOD + "A,2020-31-31,7\n", "bad.csv, line 5:", "Correct it"),
        ("", "bad.csv:", "again"),
        (None, "bad.csv:", "Check its name"),
    ],
)
def test_bad_input_gives_one_message_and_leaves_earlier_output(run, path, text, place, remedy):
    bad = path.with_name("bad.csv")
    if text is not None:
        bad.write_text(text)
    result = run("read", bad, "-o", path)
    assert (result.status, result.out, len(result.err.splitlines())) == (2, "", 1)
    assert place in result.err
    assert remedy in result.err
    assert path.read_text() == GOOD


def test_an_ambiguous_file_gets_a_command_that_works(run, tmp_path):
    path = tmp_path / "two diseases.csv"
    rows = [
        f"2020-W0{week},{disease},{sex},{week + 2},{week}"
        for week in (1, 2)
        for disease in ("Whooping cough", "Mumps")
        for sex in "FM"
    ]
    path.write_text("\n".join(["week,disease,sex,new cases,deaths", *rows]))
    refusal = run("read", path, "--json", "--to", "2020-W01")
    assert refusal.status == 2
    name, *arguments = shlex.split(refusal.err.splitlines()[-1])
    assert (name, json.loads(run(*arguments).out)["total"]) == ("epirhythm", 6)


def test_options_reach_the_reader(run, path):
    def total(*options):
        return json.loads(run("read", path, "--json", *options).out)["total"]

    assert total("--from", "2020-01-13") == 6
    assert total("--no-cumulative", "--no-rates", "--keep-totals") == 10
    assert run("read", path, "--sheet", "A").status == 2
    assert "--count does not apply" in run("delays", path, "--count", "cases").err
    assert "--by does not apply" in run("delays", path, "--by", "report").err
