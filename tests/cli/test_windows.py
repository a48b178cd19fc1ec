"""Suggested commands on Windows, tried on a model of how Windows splits a command line."""

import html
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from epirhythm.cli.demo_towns import demo_panel
from epirhythm.core import shell

# What Command Prompt, PowerShell or Git Bash acts on outside double quotes.
SPECIAL = set("&|<>^()%!,;'`@{}#$*?~[]\\")


def split_by_the_runtime(line):
    """The arguments by Microsoft's "Parsing C command-line arguments"."""
    arguments, word, quoted, at = [], None, False, 0
    while at < len(line):
        if found := re.match(r'(\\*)"', line[at:]):
            pairs, escaped = divmod(len(found[1]), 2)
            word, at = (word or "") + "\\" * pairs, at + found.end()
            if escaped or (quoted and line.startswith('"', at)):
                word, at = word + '"', at + (not escaped)
            else:
                quoted = not quoted
            continue
        if line[at] in " \t" and not quoted:
            arguments, word = [*arguments, word], None
        else:
            word = (word or "") + line[at]
        at += 1
    return [one for one in [*arguments, word] if one is not None]


def typed_on_windows(line):
    """The arguments, if the shell leaves the line alone. To it, every quotation mark counts."""
    assert not SPECIAL & set("".join(line.split('"')[::2])), line
    return split_by_the_runtime(line)


@pytest.mark.parametrize(
    ("line", "arguments"),
    [
        ('"a b c" d e', ["a b c", "d", "e"]),
        (r'"ab\"c" "\\" d', ['ab"c', "\\", "d"]),
        (r'a\\\b d"e f"g h', [r"a\\\b", "de fg", "h"]),
        (r"a\\\"b c d", [r"a\"b", "c", "d"]),
        (r'a\\\\"b c" d e', [r"a\\b c", "d", "e"]),
        ('a"b"" c d', ['ab" c d']),
    ],
)
def test_the_model_splits_microsofts_examples(line, arguments):
    assert split_by_the_runtime(line) == arguments


@given(st.lists(st.text("aé1 \t\"\\'<&|^,;()=-", max_size=8), max_size=4))
def test_any_arguments_arrive_as_they_were(arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shell, "WINDOWS", True)
        assert typed_on_windows(shell.command_line(arguments)) == arguments


def test_the_command_for_an_ambiguous_file_works(run, tmp_path, monkeypatch):
    monkeypatch.setattr(shell, "WINDOWS", True)
    path = tmp_path / "R&D.csv"
    rows = [f"2020-W0{week},{sex},{week + 2}" for week in (1, 2) for sex in "FM"]
    path.write_text("\n".join(["week,sex,cases", *rows, "2020-W03,F,*", "2020-W03,M,7"]))
    refusal = run("read", path, "--json", "--suppressed", "<3")
    assert refusal.status == 2
    _, *arguments = typed_on_windows(refusal.err.splitlines()[-1].strip())
    assert json.loads(run(*arguments).out)["periods"] == 3


def test_the_page_shows_a_command_that_works(run, tmp_path, monkeypatch):
    monkeypatch.setattr(shell, "WINDOWS", True)
    path = tmp_path / "cases(1).csv"
    demo_panel().select(only="Elm", to="2007-02").to_frame().to_csv(path)
    arguments = ["report", str(path), "-o", str(tmp_path), "--title", "Elm's<5", "--jobs", "1"]
    assert run(*arguments).status == 0
    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    shown = re.search(r"(epirhythm report .*?)</", page)[1]
    assert typed_on_windows(shown) == ["epirhythm", *arguments]
