"""The one declaration of options, against the functions, the commands and the messages."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import epirhythm as er
from epirhythm.core.commands import COMMANDS, READING, options_named
from epirhythm.core.options import Several, Switch

WITH_FUNCTION = [READING, *(one for one in COMMANDS if one.name not in ("demo", "read"))]
OF_THE_SHELL = {"out", "excel"}
OF_PYTHON = {"progress", "cases"}


def keywords(command):
    parameters = inspect.signature(getattr(er, command.name)).parameters.values()
    public = (one for one in parameters if not one.name.startswith("_"))
    return {one.name: one.default for one in public if one.kind is one.KEYWORD_ONLY}


@pytest.mark.parametrize("command", WITH_FUNCTION, ids=lambda command: command.name)
def test_a_function_and_its_command_have_the_same_options_and_defaults(command):
    defaults = keywords(command)
    assert command.options.keys() - OF_THE_SHELL - {"each"} <= defaults.keys()
    assert defaults.keys() - OF_PYTHON <= command.options.keys() | READING.options.keys()
    for keyword in command.options.keys() & defaults.keys():
        option = command.options[keyword]
        switch = isinstance(option, Switch) and not option.deniable
        left_out = [False] if switch else [None, ()] if isinstance(option, Several) else [None]
        assert defaults[keyword] in (left_out if option.default is None else [option.default])


@pytest.mark.parametrize("command", WITH_FUNCTION[1:], ids=lambda command: command.name)
def test_a_function_refuses_what_its_options_do_not_allow(command):
    limited = [option for option in command.options.values() if not option.allows(-1)]
    assert limited or command.name in ("impact", "incidence")  # They take no plain number.
    for option in limited:
        with pytest.raises(er.InputError, match=rf"{option.keyword}.* -1\."):
            getattr(er, command.name)(**{option.keyword: -1})


def test_every_flag_in_any_message_is_declared():
    texts = [
        node.value
        for path in Path(er.__file__).parent.rglob("*.py")
        if "--" in (source := path.read_text("utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    flags = set(re.findall(r"(?<![\w-])--[a-z][a-z\d]*(?:-[a-z\d]+)*(?![\w-])", " ".join(texts)))
    assert {"--absent", "--no-rates", "--max-lag"} <= flags
    assert {flag for flag in flags if not options_named(flag)} == {"--help", "--version"}


def test_a_flag_is_a_switch_in_every_command_or_in_none():
    for command in COMMANDS:
        for option in command.options.values():
            assert len({isinstance(one, Switch) for one in options_named(option.flag)}) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cycles a.csv --trend x", "--trend is 'x'. Choose one of quadratic, linear, difference."),
        ("waves a.csv --surrogates 5", "is 5. Give a whole number from 39 to 100,000."),
        ("report a.csv --jobs 0", "--jobs is 0. Give a whole number from 1 up."),
        ("outlook a.csv --alpha 1", "Give a number of at least 1e-06 and at most 0.25."),
        ("seir --reporting 0", "--reporting is 0.0. Give a number above 0 and at most 1."),
        ("seir --vaccination 90", "is 90.0. Give a number of at least 0 and at most 1."),
        ("seir --r0 nan", "--r0 is nan."),
        ("spread a.csv --threshold 1", "Give a number between 0 and 1."),
        ("spread a.csv --cycle 0.5", "Give a period of over 1 year, or 0 for none."),
        ("seir --excel", "--excel needs a folder to write in. Name one with -o."),
    ],
)
def test_a_wrong_option_is_refused_before_any_file_is_read(run, arguments, message):
    done = run(*arguments.split())
    assert done.status == 2
    assert message in done.err


def test_help_shows_both_flags_of_a_switch_that_can_be_denied(run):
    assert "--skew / --no-skew" in run("seasons", "--help").out
