"""`read_scenario`: the TOML form of a `Scenario`. It holds data only, and cannot name code to run."""

from __future__ import annotations

import functools
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from tso_framework.errors import InputError, suggest
from tso_framework.files.atomic import PathLike
from tso_framework.files.documents import check_format
from tso_framework.files.jobs.scenario import ROBOT_KEYS, Scenario
from tso_framework.files.limits import MAX_NESTING, MAX_SCENARIO_BYTES
from tso_framework.files.text import decode, read_bytes
from tso_framework.model import fields
from tso_framework.model.quantities import duration
from tso_framework.model.values import number

FORMAT = "tso-scenario/1"
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{MAX_NESTING}}}")  # takes tomllib quadratic time
Check = Callable[[Any, str], Any]
"""Takes a value and its key, and returns what the scenario holds."""


def read_scenario(path: PathLike, **changes: Any) -> Scenario:
    """Read a scenario file. Any other file is taken as the network of a scenario without settings.

    Parameters
    ----------
    changes
        Values for `Scenario`'s parameters that override the file's. ``columns``, ``rates``,
        ``options`` and ``solver`` are merged with the file's, key by key.
    """
    path = Path(path)
    stated = _load(path) if path.suffix.lower() == ".toml" else {"network": path}
    _refuse_two_teams(changes)
    if "team" in changes:
        stated = {key: value for key, value in stated.items() if key not in ROBOT_KEYS}
    elif "robots" in changes and "start" in changes:
        stated.pop("team", None)
    return Scenario(**_merged(stated, changes))


def _merged(stated: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(stated)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(stated.get(key), dict)
        result[key] = _merged(stated[key], value) if both else value
    return result


def _refuse_two_teams(settings: Mapping[str, Any]) -> None:
    for key in ROBOT_KEYS:
        if key in settings and "team" in settings:
            raise InputError(f"give either a team or {key}, not both: a team has its own")


def _load(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, MAX_SCENARIO_BYTES), path, "utf-8", lambda note: None)
    try:
        if _DEEP_KEY.search(text):
            raise RecursionError
        document = tomllib.loads(text)
        label = document.pop("format", None)
        check_format(label, FORMAT, f'a scenario begins with the line format = "{FORMAT}"')
        settings = _table(_schema(path.parent))(document, "")
        if "network" not in settings:
            raise InputError('it names no network; add a line such as network = "roads.csv"')
        _refuse_two_teams(settings)
    except RecursionError:
        raise InputError(f"{path}: more than {MAX_NESTING} levels of nesting, which is the limit") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return settings


def _schema(folder: Path) -> dict[str, Check]:
    def file(value: Any, key: str) -> Path:
        if "\x00" in _text(value, key):
            raise InputError(f"{key} is not a file name: {value!r}")
        return folder / value.replace("\\", "/")

    def export(value: Any, key: str) -> str:
        writer = re.match(r"[\w-]{2,}:|", _text(value, key))[0]  # type: ignore[index]
        return f"{writer}{file(value.removeprefix(writer), key)}"

    def option(value: Any, key: str) -> Any:
        """Only a component knows which of its options are paths, but a GeoTIFF beside the scenario is one."""
        is_raster = isinstance(value, str) and value.lower().endswith((".tif", ".tiff"))
        return str(file(value, key)) if is_raster and file(value, key).is_file() else value

    def team(value: Any, key: str) -> Any:
        return file(value, key) if isinstance(value, str) else _several(_table(_TEAM))(value, key)

    return {
        **dict.fromkeys(("network", "nodes", "sites", "targets"), file),
        **dict.fromkeys(("hazards", "no_go"), _several(file)),
        "rates": _any_keys(_any_keys(_rate)),
        "no_data": _rate,
        "outputs": _table({"output": file, "plot": file, "export": _several(export)}),
        **dict.fromkeys(("crs", "encoding", "reader", "reward", "snap"), _text),
        **dict.fromkeys(("directed", "avoid"), _flag),
        "clearance": _of_type(int, float, str, called='a distance such as 50 or "50m"'),
        **_ROBOT,
        "robots": _whole,
        "team": team,
        **_declared(fields.PROBLEM),
        "join": _amount,
        "columns": _any_keys(_text),
        "options": _any_keys(_any_keys(option)),
        "solver": _table(_SOLVER),
    }


def _of_type(*types: type, called: str) -> Check:
    def check(value: Any, key: str) -> Any:
        if type(value) not in types:
            raise InputError(f"{key} must be {called}, not {value!r}")
        return value

    return check


_text = _of_type(str, called="text in quotation marks")
_flag = _of_type(bool, called="true or false")
_whole = _of_type(int, called="a whole number")
_real = _of_type(int, float, called="a number")
_rate = _of_type(int, float, str, called='a loss rate or "no-go"')
_mapping = _of_type(dict, called="a table")
_place = _of_type(str, int, called='an id or "LAT,LON"')


def _amount(value: Any, key: str) -> float:
    return number(_real(value, key), key)


def _declared(declared: Mapping[str, fields.Field]) -> dict[str, Check]:
    def check(field: fields.Field, value: Any, key: str) -> Any:
        if field.holds in ("text", "flag"):
            return (_text if field.holds == "text" else _flag)(value, key)
        if field.holds == "marks":
            return _text(value, key)
        is_typed = isinstance(value, str) or field.holds == "time of day"
        return field._replace(name=key).check(value if is_typed else number(_real(value, key), key))

    return {name: functools.partial(check, field) for name, field in declared.items()}


def _several(check: Check) -> Check:
    return lambda value, key: [check(one, key) for one in (value if isinstance(value, list) else [value])]


def _any_keys(check: Check) -> Check:
    return lambda value, key: {
        name: check(one, f"{key}.{name}") for name, one in _mapping(value, key).items()
    }


def _table(schema: Mapping[str, Check]) -> Check:
    def check(value: Any, key: str) -> dict[str, Any]:
        prefix = f"{key}." if key else ""
        for name in _mapping(value, key):
            if name not in schema:
                raise InputError(f"unknown key {prefix + name!r}{_hint(name, schema)}")
        return {name: schema[name](one, prefix + name) for name, one in value.items()}

    return check


def _hint(name: str, schema: Mapping[str, Check]) -> str:
    if name in ("plugin", "plugins"):
        return "; a scenario never runs code, so pass plugin files with --plugin"
    if name in _SOLVER:
        return "; it belongs under [solver]"
    if name in _schema(Path()):
        return "; it belongs above the first [table]"
    return suggest(name, schema) or f"; the keys are {', '.join(schema)}"


_ROBOT: dict[str, Check] = {
    "start": _place,
    "end": lambda value, key: (_several(_place) if isinstance(value, list) else _place)(value, key),
    **_declared(fields.FOR_ALL),
}
_TEAM = {"count": _whole, **_ROBOT, **_declared(fields.ROBOT)}
_SOLVER: dict[str, Check] = {
    **dict.fromkeys(("linearizer", "oracle", "improver"), _text),
    **dict.fromkeys(("improve", "certify"), _flag),
    "time_limit": lambda value, key: duration(value, key) if isinstance(value, str) else _amount(value, key),
    "work": _amount,
    **dict.fromkeys(("seed", "workers"), _whole),
    "bounds": _several(_text),
}
