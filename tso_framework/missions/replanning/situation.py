"""The situation file: what has happened since a plan was made, with robots numbered from 1."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from tso_framework.errors import InputError, suggest
from tso_framework.files.atomic import PathLike
from tso_framework.files.documents import check_format, errors_at
from tso_framework.files.networks.source import File
from tso_framework.missions.replanning.history import Names
from tso_framework.model.values import flag, whole_number
from tso_framework.problem import Problem

FORMAT = "tso-situation/1"


def read_situation(path: PathLike, problem: Problem) -> dict[str, Any]:
    """Keyword arguments for `replan`, from a file."""
    document = File(path).json
    label = document.pop("format", None) if isinstance(document, dict) else None
    with errors_at(path):
        check_format(label, FORMAT, f'a situation is a JSON object with "format": "{FORMAT}"')
        return to_arguments(document, problem)


def to_arguments(situation: Mapping[str, Any], problem: Problem) -> dict[str, Any]:
    """Keyword arguments for `replan`, from plain data in which ids and numbers may be text."""
    names = Names(problem)

    def robot(number: Any) -> int:
        return whole_number(_count(number), "a robot's number", 1, len(problem.robots)) - 1

    def by_robot(convert: Callable[[Any], Any]) -> Callable[[Any], dict[int, Any]]:
        return lambda table: {robot(number): convert(value) for number, value in _of(dict, table).items()}

    def each(convert: Callable[[Any], Any]) -> Callable[[Any], list[Any]]:
        return lambda values: [convert(value) for value in _of(list, values)]

    def changed(entries: Any) -> dict[Any, dict[str, Any]]:
        merged: dict[Any, dict[str, Any]] = {}
        for entry in _of(list, entries):
            edge, values = names.change(_of(dict, entry))
            merged.setdefault(edge, {}).update(values)
        return merged

    converters: dict[str, Callable[[Any], Any]] = {
        "at": by_robot(names.node),
        "steps": by_robot(_count),
        "travelled": by_robot(each(names.node)),
        "lost": each(robot),
        "closed": each(names.edge),
        "reopened": each(names.edge),
        "changed": changed,
        "now": _time,
        "on_schedule": lambda value: flag(value, "it"),
        "delays": by_robot(_time),
        "passed": by_robot(each(names.node)),
        "worked": by_robot(each(names.node)),
        "waived": each(names.item),
        "skip_unserved": lambda value: flag(value, "it"),
    }
    arguments = {}
    for key, value in situation.items():
        if key not in converters:
            raise InputError(f"unknown key {key!r}{suggest(key, converters)}")
        with errors_at(key):
            arguments[key] = converters[key](value)
    return arguments


def _time(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f'expected a time such as "25min" or "09:30", not {value!r:.60}')
    return value


def _count(value: Any) -> Any:
    return int(value) if isinstance(value, str) and value.strip().isdecimal() and len(value) < 20 else value


def _of(kind: type, value: Any) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"expected {'a list' if kind is list else 'an object'}, not {value!r:.60}")
    return value
