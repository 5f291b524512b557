"""Compiling ahead of time, a read-only cache, a changed numba, and no compiler at all."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from tso_framework.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
KERNELS = """
from typing import NamedTuple
import numpy as np
from tso_plugins.compiled import COMPILER, announcing, entry, inline, kernel
from tso_plugins.compiled.reference import by_reference

class State(NamedTuple):
    rows: np.ndarray
    first: np.void

@inline
def add(state, row):
    state.rows[row].total += row + state.first.item

@kernel
def add_all(state):
    for row in range(len(state.rows)):
        add(state, row)

@entry
def run(state):
    add_all(by_reference(state))

state = State(np.ones(3, [("total", "f8")]), np.zeros(1, [("item", "i8")])[0])
with announcing():
    run(state)
print(COMPILER.__name__.split(".")[-1], state.rows["total"].sum())
"""
# Tests may run as root, whom no permission stops. numba tries a folder by making a temporary file in it.
READ_ONLY = """
import tempfile
def refuse(*args, **keywords):
    raise PermissionError
tempfile.TemporaryFile = refuse
"""
# numba itself goes on with what it has loaded. A new version would find nothing in the cache.
CHANGED_NUMBA = """
import numba, numba.core.caching
numba.njit(lambda: 0)()
numba.core.caching.FunctionCache.load_overload = lambda *_: None
"""
SOLVES = """
import networkx as nx, tso_framework as tso
sites = nx.Graph(free_travel=True)
sites.add_nodes_from((site, {"x": site % 3, "y": site // 3, "reward": site}) for site in range(6))
for problem in (
    tso.Problem(sites, start=0, robots=2, max_length=4.9),
    tso.Problem(nx.wheel_graph(5), start=0, reward="edge", revisit=True),
):
    plan = tso.solve(problem, time_limit=0.3, workers=1, bounds=["lagrangian"])
    assert plan.value > 0 and tso.evaluate(problem, plan).feasible
"""


def python(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def kernels(tmp_path):
    """Runs a small compiled program after some code of the test's, with a cache of its own."""
    (tmp_path / "kernels.py").write_text(KERNELS)

    def run(before="", **environment):
        code = f"import sys; sys.path.append({str(tmp_path)!r})\n{before}\nimport kernels"
        return python("-c", code, **{"NUMBA_CACHE_DIR": "", "NUMBA_DISABLE_JIT": "0"} | environment)

    return run


def test_a_read_only_installation_reuses_what_was_compiled(kernels, tmp_path):
    unsaved = kernels(READ_ONLY)
    assert "Compiling" in unsaved.stderr and "cannot be saved" in unsaved.stderr
    assert "Compiling" in kernels().stderr
    os.utime(tmp_path / "kernels.py", (0, 0))  # as building an image may
    reused = kernels(READ_ONLY)
    assert (reused.stdout, reused.stderr) == ("extended 6.0\n", "")


def test_variants_that_two_processes_compiled_work_in_a_third(tmp_path):
    """As the search with a clock and the one without do: their states differ only in a field's type."""
    loop = "    for row in range(len(state.rows)):\n        add(state, row)\n"
    too_long_to_inline = KERNELS[: KERNELS.index("state = State")].replace(loop, 20 * loop)
    (tmp_path / "kernels.py").write_text(too_long_to_inline)
    code = f"""
import sys; sys.path.append({str(tmp_path)!r})
from kernels import *
for kind in sys.argv[1:]:
    run(state := State(np.ones(3, [("total", kind)]), np.zeros(1, [("item", "i8")])[0]))
    print(int(state.rows["total"].sum()))
"""
    runs = [python("-c", code, *kinds, NUMBA_CACHE_DIR="") for kinds in (["f8"], ["i8"], ["f8", "i8"])]
    assert [run.stdout.split() for run in runs] == [["63"], ["63"], ["63", "63"]]


@pytest.mark.parametrize(
    "change",
    [
        "del numba.extending.lower_getattr_generic",
        "numba.core.codegen.JITCodeLibrary = type('Changed', (), {})",
    ],
    ids=["when imported", "when compiling"],
)
def test_plain_njit_takes_over_if_numba_changes(change, kernels):
    done = kernels(CHANGED_NUMBA + change)
    assert done.stdout == "plain 6.0\n" and "slower" in done.stderr


def test_the_search_runs_without_the_compiler(kernels):
    assert kernels(SOLVES, NUMBA_DISABLE_JIT="1").stdout == "interpreted 6.0\n"


def test_after_compile_no_job_compiles():
    assert CliRunner().invoke(main, ["compile"]).exit_code == 0
    code = """
import sys, tso_framework as tso
for job in "sites", "patrol", "teams":
    problem = tso.read_scenario(f"{sys.argv[1]}/{job}/scenario.toml").problem()
    tso.solve(problem, time_limit=0.3, certify=True)
for module in [module for name, module in sys.modules.items() if name.startswith("tso_plugins.")]:
    for function in vars(module).values():
        assert not getattr(getattr(function, "stats", None), "cache_misses", None), function
"""
    assert "Compiling" not in python("-c", code, EXAMPLES).stderr
