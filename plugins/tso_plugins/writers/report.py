"""One HTML file that works offline. The page's script builds it from the data that is put together here."""

from __future__ import annotations

import json
import math
import string
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

import tso_framework as tso
from tso_plugins.writers.colors import FOUND_COLORS, RISK_COLORS
from tso_plugins.writers.names import WRITTEN, item_title, printable, success
from tso_plugins.writers.scene import Scene
from tso_plugins.writers.shapes import Points

GRID = 100_000  # the map's first view is this many whole units across


class ReportWriter(tso.Writer):
    """A page that works offline: a map to explore, the plan's figures, and the distribution of losses."""

    name = "report"
    suffixes = (".html", ".htm")
    supports = WRITTEN
    options = (
        tso.Option("title", str, "Mission plan", "The page's heading."),
        tso.Option("runs", int, 10_000, "How many missions to simulate."),
    )
    title: str
    runs: int

    def check(self, problem: tso.Problem, path: Path) -> None:
        if not 2 <= self.runs <= 1_000_000:
            raise tso.InputError(f"runs must be from 2 to 1,000,000, not {self.runs}")

    def write(self, plan: tso.Plan, problem: tso.Problem, path: Path) -> None:
        data = {
            "title": printable(self.title),
            "figures": _figures(plan, problem),
            "outcomes": _outcomes(tso.simulate(problem, plan, runs=self.runs)),
            **_map(plan, problem),
        }
        folder = resources.files(__package__) / "page"
        parts = {
            kind: (folder / f"report.{kind}").read_text(encoding="utf-8") for kind in ("html", "css", "js")
        }
        text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")  # no tags
        path.write_text(string.Template(parts["html"]).substitute(parts, data=text), encoding="utf-8")


def _figures(plan: tso.Plan, problem: tso.Problem) -> dict[str, Any]:
    return {
        "value": plan.value,
        "standardError": plan.standard_error,
        "reachable": None if "mission-rewards" in problem.features else problem.reachable_reward,
        "bound": plan.upper_bound,
        "method": plan.bound_method,
        "gap": plan.gap,
        "survivors": plan.expected_survivors,
    }


def _outcomes(simulation: tso.Simulation) -> dict[str, Any]:
    return {
        "runs": len(simulation.rewards),
        "losing": [simulation.chance_of_losing(lost) for lost in range(int(simulation.losses.max()) + 2)],
        "quantiles": [[share, simulation.quantile(share)] for share in (0.01, 0.05, 0.25, 0.5, 0.75, 0.95)],
    }


def _map(plan: tso.Plan, problem: tso.Problem) -> dict[str, Any]:
    scene, network = Scene.of(plan, problem), problem.network
    low, high = scene.view()
    scale = GRID / (high - low).max()

    def on_grid(points: Points) -> list[int]:
        """x and y by turns, with y pointing down."""
        return np.rint((points - [low[0], high[1]]) * [scale, -scale]).astype(int).ravel().tolist()

    sites, roads = (
        _items(network.nodes, tso.explain_reach(problem, plan, "nodes")),
        _items(network.streets, tso.explain_reach(problem, plan, "edges")),
    )
    roads = [roads[street] for street in scene.streets]
    for site, xy, size in zip(sites, scene.xy, scene.sizes.tolist(), strict=True):
        site.update(points=on_grid(xy[None]), size=round(size, 2))
    for road, line in zip(roads, scene.roads, strict=True):
        road.update(points=on_grid(line))
    for item, loss in zip(
        sites if network.free_travel else roads, scene.shading.losses.tolist(), strict=True
    ):
        item.update(loss=None if math.isnan(loss) else float(f"{loss:.3g}"))
    targets = []
    if scene.targets and problem.targets:
        listed = _items(problem.targets.targets, scene.targets.fates)
        for target, xy, size in zip(listed, scene.targets.xy, scene.targets.sizes.tolist(), strict=True):
            if not np.isnan(xy).any() and (size or target["reach"]):
                targets.append(target | {"points": on_grid(xy[None]), "size": round(size, 2), "target": True})
    return {
        "view": ((high - low) * scale).tolist(),
        "remark": scene.remark,
        "shading": {"meaning": scene.shading.meaning, "top": scene.shading.top, "colors": RISK_COLORS},
        "sites": sites,
        "roads": roads,
        "targets": targets,
        "success": {
            "item": success(problem, False),
            "target": success(problem, True),
            "colors": FOUND_COLORS,
        },
        "routes": [
            {
                "name": line.name,
                "color": line.color,
                "points": on_grid(line.points),
                "footprint": line.footprint
                and {
                    "lines": list(map(on_grid, line.footprint.lines)),
                    "radius": line.footprint.radius * scale,
                },
                "survival": route.survival,
                "length": route.length if network.has_lengths else None,
            }
            for line, route in zip(scene.routes, plan.routes, strict=True)
        ],
    }


def _items(items: tso.Items, fates: list[tso.Reach]) -> list[dict[str, Any]]:
    return [
        {"title": item_title(items, position), "reach": fate.probability}
        | ({"reason": fate.reason} if fate.reason else {"robots": fate.robots})
        for position, fate in enumerate(fates)
    ]
