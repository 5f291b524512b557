"""The folder where a sweep keeps its finished runs: one plan file each."""

from __future__ import annotations

import hashlib
import inspect
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from tso_framework.errors import InputError
from tso_framework.extend.component import Component
from tso_framework.files.atomic import PathLike, atomic_write
from tso_framework.files.documents import check_format, errors_at
from tso_framework.files.networks.source import File
from tso_framework.files.plans.planfile import read_plan, write_plan
from tso_framework.missions.sweeps.runs import Outcome, Setting, Study
from tso_framework.problem import Problem

FORMAT = "tso-sweep/1"
MANIFEST = "sweep.json"


@attrs.frozen
class Store:
    """A folder that belongs to one job. The settings may change, so a sweep can also be extended."""

    folder: Path
    problem: Problem

    @classmethod
    def open(cls, folder: PathLike, problem: Problem, study: Study) -> Store:
        """Take a folder that holds no runs yet, or runs of the same job."""
        folder, marks = Path(folder), _fingerprints(problem, study)
        try:
            folder.mkdir(exist_ok=True)
            names = {entry.name for entry in folder.iterdir() if not entry.name.startswith(".")}
            saved = _read_manifest(folder / MANIFEST) if MANIFEST in names else None
            if not names - {MANIFEST}:
                _write(folder / MANIFEST, json.dumps({"format": FORMAT, **marks}, indent=2))
            elif saved is None:
                raise InputError(f"{folder} holds other files; give a new folder for the sweep's results")
            else:
                _check_same_job(folder, saved, marks)
        except OSError as error:
            raise InputError(f"cannot keep results in {folder}: {error.strerror}") from None
        return cls(folder, problem)

    def path(self, setting: Setting) -> Path:
        """The plan file of a setting."""
        threshold = "own" if setting.min_survival is None else setting.min_survival
        return self.folder / f"robots-{setting.robots}_survival-{threshold}_seed-{setting.seed}.json"

    def save(self, setting: Setting, outcome: Outcome) -> None:
        """Keep a plan, or the reason why there is none."""
        if isinstance(outcome, str):
            _write(self.path(setting).with_suffix(".infeasible"), outcome)
        else:
            write_plan(outcome, self.path(setting), self.problem)

    def load(self, setting: Setting) -> Outcome | None:
        """What was kept for a setting, if anything."""
        path = self.path(setting)
        if (reason := path.with_suffix(".infeasible")).exists():
            return reason.read_text("utf-8", "replace").strip()
        try:
            return read_plan(path) if path.exists() else None
        except InputError as error:
            raise InputError(f"{error}; delete that file to run it again") from None


def _write(path: Path, text: str) -> None:
    with atomic_write(path) as draft:
        draft.write_text(f"{text}\n", "utf-8", "backslashreplace")


def _read_manifest(path: Path) -> dict[str, Any]:
    saved = File(path).json
    with errors_at(path):
        label = saved.get("format") if isinstance(saved, dict) else None
        check_format(label, FORMAT, f"it is not in the format {FORMAT}")
    return saved


def _check_same_job(folder: Path, saved: Mapping[str, Any], marks: Mapping[str, str]) -> None:
    if others := [part for part, mark in marks.items() if saved.get(part) != mark]:
        raise InputError(
            f"{folder} holds the runs of a different job, with another {' and '.join(others)}; "
            "give a new folder for the results, or delete that one"
        )


def _fingerprints(problem: Problem, study: Study) -> dict[str, str]:
    """A hash for each part of the job. It is the same in every process, which a pickle's is not."""
    network, mixed = problem.network, len(set(problem.robots)) > 1
    parts = {
        "network": [
            [network.nodes.ids, network.nodes.data, network.edges.ids, network.edges.data],
            [network.directed, {**network.attributes, "notes": None}, problem.risk_per_distance],
        ],
        "team": [
            problem.robots if mixed else attrs.evolve(problem.robots[0], min_survival=0),
            problem.revisit,
        ],
        "reward": [problem.reward, problem.collected, problem.increments],
        "solver": study.solver,
    }
    return {name: hashlib.sha256(repr(_plain(part)).encode()).hexdigest() for name, part in parts.items()}


def _plain(value: Any, depth: int = 0) -> Any:
    """A value without memory addresses, the order of sets or the abbreviations of arrays."""
    if value is None or isinstance(value, str | int | float) or depth > 8:
        return value if depth <= 8 else None
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, Mapping):
        return sorted(repr(_plain(pair, depth + 1)) for pair in value.items())
    if isinstance(value, set | frozenset):
        return sorted(repr(_plain(item, depth + 1)) for item in value)
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item, depth + 1) for item in value]
    if isinstance(value, Component):
        return type(value).__module__, _source(type(value)), _plain(_settings(value), depth + 1)
    if attrs.has(type(value)):
        return _plain(attrs.asdict(value, recurse=False), depth + 1)
    text = getattr(value, "wkt", None) or repr(value)
    return _source(value) if " at 0x" in text else text


def _settings(component: Component) -> dict[str, Any]:
    """Private attributes are left out: they may be caches."""
    return {name: value for name, value in vars(component).items() if not name.startswith("_")}


def _source(value: Any) -> str:
    try:
        return inspect.getsource(value)
    except (OSError, TypeError):
        return getattr(value, "__qualname__", type(value).__qualname__)
