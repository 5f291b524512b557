"""Choose a writer for a file, and run it safely."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from tso_framework.errors import InputError
from tso_framework.extend.blame import blame
from tso_framework.extend.component import unsupported
from tso_framework.extend.registry import registry
from tso_framework.files.atomic import PathLike, atomic_write, check_outputs
from tso_framework.files.charts import given_axes
from tso_framework.files.documents import errors_at
from tso_framework.files.plans.writer import Writer
from tso_framework.model.plan import Plan
from tso_framework.problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def export_plan(
    plan: Plan, path: PathLike, problem: Problem, writer: str | Writer | None = None
) -> list[Path]:
    """Write a plan as a picture, a report, a map layer, a table or a mission, and return the files made.

    Missions that an earlier export to the same path made for a larger team are deleted.

    Parameters
    ----------
    problem
        The problem that the plan is for. The plan must be feasible in it.
    writer
        A registered name, or a `Writer`. By default the file's suffix chooses it.
    """
    path = Path(path)
    writer = registry().resolve(Writer, writer or writer_name(path, problem))
    paths = planned_files(writer, problem, path)
    check_outputs(paths)
    problem.tracks(plan)
    with atomic_write(path) as draft, blame(writer):
        writer.write(plan, problem, draft)
        if missing := [file.name for file in paths if not draft.with_name(file.name).is_file()]:
            raise FileNotFoundError(f"it did not write {missing[0]}")
    with blame(writer):
        stale = [file for file in writer.stale_paths(problem, path) if file not in paths]
    _delete(stale)
    return paths


def plot(problem: Problem, plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Draw the map of a plan on matplotlib axes, or on a new figure, and return the axes.

    It is the picture that `export_plan` saves as ``.png``. The axes are left in x and y, or in longitude and
    latitude if lengths are measured on the globe, so that other layers can be drawn on them.
    """
    if not (isinstance(problem, Problem) and isinstance(plan, Plan)):
        raise InputError("plot takes a Problem, and then a Plan")
    writer = registry().create(Writer, writer_name(Path("plan.png"), problem))
    _check_support(writer, problem)
    problem.tracks(plan)
    axes = None if ax is None else given_axes(ax)[0]
    with blame(writer):
        return writer.draw(plan, problem, axes)


def _check_support(writer: Writer, problem: Problem) -> None:
    if reason := unsupported(writer, problem.features):
        raise InputError(f"{writer.label} would leave out part of this plan: {reason}")


def _delete(stale: list[Path]) -> None:
    """Delete all that can be, so that one failure leaves no other file behind."""
    failures = []
    for file in stale:
        try:
            file.unlink(missing_ok=True)
        except OSError as error:
            failures.append(f"cannot delete {file}, which is left from an earlier plan: {error.strerror}")
        else:
            logging.getLogger("tso").info(f"Deleted {file}, which was left from an earlier plan")
    if failures:
        raise InputError("\n".join(failures))


def planned_files(writer: Writer, problem: Problem, path: Path) -> list[Path]:
    """The files that a writer would make. Raises `InputError` if it cannot serve this problem."""
    with errors_at(f"cannot write {path}"):
        if not path.name:
            raise InputError("it is a folder")
        _check_support(writer, problem)
        with blame(writer):
            writer.check(problem, path)
            return list(writer.paths(problem, path))


def writer_name(path: Path, problem: Problem) -> str:
    """The name of the writer that a file's suffix chooses. Of several, one that supports the problem."""
    writers = registry().classes(Writer)
    offers = [(suffix, name) for name, writer in writers.items() for suffix in writer.suffixes]
    if matches := [offer for offer in offers if path.name.lower().endswith(offer[0])]:
        return max(
            matches, key=lambda offer: (len(offer[0]), not unsupported(writers[offer[1]], problem.features))
        )[1]
    known = ", ".join(dict(offers))
    raise InputError(f"cannot write {path}: no writer has that suffix; use one of {known}, or name a writer")
