"""The folder where a sweep keeps its finished runs: one plan file each."""

from __future__ import annotations

import json
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs

from tso_framework.errors import InputError, TsoWarning
from tso_framework.files.atomic import PathLike, atomic_write
from tso_framework.files.documents import check_format, errors_at
from tso_framework.files.networks.source import File
from tso_framework.files.plans.planfile import SavedPlan, read_saved_plan, write_plan
from tso_framework.missions.sweeps.fingerprint import sweep_fingerprint
from tso_framework.missions.sweeps.released import Verdict, compare_released, is_proven_for, released_hashes
from tso_framework.missions.sweeps.runs import Outcome, Setting, Study
from tso_framework.problem import Problem

FORMAT = "tso-sweep/1"
MANIFEST = "sweep.json"


@attrs.frozen
class Store:
    """A folder that belongs to one job. The settings may change, so a sweep can also be extended.

    Attributes
    ----------
    certain
        Whether the runs are known to be of this very job. Otherwise they only fit it.
    """

    folder: Path
    problem: Problem
    certain: bool = True

    @classmethod
    def open(cls, folder: PathLike, problem: Problem, study: Study) -> Store:
        """Take a folder that holds no runs yet, or runs of the same job."""
        folder, fingerprint = Path(folder), sweep_fingerprint(problem, study)
        try:
            folder.mkdir(exist_ok=True)
            names = {entry.name for entry in folder.iterdir() if not entry.name.startswith(".")}
            saved = _read_manifest(folder / MANIFEST) if MANIFEST in names else None
        except OSError as error:
            raise InputError(f"cannot keep results in {folder}: {error.strerror}") from None
        if not names - {MANIFEST}:
            manifest = {"format": FORMAT, **released_hashes(problem, study), "parts": fingerprint.to_json()}
            _write(folder / MANIFEST, json.dumps(manifest, indent=2))
            return cls(folder, problem)
        if saved is None:
            raise InputError(f"{folder} holds other files; give a new folder for the sweep's results")
        if isinstance(saved.get("parts"), dict):
            verdict = Verdict([name.partition(".")[0] for name in fingerprint.differences(saved["parts"])])
        else:
            verdict = compare_released(
                saved, problem, study, map(_read_run, sorted(folder.glob("robots-*.json")))
            )
        if verdict.differences:
            raise InputError(
                f"{folder} holds the runs of a different job, with another "
                f"{' and '.join(dict.fromkeys(verdict.differences))}; "
                "give a new folder for the results, or delete that one"
            )
        if not verdict.certain:
            warnings.warn(
                f"{folder} is from version 1.0.0, and either another kind of processor made it or the job "
                "has changed where no route goes. Its plans hold for this job and are kept, but their upper "
                "bounds are dropped; delete a run's file to make it again",
                TsoWarning,
                stacklevel=3,
            )
        elif "parts" not in saved:
            with suppress(InputError):  # a finished sweep can be read where it cannot be written
                _write(folder / MANIFEST, json.dumps(saved | {"parts": fingerprint.to_json()}, indent=2))
        return cls(folder, problem, verdict.certain)

    def path(self, setting: Setting) -> Path:
        """The plan file of a setting."""
        threshold = "own" if setting.min_survival is None else setting.min_survival
        duration = (
            "" if setting.max_duration is None else f"_duration-{setting.max_duration}".removesuffix(".0")
        )
        return (
            self.folder / f"robots-{setting.robots}_survival-{threshold}{duration}_seed-{setting.seed}.json"
        )

    def save(self, setting: Setting, outcome: Outcome) -> None:
        """Keep a plan, or the reason why there is none."""
        if isinstance(outcome, str):
            _write(self.path(setting).with_suffix(".infeasible"), outcome)
        else:
            write_plan(outcome, self.path(setting), self._problem_of(setting))

    def load(self, setting: Setting) -> Outcome | None:
        """What was kept for a setting, if anything."""
        path = self.path(setting)
        if self.certain and (reason := path.with_suffix(".infeasible")).exists():
            return reason.read_text("utf-8", "replace").strip()
        if not path.exists():
            return None
        saved = _read_run(path)
        if self.certain or is_proven_for(saved, self._problem_of(setting)):
            return saved.plan
        return attrs.evolve(saved.plan, upper_bound=None, bound_method=None, guarantee=None)

    def _problem_of(self, setting: Setting) -> Problem:
        team = tuple(setting.team(self.problem.robots))
        return self.problem if team == self.problem.robots else self.problem.replace(robots=team)


def _read_run(path: Path) -> SavedPlan:
    try:
        return read_saved_plan(path)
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
