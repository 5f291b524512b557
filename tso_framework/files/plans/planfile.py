"""The plan file: JSON that reads back as an equal `Plan`."""

from __future__ import annotations

import json
import math
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tso_framework.errors import InputError
from tso_framework.files.atomic import PathLike, atomic_write
from tso_framework.files.documents import check_format, errors_at
from tso_framework.files.plans.fingerprint import Fingerprint
from tso_framework.files.plans.released import released_fingerprint
from tso_framework.files.text import read_bytes
from tso_framework.model import fields
from tso_framework.model.features import FIRST_RELEASE
from tso_framework.model.plan import Plan, Route
from tso_framework.model.robot import ANYWHERE, Robot
from tso_framework.model.values import number

if TYPE_CHECKING:
    from tso_framework.problem import Problem

FORMAT = "tso-plan/1"
WIDER_FORMAT = "tso-plan/2"  # the same, with features that the first release would pass over in silence
_FIGURES = ("standard_error", "upper_bound", "guarantee", "greedy_value")
_TIMES = ("arrive", "work", "leave")
_KINDS = {dict: "an object", list: "a list", str: "text", bool: "true or false"}


class SavedPlan(NamedTuple):
    """A plan, and the settings of the problem that it was made for, as far as the file has them."""

    plan: Plan
    reward: str | None
    options: Mapping[str, Any]
    settings: Mapping[str, Any]  # the problem's declared fields, and how its network was read
    stops: tuple[str, ...]  # the nodes that were made on roads for starts and ends
    collected: tuple[Hashable, ...]
    fingerprint: Mapping[str, Any] | None
    released_fingerprint: str | None


def write_plan(plan: Plan, path: PathLike, problem: Problem | None = None) -> None:
    """Save a plan. The same plan gives the same bytes.

    Parameters
    ----------
    problem
        Its reward, its settings such as ``revisit``, and ``collected`` are saved too, so that commands
        that read the plan need not be told them again.
    """
    is_timed = any(route.leave is not None for route in plan.routes)
    is_wider = (
        is_timed
        or any(route.bends is not None for route in plan.routes)
        or (problem is not None and (problem.features - FIRST_RELEASE or problem.required))
    )
    document = {
        "format": WIDER_FORMAT if is_wider else FORMAT,
        "value": float(plan.value),
        **{name: None if (figure := getattr(plan, name)) is None else float(figure) for name in _FIGURES},
        "bound_method": plan.bound_method,
        "gap": plan.gap,
        "expected_survivors": float(plan.expected_survivors),
        "interrupted": bool(plan.interrupted),
        **({} if problem is None else {"problem": _problem_to_json(problem, plan)}),
        **({} if plan.history is None else {"history": dict(plan.history)}),
        "routes": [_route_to_json(route) for route in plan.routes],
    }
    with atomic_write(path) as draft:
        draft.write_bytes(f"{_layout(document)}\n".encode("utf-8", "backslashreplace"))


def read_plan(path: PathLike) -> Plan:
    """Read a plan that `write_plan` or ``--output`` saved. Its figures are taken as they stand."""
    return read_saved_plan(path).plan


def read_saved_plan(path: PathLike) -> SavedPlan:
    """Read a plan together with its problem's settings."""
    content = read_bytes(Path(path))
    with errors_at(path):
        try:
            document = _parse(content)
            settings = _field(document, "problem", dict, {})
            reading = _field(settings, "reading", dict, {})
            return SavedPlan(
                _plan_from_json(document),
                reward=_field(settings, "reward", str, None),
                options=_field(settings, "options", dict, {}),
                settings=_declared_from_json(settings, fields.PROBLEM) | _reading_from_json(reading),
                stops=tuple(map(str, _field(reading, "stops", list, []))),
                collected=tuple(map(_collected_from_json, _field(settings, "collected", list, []))),
                fingerprint=_field(settings, "parts", dict, None),
                released_fingerprint=_field(settings, "fingerprint", str, None),
            )
        except RecursionError:
            raise InputError("it is nested too deeply to be a plan") from None


# Writing


