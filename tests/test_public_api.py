"""Pin what docs/api.md promises against public-api.txt, which has one line for each promise.

After adding to the API, run this file as a script to rewrite the listing. No line may leave it.
"""

import inspect
import re
from pathlib import Path

import click
import pytest

import tso_framework as tso
from tso_framework import testing
from tso_framework.cli import COMMANDS, main
from tso_framework.extend import hookspecs
from tso_framework.extend.registry import DISTRIBUTION, registry

LISTING = Path(__file__).with_name("public-api.txt")
MANUAL = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
ROWS = {row[1]: row[0] for row in re.finditer(r"^\| `(\w+).*", MANUAL, re.MULTILINE)}
PUBLIC = {name: getattr(module, name) for module in (tso, testing) for name in module.__all__}
UNLISTED = {"self", "heartbeat"}  # the second is how the engine stops an Effort


def parameters(function):
    return [one for one in inspect.signature(function).parameters.values() if one.name not in UNLISTED]


def is_called(name):
    """Whether users call it. They only receive or subclass a class that the manual shows bare."""
    return inspect.isfunction(PUBLIC[name]) or ROWS.get(name, "").startswith(f"| `{name}(")


def parameter_lines(name, function):
    for position, one in enumerate(parameters(function), start=1):
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        place = "keyword" if one.kind in (one.KEYWORD_ONLY, one.VAR_KEYWORD) else f"parameter {position}"
        yield f"{name} {place} {stars}{one.name}" + " required" * (one.default is one.empty and not stars)


def member_lines(name, cls):
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", ROWS.get(name, "")))))
    abstract = getattr(cls, "__abstractmethods__", set())
    declared = {name for base in cls.__mro__ for name in inspect.get_annotations(base)}
    own = {*dir(cls), *declared} - set(dir(tuple) if issubclass(cls, tuple) else ())
    for member in sorted(own & (words | abstract)):
        yield f"{name}.{member}" + " abstract" * (member in abstract)
        if inspect.isfunction(method := getattr(cls, member, None)):
            yield from parameter_lines(f"{name}.{member}", method)


def python_lines():
    for name, thing in sorted(PUBLIC.items()):
        yield name
        if is_called(name):
            yield from parameter_lines(name, thing)
        if inspect.isclass(thing):
            yield from member_lines(name, thing)


def plugin_lines():
    yield from (f"hook {hook}" for hook in sorted(hookspecs.HOOKS))
    for (kind, name), entry in sorted(registry().entries.items()):
        if entry.origin == DISTRIBUTION:
            yield f"{kind} {name}"
            yield from sorted(f"{kind} {name} option {option.name}" for option in entry.component.options)
            yield from (f"{kind} {name} suffix {end}" for end in getattr(entry.component, "suffixes", ()))


def command_lines():
    commands = {f"tso {name}": main.get_command(click.Context(main), name) for name in sorted(COMMANDS)}
    for name, command in ({"tso": main} | commands).items():
        arguments = [one for one in command.params if isinstance(one, click.Argument)]
        flags = [one.opts + one.secondary_opts for one in command.params if one not in arguments]
        yield from (f"{name} argument {position}" for position in range(1, len(arguments) + 1))
        yield from sorted(f"{name} {flag}" for spellings in flags for flag in spellings)


def current():
    """A parameter that was required, and is now optional, still keeps its promise."""
    listed = set(LISTING.read_text(encoding="utf-8").splitlines())
    lines = [*python_lines(), *plugin_lines(), *command_lines()]
    return [one for line in lines for one in (line, f"{line} required") if one is line or one in listed]


def test_nothing_promised_is_gone():
    assert sorted(set(LISTING.read_text(encoding="utf-8").splitlines()) - set(current())) == []


def test_everything_public_is_listed():
    assert sorted(set(current()) - set(LISTING.read_text(encoding="utf-8").splitlines())) == []


def test_the_manual_has_a_row_for_each_public_name_and_no_other():
    assert ROWS.keys() == PUBLIC.keys()


@pytest.mark.parametrize("name", [name for name in PUBLIC if is_called(name)])
def test_the_manual_shows_the_true_parameters(name):
    shown = re.findall(r"(?:\(|, )\**(\w+)", ROWS[name].split("`")[1])
    assert shown == [one.name for one in parameters(PUBLIC[name])]


if __name__ == "__main__":
    LISTING.write_text("\n".join(current()) + "\n", encoding="utf-8")
