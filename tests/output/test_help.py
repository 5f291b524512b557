"""``--help``: every flag stands under one topic, and the examples are true command lines."""

import re
import shlex

import click
import pytest
from click.testing import CliRunner

from tso_framework.cli import COMMANDS, main
from tso_framework.cli.help import TOPICS

GROUPED = [name for name in COMMANDS if name not in ("plugins", "compile")]


def sections(name):
    text = CliRunner().invoke(main, [name, "--help"]).output
    return dict(re.findall(r"^(\w[\w ]*):\n((?:  .*\n|\n)*)", text, re.MULTILINE))


def flags(section):
    return re.findall(r"^  (?:-\w, )?(--[\w-]+)", section, re.MULTILINE)


def command(name):
    return main.get_command(click.Context(main), name)


@pytest.mark.parametrize("name", GROUPED)
def test_every_flag_is_shown_once(name):
    options = [one for one in command(name).params if isinstance(one, click.Option)]
    expected = ["--help", *(next(flag for flag in one.opts if flag.startswith("--")) for one in options)]
    assert sorted(flag for section in sections(name).values() for flag in flags(section)) == sorted(expected)


def test_solve_has_every_flag_of_every_topic():
    shown = sections("solve")
    assert {topic: " ".join(flags(shown[topic])) for topic in TOPICS} == TOPICS


def test_a_commands_own_flags_come_first():
    title, first = next(iter(sections("simulate").items()))
    assert (title, flags(first)) == ("Options", ["--runs", "--seed"])


@pytest.mark.parametrize("name", GROUPED)
def test_the_examples_parse_as_they_are_shown(name):
    lines = re.findall(r"^    tso .*", sections(name)["Examples"].replace("\\\n", ""), re.MULTILINE)
    assert len(lines) == len(command(name).examples) > 0
    for line in lines:
        _, shown, *arguments = shlex.split(line)
        assert shown == name
        command(name).make_context(name, arguments)