def _layout(value: Any, indent: str = "") -> str:
    """JSON with a line for each field, and each list of ids or numbers on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and (not indent or "nodes" in value):
        lines = [f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict) and "nodes" in value[0]:
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _id_to_json(item: Any) -> Any:
    """No id is a list or a dict, since ids are hashable. So those can stand for tuples and sets."""
    if isinstance(item, np.generic):
        item = item.item()
    if isinstance(item, tuple):
        return [_id_to_json(part) for part in item]
    if isinstance(item, frozenset):
        return {"set": sorted(map(_id_to_json, item), key=json.dumps)}
    if item is None or isinstance(item, str | int) or (isinstance(item, float) and math.isfinite(item)):
        return item
    raise InputError(f"a plan file holds ids that are text, numbers or tuples of those, not {item!r}")


def _route_to_json(route: Route) -> dict[str, Any]:
    return {
        "nodes": _id_to_json(route.nodes),
        "survival": float(route.survival),
        "length": float(route.length),
        "keys": _id_to_json(route.keys) if any(key is not None for key in route.keys) else None,
        "alive": list(map(float, route.alive)),
        "distance": list(map(float, route.distance)),
        **({} if route.leave is None else {"duration": float(route.leave[-1])}),
        **{
            name: [None if time is None else float(time) for time in times]
            for name in _TIMES
            if (times := getattr(route, name)) is not None
        },
        **({} if route.bends is None else {"bends": route.bends}),
        "robot": _robot_to_json(route.robot),
    }


def _robot_to_json(robot: Robot) -> dict[str, Any]:
    return {
        "start": _id_to_json(robot.start),
        "end": {"anywhere": True} if robot.end is ANYWHERE else _id_to_json(robot.end),
        **_declared_to_json(robot, fields.ROBOT),
        "reached": _id_to_json(robot.reached)["set"],
        **({"reached_at": _id_to_json(robot.reached_at)["set"]} if robot.reached_at else {}),
    }


def _collected_to_json(entry: Any) -> Any:
    return {"robot": _robot_to_json(entry)} if isinstance(entry, Robot) else _id_to_json(entry)


def _problem_to_json(problem: Problem, plan: Plan) -> dict[str, Any]:
    """The fingerprint vouches for the plan's bound, so a plan for another team gets none."""
    same_team = problem.robots == tuple(route.robot for route in plan.routes)
    reward, attributes = problem.reward, problem.network.attributes
    options = {option.name: getattr(reward, option.name, None) for option in reward.options}
    return {
        "reward": reward.name or type(reward).__name__,
        "options": {name: value for name, value in options.items() if _is_plain(value)},
        **_declared_to_json(problem, fields.PROBLEM),
        **({"reading": attributes["reading"]} if "notes" in attributes and "reading" in attributes else {}),
        "collected": list(map(_collected_to_json, problem.collected)),
        "fingerprint": released_fingerprint(problem) if same_team else None,
        "parts": Fingerprint.of(problem).to_json() if same_team else None,
    }


def _declared_to_json(owner: object, declared: Mapping[str, fields.Field]) -> dict[str, Any]:
    """A field that came after the first release is written only where it is used."""
    values = {name: getattr(owner, name) for name in declared}
    return {
        name: str(values[name]) if field.holds == "text" else _id_to_json(values[name])
        for name, field in declared.items()
        if values[name] != field.default or field.feature in (None, *FIRST_RELEASE)
    }


def _is_plain(value: Any) -> bool:
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))


# Reading


def _parse(content: bytes) -> dict[str, Any]:
    """Unlike a network's, a plan's text is taken letter for letter, so that every id reads back equal."""
    try:
        document = json.loads(content)
    except ValueError as error:
        raise InputError(f"not a plan file, or one that is cut short: {error}") from None
    label = document.get("format") if isinstance(document, dict) else None
    check_format(label, WIDER_FORMAT, f'not a plan file: it lacks "format": "{FORMAT}"')
    return document


def _field(entries: dict[str, Any], name: str, kind: type, default: Any = ...) -> Any:
    """A checked field, which must be there unless it has a default."""
    if (value := entries.get(name)) is None:
        if default is ...:
            raise InputError(f"{name!r} is missing")
        return default
    if kind is float:
        return number(value, repr(name), -math.inf)
    if not isinstance(value, kind):
        raise InputError(f"{name!r} must be {_KINDS[kind]}, not {json.dumps(value):.60}")
    return value


