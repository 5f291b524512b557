"""The paper's experiments, in their quick form, and its hexagon."""

import subprocess
import sys
from pathlib import Path

import pytest

import tso_framework as tso

ROOT = Path(__file__).parents[2]
HEXAGON_OPTIMA = [4.145567, 7.767350, 11.244426, 13.590762, 15.391008, 17.188203]


def test_one_command_prints_the_tables_and_draws_the_figures(tmp_path):
    command = [sys.executable, "-m", "benchmarks.paper", "--quick", "--images", tmp_path]
    printed = subprocess.check_output(command, cwd=ROOT, encoding="utf-8")
    assert "| 2 | 7.767 | 7.767 | 7.767 |" in printed
    assert len(list(tmp_path.glob("paper-*.png"))) == printed.count("\n## ") == 4


@pytest.mark.parametrize(("robots", "optimum"), list(enumerate(HEXAGON_OPTIMA, start=1)))
def test_the_hexagon_is_proven_by_default_even_from_the_greedy_plan(robots, optimum, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks.paper.graphs import hexagon

    problem = tso.Problem(hexagon(), start=0, robots=robots, min_survival=0.7)
    plan = tso.solve(problem, oracle="exact", improve=False)
    assert plan.upper_bound == pytest.approx(optimum, abs=1e-6)
    assert tso.solve(problem, work=0.01).value == pytest.approx(optimum, abs=1e-6)
