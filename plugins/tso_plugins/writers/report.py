"""One HTML file that works offline. The page's script builds it from the data that is put together here."""

from __future__ import annotations

import json
import string
from importlib import resources
from pathlib import Path
from typing import Any

import tso_framework as tso
from tso_plugins.features import WRITTEN
from tso_plugins.writers.names import printable
from tso_plugins.writers.page.atlas import Grid, map_data
from tso_plugins.writers.page.background import background_data, check_placed, server_of
from tso_plugins.writers.page.briefing import briefing_data
from tso_plugins.writers.scene import Scene

SCRIPTS = ("common", "panel", "map", "overlay", "background", "controls")  # each may use those before it


class ReportWriter(tso.Writer):
    """A page that works offline: a map to explore, each robot's stops and times, and the odds."""

    name = "report"
    suffixes = (".html", ".htm")
    supports = WRITTEN
    options = (
        tso.Option("title", str, "Mission plan", "The page's heading."),
        tso.Option("runs", int, 10_000, "How many missions to simulate."),
        tso.Option("tiles", str, "", "Offer a background map from an address with {z}, {x} and {y} in it."),
        tso.Option("credit", str, "", "Whom to credit for that map."),
    )
    title: str
    runs: int
    tiles: str
    credit: str

    def check(self, problem: tso.Problem, path: Path) -> None:
        if not 2 <= self.runs <= 1_000_000:
            raise tso.InputError(f"runs must be from 2 to 1,000,000, not {self.runs}")
        if self.tiles:
            server_of(self.tiles)
            check_placed(problem.network)
        elif self.credit:
            raise tso.InputError("the option credit is for a background map, and no tiles are given")

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        scene = Scene.of(plan, problem)
        grid = Grid(*scene.view())
        data = {
            "title": printable(self.title),
            "figures": _figures(plan, problem),
            "outcomes": _outcomes(tso.simulate(problem, plan, runs=self.runs)),
            "background": self.tiles
            and background_data(problem.network, grid, self.tiles, printable(self.credit)),
            **map_data(plan, problem, scene, grid),
            **briefing_data(plan, problem),
        }
        page = string.Template(_resource("report.html")).substitute(
            css=_resource("report.css"),
            js="\n".join(_resource(f"{name}.js") for name in SCRIPTS),
            data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),  # no tags
            server=server_of(self.tiles) if self.tiles else "",
        )
        path.write_text(page, encoding="utf-8")


def _resource(name: str) -> str:
    return (resources.files(__package__) / "page" / name).read_text(encoding="utf-8")


def _figures(plan: tso.Plan, problem: tso.Problem) -> dict[str, Any]:
    return {
        "value": plan.value,
        "standardError": plan.standard_error,
        "reachable": None if "mission-rewards" in problem.features else problem.reachable_reward_for(plan),
        "bound": plan.upper_bound,
        "method": plan.bound_method,
        "gap": plan.gap,
        "survivors": plan.expected_survivors,
        "halfLife": problem.half_life and problem.duration_text(problem.half_life),
        "deliver": problem.deliver,
    }


def _outcomes(simulation: tso.Simulation) -> dict[str, Any]:
    return {
        "runs": len(simulation.rewards),
        "losing": [simulation.chance_of_losing(lost) for lost in range(int(simulation.losses.max()) + 2)],
        "quantiles": [[share, simulation.quantile(share)] for share in (0.01, 0.05, 0.25, 0.5, 0.75, 0.95)],
    }