def _declared_from_json(entries: dict[str, Any], declared: Mapping[str, fields.Field]) -> dict[str, Any]:
    kinds = {"text": str, "time of day": str, "flag": bool, "marks": object}
    return _given(
        {
            name: _id_from_json(_field(entries, name, kinds.get(field.holds, float), None))
            for name, field in declared.items()
        }
    )


def _reading_from_json(reading: dict[str, Any]) -> dict[str, Any]:
    kinds = {"snap": str, "join": float, "avoid": bool, "clearance": float}
    return _given({name: _field(reading, name, kind, None) for name, kind in kinds.items()})


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _id_from_json(item: Any) -> Any:
    if isinstance(item, list):
        return tuple(map(_id_from_json, item))
    if isinstance(item, dict):
        if not isinstance(item.get("set"), list):
            raise InputError(f"{json.dumps(item):.60} is not an id")
        return frozenset(map(_id_from_json, item["set"]))
    return item


def _collected_from_json(entry: Any) -> Any:
    if isinstance(entry, dict) and "robot" in entry:
        return _robot_from_json(_field(entry, "robot", dict))
    return _id_from_json(entry)


def _plan_from_json(document: dict[str, Any]) -> Plan:
    routes = []
    for position, entries in enumerate(_field(document, "routes", list), start=1):
        with errors_at(f"route {position}"):
            routes.append(_route_from_json(entries))
    if not routes:
        raise InputError("it has no routes")
    return Plan(
        value=_field(document, "value", float),
        routes=routes,
        bound_method=_field(document, "bound_method", str, None),
        history=_field(document, "history", dict, None),
        interrupted=_field(document, "interrupted", bool, False),
        **{name: _field(document, name, float, None) for name in _FIGURES},
    )


def _route_from_json(entries: Any) -> Route:
    if not isinstance(entries, dict):
        raise InputError(f"it must be an object, not {json.dumps(entries):.60}")
    nodes = _id_from_json(_field(entries, "nodes", list))
    if not nodes:
        raise InputError("'nodes' is empty")
    keys = _id_from_json(_field(entries, "keys", list, [None] * (len(nodes) - 1)))
    alive = [number(value, "'alive'", high=1) for value in _field(entries, "alive", list)]
    distance = [number(value, "'distance'") for value in _field(entries, "distance", list)]
    if not len(nodes) == len(keys) + 1 == len(alive) == len(distance):
        raise InputError(
            f"'keys', 'alive' and 'distance' do not fit its {len(nodes)} nodes; "
            "to score routes that you edit, give them to `tso evaluate --route`"
        )
    times: dict[str, Any] = {
        name: _times_from_json(entries, name, len(nodes)) for name in _TIMES if entries.keys() & _TIMES
    }
    robot, bends = _robot_from_json(_field(entries, "robot", dict)), _bends_from_json(entries, len(keys))
    return Route(robot, nodes, keys, alive, distance, **times, bends=bends)


def _bends_from_json(entries: dict[str, Any], steps: int) -> Any:
    if (bends := _field(entries, "bends", list, None)) is None:
        return None
    fits = len(bends) == steps and all(isinstance(points, list) for points in bends)
    if not (fits and all(isinstance(point, list) and len(point) == 2 for step in bends for point in step)):
        raise InputError(f"'bends' must have a list of [x, y] for each of its {steps} steps")
    return [[[number(value, "'bends'", -math.inf) for value in point] for point in step] for step in bends]


def _times_from_json(entries: dict[str, Any], name: str, count: int) -> list[Any]:
    if len(times := _field(entries, name, list)) != count:
        raise InputError(f"{name!r} does not fit its {count} nodes")
    return [None if time is None and name == "work" else number(time, repr(name)) for time in times]


def _robot_from_json(entries: dict[str, Any]) -> Robot:
    end = entries.get("end")
    return Robot(
        _id_from_json(_field(entries, "start", object)),
        ANYWHERE if end == {"anywhere": True} else _id_from_json(end),
        **_declared_from_json(entries, fields.ROBOT),
        reached=_id_from_json(_field(entries, "reached", list, [])),
        reached_at=_id_from_json(_field(entries, "reached_at", list, [])),
    )
